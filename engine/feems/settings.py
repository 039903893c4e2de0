"""The settings of a migration surface."""

from __future__ import annotations

from dataclasses import dataclass

from ..genetics.settings import DataSettings
from ..geo.grid import GridSettings
from ..settings import SeedSettings, setting
from .cross_validation import DEFAULT_FOLDS, LEAVE_ONE_OUT_UP_TO


@dataclass(frozen=True)
class FeemsSettings(SeedSettings, DataSettings, GridSettings):
    """Settings of a FEEMS migration surface. Give them by keyword."""

    smoothness: float | None = setting(
        float,
        None,
        "Smoothness (λ)",
        "Larger values give a smoother surface; smaller ones follow the data more closely, and "
        "their noise too. By default it is chosen by cross-validation.",
        minimum=1e-8,
        maximum=1e8,
        unset="cv",
        key="lambda",
    )
    folds: int | None = setting(
        int,
        None,
        "Cross-validation folds",
        f"By default each sampled deme is left out in turn, or with over {LEAVE_ONE_OUT_UP_TO} of "
        f"them, each of {DEFAULT_FOLDS} random groups.",
        minimum=2,
        maximum=100_000,
        advanced=True,
    )
    all_lambdas: bool = setting(
        bool,
        False,
        "Try every λ",
        "Cross-validate all the way down to 0.000001, instead of stopping once the error has "
        "clearly turned up. Several times slower.",
        advanced=True,
    )
    solver: str = setting(
        str,
        "auto",
        "Solver",
        "The linear algebra back end. cholmod needs scikit-sparse. It changes only the speed.",
        choices=("auto", "scipy", "cholmod"),
        advanced=True,
    )
