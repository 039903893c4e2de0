"""A migration surface, from a study to its results."""

from __future__ import annotations

from concurrent.futures import Executor

from ..inference.execution import run_one
from ..progress import Progress
from ..results.model import Results
from ..study import Study
from .constant import fit_constant
from .cross_validation import Curve, cross_validate, make_folds
from .outcome import Outcome
from .outputs import make_results
from .path import fit_surface, ladder
from .preparation import prepare
from .settings import FeemsSettings

_WEAK_GAIN = 10.0  # in twice the log likelihood, for one more parameter
_FEW_SAMPLED_DEMES = 10


def analyse(
    study: Study, settings: FeemsSettings, progress: Progress, executor: Executor
) -> Results:
    read, chosen = (0.08, 0.94) if settings.smoothness is None else (0.4, 0.4)
    prepared = prepare(study, settings, progress.part(0, read))
    problem = prepared.problem
    if len(problem.sampled) < _FEW_SAMPLED_DEMES:
        progress.warn(
            f"Only {len(problem.sampled)} demes hold samples. The surface can show which of them "
            "are more or less connected, but not where between them a barrier lies."
        )
    constant = run_one(
        executor,
        fit_constant,
        problem,
        progress=progress.part(read, read),
        message="Fitting isolation by distance",
    )
    if constant.gain < _WEAK_GAIN:
        progress.warn(
            "Nearby demes are hardly more alike than distant ones, so these data say little "
            "about migration. Do not read the surface as barriers or corridors. Check that ids "
            "and coordinates belong together."
        )

    curve, smoothness = None, settings.smoothness
    if smoothness is None:
        folds = make_folds(len(problem.sampled), settings.folds, settings.seed)
        curve = cross_validate(
            problem, constant, folds, executor, progress.part(read, chosen), settings.all_lambdas
        )
        smoothness = curve.smoothness[curve.best]
        _warn_of_curve(curve, problem.degrees, progress)
    surface = run_one(
        executor,
        fit_surface,
        problem,
        constant,
        smoothness,
        progress=progress.part(chosen, 0.98),
        message=f"Fitting the surface at λ = {smoothness:.3g}",
    )
    if not surface.converged:
        progress.warn(
            "The fit did not converge, so the surface may be far from the best one. Use a larger "
            "smoothness (--lambda) or a coarser grid."
        )
    progress.update(0.98, "Making the layers")
    return make_results(Outcome(prepared, settings, constant, curve, smoothness, surface))


def _warn_of_curve(curve: Curve, degrees: float, progress: Progress) -> None:
    if curve.best == len(ladder(degrees)) - 1:
        progress.warn(
            "The held-out error was still falling at the smallest λ, so the surface is hardly "
            "smoothed at all. Trust only its broad features, or try a finer grid."
        )
    if not curve.converged:
        progress.warn("Some cross-validation fits did not converge, so the choice of λ is rough.")
