"""Demescape: maps of gene flow from genotypes and sample locations.

The names in `__all__` are the public Python interface. They load on first use, so that QGIS can
import this package even where a library that the engine needs is missing.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .engine.errors import Cancelled, DemescapeError, InputError
from .engine.progress import Progress
from .engine.version import VERSION

if TYPE_CHECKING:
    from .engine.api import read_study, run, write_results
    from .engine.check.analysis import CheckSettings
    from .engine.construct.settings import ConstructSettings
    from .engine.dyadic.settings import DyadicSettings
    from .engine.feems.settings import FeemsSettings
    from .engine.geo.grid import GridSettings
    from .engine.spacemix.settings import SpacemixSettings

__version__ = VERSION
__all__ = [
    "Cancelled",
    "CheckSettings",
    "ConstructSettings",
    "DemescapeError",
    "DyadicSettings",
    "FeemsSettings",
    "GridSettings",
    "InputError",
    "Progress",
    "SpacemixSettings",
    "read_study",
    "run",
    "write_results",
]

_HOMES = {
    "CheckSettings": "check.analysis",
    "ConstructSettings": "construct.settings",
    "DyadicSettings": "dyadic.settings",
    "FeemsSettings": "feems.settings",
    "GridSettings": "geo.grid",
    "SpacemixSettings": "spacemix.settings",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".engine.{_HOMES.get(name, 'api')}", __name__), name)


def classFactory(iface: Any) -> Any:  # noqa: N802 - the name that QGIS calls
    from .plugin.entry import DemescapePlugin

    return DemescapePlugin(iface)
