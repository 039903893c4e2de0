"""Which modes the chains start from."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from ..arrays import Points
from ..inference.execution import run_all, run_one
from ..inference.sampling import generators
from ..progress import Progress
from .chart import procrustes
from .model import Model
from .settings import SpacemixSettings
from .starts import Mode, find_mode, traded

_MESSAGE = "Searching for the best maps"
_HEAVY = 0.2  # admixture from which a sample and its source may trade places
_EVEN = 0.1  # how near its two proportions are, for a sample to be about half and half


def search(
    model: Model,
    sampled: Points,
    ids: Sequence[str],
    settings: SpacemixSettings,
    executor: Executor,
    progress: Progress,
) -> list[Mode]:
    """Best first.

    A sample at A with a share w from B has the same likelihood as one at B with 1 - w from A. So
    genotypes cannot give the direction of an even mixture, and its sampling place is let decide.
    """
    rngs = generators(settings.seed, 1, settings.starts)
    tasks = [(model, sampled, k, rng) for k, rng in enumerate(rngs)]
    modes = run_all(executor, find_mode, tasks, progress.part(0, 0.9), _MESSAGE)
    modes.sort(key=lambda mode: mode.energy)
    for k in np.argsort(-modes[0].parameters.admixture)[:3].tolist():
        best = modes[0]
        if not (model.free[k] and best.parameters.admixture[k] > _HEAVY):
            continue
        part = progress.part(0.9, 1)
        other = run_one(executor, traded, model, best, k, progress=part, message=_MESSAGE)
        modes = sorted([*modes, other], key=lambda mode: mode.energy)
        even = abs(other.parameters.admixture[k] - best.parameters.admixture[k]) < _EVEN
        at_home = [mode for mode in modes if _at_home(mode, sampled, k)]
        if not even or settings.location_prior == "random" or not at_home:
            continue
        if at_home[0] is not modes[0] and any(mode is best or mode is other for mode in at_home):
            progress.warn(
                f'"{ids[k]}" has about half of its ancestry from each of two places, and genotypes '
                "cannot tell which is the source. It is mapped at the one nearer to where it was "
                f"sampled. The other way round is {at_home[0].energy - modes[0].energy:.0f} higher "
                "in log density."
            )
            modes = at_home
    return modes


def _at_home(mode: Mode, sampled: Points, k: int) -> bool:
    """Whether the sample lies nearer than its source does to where it was taken."""
    at, others = mode.parameters, np.isfinite(sampled[:, 0]) & (np.arange(len(sampled)) != k)
    own, source = procrustes(at.locations, sampled, others)(
        np.array([at.locations[k], at.sources[k]])
    )
    return bool(np.linalg.norm(own - sampled[k]) < np.linalg.norm(source - sampled[k]))
