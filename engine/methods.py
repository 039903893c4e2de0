"""The list of analyses. The command line, Processing and the panel are all built from it."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

from .check import analysis as check
from .construct import analysis as construct
from .construct.settings import ConstructSettings
from .dyadic import analysis as dyadic
from .dyadic.settings import DyadicSettings
from .feems import analysis as feems
from .feems.settings import FeemsSettings
from .geo.grid import GridSettings
from .grid import analysis as grid
from .inference.execution import core_count, open_executor
from .inputs import options
from .inputs.features import Gis
from .inputs.loading import Source, load_study
from .inputs.options import Input, PlaceOptions, ReadOptions
from .progress import Progress
from .results.folder import Writer, check_destination, write_folder
from .results.model import Results
from .results.record import describe_inputs
from .settings import RunOptions, Setting, Settings, declared
from .spacemix import analysis as spacemix
from .spacemix.settings import SpacemixSettings
from .study import Study

_COMMON = (options.SAMPLES, options.GENOTYPES, options.DISTANCES, options.HABITAT)


@dataclass(frozen=True)
class Method:
    """outputs: the layers, and the .tif files, that a QGIS model can take up.

    inputs: the first is required. parallel: whether workers are worth starting.
    """

    name: str
    title: str
    help: str
    analyse: Callable[[Study, Any, Progress, Executor], Results]
    settings: type[Settings]
    outputs: tuple[str, ...]
    inputs: tuple[Input, ...] = _COMMON
    reading: type[Settings] = ReadOptions
    parallel: bool = True

    def settings_classes(self) -> tuple[type[Settings], ...]:
        return self.reading, self.settings, RunOptions

    def declarations(self) -> list[Setting]:
        return [item for kind in self.settings_classes() for item in declared(kind)]


METHODS = {
    method.name: method
    for method in (
        Method(
            "check",
            "Check data",
            "Shows which ids match, missing calls, likely duplicates, samples outside the habitat, "
            "heterozygosity, principal components, and genetic against geographic distance.",
            check.analyse,
            check.CheckSettings,
            ("samples", "duplicates", "ids"),
            parallel=False,
        ),
        Method(
            "grid",
            "Grid of demes",
            "Makes the grid that a migration surface would use, to look at or to edit.",
            grid.analyse,
            GridSettings,
            ("demes", "edges"),
            (options.HABITAT,),
            PlaceOptions,
            parallel=False,
        ),
        Method(
            "feems",
            "Migration surface (FEEMS)",
            "Maps where gene flow is lower or higher than distance alone would predict.",
            feems.analyse,
            FeemsSettings,
            ("edges", "demes", "samples", "migration.tif"),
            (
                *_COMMON,
                replace(options.COVARIATE, advanced=True),
                options.LINES,
                options.DEMES,
                options.EDGES,
            ),
        ),
        Method(
            "spacemix",
            "Geogenetic map (SpaceMix)",
            "Redraws the map so that distance is genetic distance, with arrows for long-range "
            "admixture.",
            spacemix.analyse,
            SpacemixSettings,
            ("locations", "ellipses", "displacements", "admixture_arrows", "samples"),
        ),
        Method(
            "construct",
            "Ancestry layers (conStruct)",
            "Finds discrete ancestry that isolation by distance cannot explain, and how many "
            "layers of it there are.",
            construct.analyse,
            ConstructSettings,
            ("ancestry", "samples"),
        ),
        Method(
            "dyadic",
            "Potential surface (dyadic model)",
            "Relates genetic distance to rasters and sampling times, as a surface of resistance.",
            dyadic.analyse,
            DyadicSettings,
            ("flow", "samples", "potential.tif", "potential_sd.tif"),
            (*_COMMON, options.COVARIATE),
        ),
    )
}


def method_for(settings: Settings) -> Method:
    for kind in type(settings).__mro__:
        for method in METHODS.values():
            if method.settings is kind:
                return method
    raise TypeError(f"{type(settings).__name__} is not the settings class of an analysis.")


def analyse(
    study: Study,
    settings: Settings,
    how: RunOptions,
    progress: Progress,
    deliver: Callable[[Results], None] = lambda results: None,
) -> Results:
    """deliver: stores the results. Until it has, the finished pieces are kept for resuming."""
    method = method_for(settings)
    for warning in study.warnings:
        progress.warn(warning)
    workers, scheduler = (
        (how.workers or core_count(), how.scheduler) if method.parallel else (1, None)
    )
    with open_executor(workers, progress, scheduler) as executor, progress.watching():
        results = method.analyse(study, settings, progress, executor)
        results.inputs = describe_inputs(study.inputs)
    results.method, results.title = method.name, method.title
    read = {item.key: study.options.get(item.key) for item in declared(method.reading)}
    results.settings = {**read, **settings.as_record()}
    results.command = _command(method, study, results.settings)
    results.warnings = list(progress.warnings)
    deliver(results)
    executor.forget()
    return results


def _command(method: Method, study: Study, values: Mapping[str, Any]) -> str:
    words, roles = ["demescape", method.name], {item.name: item for item in method.inputs}
    for item in study.inputs:
        if item.role in roles and (roles[item.role].many or f"--{item.role}" not in words):
            words += [f"--{item.role}", item.name if item.path is None else item.path.name]
    for setting in method.declarations():
        value = values.get(setting.key, setting.default)
        if value != setting.default:
            words += [setting.flag] if setting.kind is bool else [setting.flag, str(value)]
    return shlex.join([*words, "--out", "results"])


def build(settings_class: type[Any], values: Mapping[str, Any]) -> Any:
    """An instance from those of `values`, by key, that it declares."""
    items = declared(settings_class)
    return settings_class(**{item.name: values[item.key] for item in items if item.key in values})


def run_to_folder(
    method: Method,
    sources: Mapping[str, Source],
    values: Mapping[str, Any],
    folder: Path,
    gis: Gis,
    writer: Writer,
    progress: Progress,
) -> Results:
    """The whole job. values: settings and options by key; those left out take their defaults."""
    settings, how = build(method.settings, values), build(RunOptions, values)
    reading = build(ReadOptions, values)
    check_destination(folder, how.overwrite)
    study = load_study(sources, reading, gis, progress.part(0, 0.02))

    def deliver(results: Results) -> None:
        write_folder(results, folder, writer, how.overwrite, progress.part(0.96, 1))

    return analyse(study, settings, how, progress.part(0.02, 0.96), deliver)
