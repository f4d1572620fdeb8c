"""Record what a release promises. With that release on the path, from the checkout:

PYTHONPATH=RELEASE python -P tests/releases/save.py NAME
"""

import gzip
import inspect
import json
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel
from pydantic_core import to_jsonable_python
from wattworth.service.app import create_app

import wattworth.schemas
from wattworth.schemas.kinds import KINDS
from wattworth.service.cli import app
from wattworth.settings import Settings
from wattworth.valuation import evaluate

REQUIRED = "(required)"
_ENGINES = "wattworth.valuation.engines"
_NAMED = {
    "wattworth": ["__version__"],
    "wattworth.client": ["Client", "ServiceError"],
    "wattworth.schemas.kinds": ["KINDS", "Kind", "kind_of"],
    "wattworth.schemas.problems": ["InvalidInput"],
    "wattworth.service.app": ["create_app"],
    "wattworth.service.cli": ["main"],
    "wattworth.settings": ["Settings"],
    "wattworth.valuation": ["evaluate"],
    f"{_ENGINES}.dispatch": ["solve_store"],
    f"{_ENGINES}.finance": ["annuity_factor", "internal_rate_of_return", "payback_years"],
    f"{_ENGINES}.processes": ["GaussianProcess", "log_prices"],
    f"{_ENGINES}.regression": import_module(f"{_ENGINES}.regression").__all__,
} | {kind.model: ["evaluate"] for kind in KINDS.values()}


def _default(value):
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_defaults=True)
    return value.__name__ if callable(value) else repr(to_jsonable_python(value))


def shape(thing):
    """What callers rely on: fields or parameters with their defaults, and a class's methods."""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        fields = {
            field.alias or name: REQUIRED
            if field.is_required()
            else _default(field.get_default(call_default_factory=True))
            for name, field in thing.model_fields.items()
            if (thing, name) != (Settings, "workers")
        }
        return {"fields": fields}
    if inspect.isclass(thing):
        members = inspect.getmembers(thing, inspect.isfunction)
        return {"methods": {n: shape(m) for n, m in members if n == "__init__" or n[0] != "_"}}
    if not inspect.isfunction(thing):
        return {}
    parameters = inspect.signature(thing).parameters.values()
    return {
        "parameters": {
            each.name: REQUIRED if each.default is each.empty else _default(each.default)
            for each in parameters
            if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        }
    }


def _public_names():
    names = {module: list(own) for module, own in _NAMED.items()}
    for found in pkgutil.walk_packages(wattworth.schemas.__path__, "wattworth.schemas."):
        module = import_module(found.name)
        names.setdefault(found.name, []).extend(getattr(module, "__all__", ()))
        for name, thing in vars(module).items():
            is_model = inspect.isclass(thing) and issubclass(thing, BaseModel)
            is_maker = inspect.isfunction(thing) and (name == "example" or "synth" in found.name)
            if (is_model or is_maker) and thing.__module__ == found.name and name[0] != "_":
                names[found.name].append(name)
    return {
        f"{module}:{name}": shape(getattr(import_module(module), name))
        for module, own in sorted(names.items())
        for name in own
    }


def surface():
    """Every route with its parameters, and every command with its flags."""
    paths = create_app(Settings()).openapi()["paths"]
    routes = {
        f"{method.upper()} {path}": [each["name"] for each in operation.get("parameters", ())]
        for path, operations in paths.items()
        for method, operation in operations.items()
    }
    return routes | {
        f"wattworth {name}": [flag for each in command.params for flag in each.opts]
        for name, command in typer.main.get_command(app).commands.items()
    }


def _example(kind):
    result = evaluate(kind.request.model_validate(kind.example()))
    return {"request": kind.example(), "metrics": result.metrics()}


if __name__ == "__main__":
    folder = Path(__file__).with_name(sys.argv[1])
    folder.mkdir(exist_ok=True)
    for stem, table in (("names", _public_names()), ("surface", surface())):
        rows = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in table.items())
        (folder / f"{stem}.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
    examples = json.dumps({name: _example(kind) for name, kind in KINDS.items()})
    (folder / "examples.json.gz").write_bytes(gzip.compress(examples.encode(), mtime=0))
