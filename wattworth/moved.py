"""Released modules that now live elsewhere, and stay importable under their old names."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "wattworth.schemas.site_plan.equipment": "wattworth.schemas.site.offered_equipment",
    "wattworth.schemas.site_plan.tariff": "wattworth.schemas.site.tariff",
    "wattworth.schemas.site_plan.urdb": "wattworth.schemas.site.urdb",
    "wattworth.service.app": "wattworth.service.http.app",
}


class Forwarder(MetaPathFinder, Loader):
    """Answers an import of an old name with the module of the new one."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
