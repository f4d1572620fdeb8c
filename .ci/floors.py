"""Print each dependency of pyproject.toml, pinned to the lowest version that it declares.

A resolver asked for the lowest versions would pass over a floor that cannot be installed.
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for dependency in project["dependencies"]:
    found = re.fullmatch(r"([\w.-]+(?:\[.+\])?)>=([\w.]+)(?:,[^;]+)?(;.+)?", dependency)
    if not found:
        sys.exit(f"pyproject.toml: {dependency} needs a floor, as name>=version")
    print(f"{found[1]}=={found[2]}{found[3] or ''}")
