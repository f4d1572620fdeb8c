"""Made-up requests with answers worked out apart from the product, and how to check a result."""

import json
import re
from pathlib import Path


def load(name):
    """Read a file of cases, with its series written out."""
    return expanded(json.loads((Path(__file__).parent / f"{name}.json").read_text()))


def expanded(node):
    """Turn `blocks` into `values`: each block's `repeat` list, `times` times over."""
    if isinstance(node, list):
        return [expanded(item) for item in node]
    if not isinstance(node, dict):
        return node
    plain = {key: expanded(value) for key, value in node.items() if key != "blocks"}
    if "blocks" in node:
        plain["values"] = [v for block in node["blocks"] for v in block["repeat"] * block["times"]]
    return plain


def failures(result, checks):
    """List the checks that a result fails, each with what was found instead."""
    return [(check, _subject(result, check)) for check in checks if not _holds(result, check)]


def _subject(result, check):
    if "any" in check:
        return [_subject(result, each) for each in check["any"]]
    if "pointer" in check:
        for key in check["pointer"].split("/")[1:]:
            result = result[int(key) if isinstance(result, list) else key]
        return result
    if "warns" in check or "quiet" in check:
        return result["warnings"]
    return json.dumps(result) if "mentions" in check else result["summary"]


def _holds(result, check):
    found = _subject(result, check)
    match check:
        case {"any": options}:
            return any(_holds(result, each) for each in options)
        case {"near": wanted, "tol": tolerance}:
            return _same(found, wanted, tolerance)
        case {"equals": wanted}:
            return found == wanted
        case {"above": limit}:
            return found is not None and found > limit
        case {"below": limit}:
            return found is not None and found < limit
        case {"has": fields}:
            tolerance = check.get("tol", 0)
            return any(all(_same(row[k], fields[k], tolerance) for k in fields) for row in found)
        case {"warns": pattern} | {"quiet": pattern}:
            warned = any(re.search(pattern, warning, re.IGNORECASE) for warning in found)
            return warned == ("warns" in check)
        case {"says": pattern} | {"mentions": pattern} | {"avoids": pattern}:
            return bool(re.search(pattern, found, re.IGNORECASE)) != ("avoids" in check)
    raise ValueError(f"unknown check: {check}")


def _same(found, wanted, tolerance):
    if isinstance(found, int | float) and isinstance(wanted, int | float):
        return abs(found - wanted) <= tolerance
    return found == wanted
