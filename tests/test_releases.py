"""A program written against any release works with this one."""

import gzip
import json
from importlib import import_module
from pathlib import Path

import pytest

from tests.releases.save import REQUIRED, shape, surface
from tests.stack import command
from wattworth.schemas.kinds import KINDS

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("releases/*/names.json"))
EXAMPLES = [
    pytest.param(kind, saved, id=f"{release.name}-{kind}")
    for release in RELEASES
    for kind, saved in json.loads(
        gzip.decompress((release / "examples.json.gz").read_bytes())
    ).items()
]


def breaks(then, now):
    """List what a caller of the old shape would trip over."""
    for name, method in then.get("methods", {}).items():
        yield from breaks(method, now["methods"][name]) if name in now["methods"] else [name]
    for part in {"fields", "parameters"} & set(then):
        old, new = then[part], now[part]
        for name, default in old.items():
            if name not in new or default not in (REQUIRED, new[name]):
                yield f"{name} is gone, or has another default"
        yield from (f"{n} is required" for n in new if n not in old and new[n] == REQUIRED)
        if part == "parameters" and list(new)[: len(old)] != list(old):
            yield "the parameters have another order"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_public_names_keep_their_fields_parameters_and_defaults(release):
    faults = {}
    for path, then in json.loads((release / "names.json").read_text()).items():
        module, name = path.split(":")
        if found := list(breaks(then, shape(getattr(import_module(module), name)))):
            faults[path] = found
    assert faults == {}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_routes_and_flags_stay(release):
    now = surface()
    for name, parameters in json.loads((release / "surface.json").read_text()).items():
        assert set(parameters) <= set(now[name]), name


def test_a_moved_module_is_the_same_module():
    from wattworth.schemas.site import SiteTariff
    from wattworth.schemas.site_plan import tariff

    assert tariff.SiteTariff is SiteTariff


@pytest.mark.parametrize(("kind", "saved"), EXAMPLES)
def test_a_released_example_is_still_given_and_has_the_same_answer(api, kind, saved):
    assert KINDS[kind].example() == saved["request"]
    metrics = KINDS[kind].result.model_validate(api.compute(saved["request"], kind)).metrics()
    main = next(iter(saved["metrics"]))
    assert next(iter(metrics)) == main
    assert metrics[main] == pytest.approx(saved["metrics"][main], rel=1e-3)
    assert set(saved["metrics"]) <= set(metrics)


def test_the_command_still_writes_series_out():
    printed = json.loads(command("example", "site-plan").stdout)
    assert printed == KINDS["site-plan"].example()
    assert len(printed["load"]["values"]) == 8760
