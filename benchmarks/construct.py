"""conStruct on the two-layer data, the wolves, and 500 simulated samples."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from common import DATA, convergence, isolated, median_ess, report, support, timed

import demescape


def two_layers() -> tuple[float, float, dict[str, Any]]:
    folder = DATA / "construct-two-layers"
    study = demescape.read_study(
        samples=folder / "samples.csv", genotypes=folder / "counts.treemix.gz", crs="plane"
    )
    seconds, results = timed(demescape.run, study, demescape.ConstructSettings(layers=2), workers=1)
    return seconds, median_ess(results.draws["ancestry"][..., 0]), results.fit


def wolves() -> tuple[float, str]:
    folder = DATA / "wolves"
    study = demescape.read_study(samples=folder / "samples.csv", genotypes=folder / "wolves.bed")
    settings = demescape.ConstructSettings(layers="1-7", best_fit=True)
    seconds, results = timed(demescape.run, study, settings)
    return seconds, results.fit["cv"]["reason"]


def many_samples() -> float:
    genotypes, points, _ = support("construct").layered(np.random.default_rng(0), 500, 4, 10_000, 1)
    with tempfile.TemporaryDirectory() as folder:
        files = support("simulate").write_study(Path(folder), genotypes, points)
        study = demescape.read_study(**files, crs="plane")
        return timed(demescape.run, study, demescape.ConstructSettings(layers=4, best_fit=True))[0]


def main() -> None:
    (seconds, ess, fit), _ = isolated(two_layers)
    figures = f"{seconds:.1f} s", f"{ess / seconds:.0f} effective samples/s", convergence(fit)
    report("Two layers, K = 2, 1 worker", *figures)
    (seconds, reason), memory = isolated(wolves)
    report("The wolves, choosing K from 1 to 7", f"{seconds:.0f} s", f"{memory:.0f} MB", reason)
    seconds, memory = isolated(many_samples)
    report("500 samples, best fit at K = 4", f"{seconds:.0f} s", f"{memory:.0f} MB")
