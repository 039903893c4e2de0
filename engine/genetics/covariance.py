"""From a genetic file to the covariance of groups of its samples, with what was dropped and why."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .. import limits
from ..arrays import Indices, Mask, Matrix, Vector
from ..errors import InputError, count, some
from ..progress import Progress
from .filtering import Scan
from .moments import Grouping, Moments, centred, centred_covariance
from .settings import DEFAULT_LOCI, DataSettings
from .source import Distances, GeneticData, Genotypes

_FILL_UP_TO = 0.2  # the worst sample's missing share, for "auto" to fill in means
_WARN_FROM = 0.1
_FEW_DEGREES = 100


@dataclass(frozen=True)
class Summary:
    """groups: the labels of the groups that have data, ascending; the matrices follow them.

    used: (samples,) False for a sample with no calls.
    sizes: in diploid individuals.
    covariance: of standardised allele frequencies, centred on their mean over the groups.
    raw_covariance: the same without standardising, if asked for.
    record: for run.json.
    """

    groups: Indices
    used: Mask
    sizes: Vector
    covariance: Matrix
    raw_covariance: Matrix
    degrees: float
    record: dict[str, Any]


def summarise(
    source: GeneticData,
    samples: Indices,
    labels: Indices,
    ids: Sequence[str],
    settings: DataSettings,
    progress: Progress,
    with_raw: bool = False,
) -> Summary:
    """samples: rows of the file. labels: the group of each. ids: their names, for messages."""
    n_groups = len(np.unique(labels))
    if n_groups > limits.MAX_MATRIX_SIDE:
        raise InputError(
            f"{source.name}: {n_groups:,} samples or groups is past the limit of "
            f"{limits.MAX_MATRIX_SIDE:,}. Group the samples by a field or by location (--group-by)."
        )
    if isinstance(source, Genotypes):
        names = np.array(ids, dtype=object)
        summary = _from_genotypes(source, samples, labels, names, settings, progress, with_raw)
    elif isinstance(source, Distances):
        summary = _from_distances(source, samples, labels, settings, progress)
    else:
        raise TypeError(type(source))
    for note in source.notes:
        progress.warn(note)
    if summary.degrees < _FEW_DEGREES:
        progress.warn(
            f"The data hold little information ({count(summary.record['n_loci'], 'locus', 'loci')}"
            f", {summary.degrees:.0f} degrees of freedom). Only strong patterns will show, and "
            "details may be noise."
        )
    return summary


def _from_genotypes(
    source: Genotypes,
    samples: Indices,
    labels: Indices,
    ids: np.ndarray,
    settings: DataSettings,
    progress: Progress,
    with_raw: bool,
) -> Summary:
    # Which samples are empty, gappy or haploid shows only at the end of a pass. Assume that none
    # is, which is usual, and read again if that was wrong.
    used, haploid = np.ones(len(samples), bool), np.zeros(len(samples), bool)
    pairwise, weights = settings.missing_calls == "pairwise", source.sample_weights()[samples]
    start = 0.0
    while True:
        groups, group = np.unique(labels[used], return_inverse=True)
        scan = Scan(source, samples[used], settings)
        grouping = Grouping(group, np.maximum(weights[used], 1e-9), haploid[used])
        moments = Moments(grouping, pairwise, with_raw)
        part, start = progress.part(start, (3 + start) / 4), (3 + start) / 4
        for block in scan.blocks(part):
            moments.add(block)
        empty = scan.calls == 0 if scan.kept else ~_has_calls(source, samples[used], progress)
        if empty.any() and not empty.all():
            used[np.flatnonzero(used)[empty]] = False
            continue
        scan.require_loci()
        gappy = settings.missing_calls == "auto" and scan.missing.max() > _FILL_UP_TO
        if pairwise >= gappy and (haploid[used] >= scan.haploid).all():
            break
        pairwise = pairwise or bool(gappy)
        haploid[used] |= scan.haploid

    _warn_of_samples(ids, used, haploid, scan.missing, pairwise, settings, progress)
    scan.warn_of_losses(progress)
    matrices, degrees = moments.covariances(scan.kept), moments.degrees
    shared = moments.shared()
    if shared is not None and len(groups) > 1:
        pairs = shared[np.triu_indices(len(groups), 1)]
        degrees *= max(float(pairs.mean()), 1.0) / scan.kept
        if not pairs.all():
            progress.warn(
                f"{count((pairs == 0).sum(), 'pair')} of samples or demes have no called locus in "
                "common, and were given the mean distance. Remove the most poorly typed samples."
            )
        cause = "Comparing pairs at different loci"
        matrices = [_repaired(matrices[0], cause, progress), *map(_repaired, matrices[1:])]
    record = {
        "format": source.format_name,
        "n_loci": scan.kept,
        "n_loci_read": scan.read,
        "degrees_of_freedom": degrees,
        "loci_dropped": scan.dropped,
        "missing_share": float(scan.missing.mean()),
        "missing_calls": "pairwise" if pairwise else "mean",
        "haploid_samples": ids[haploid].tolist(),
    }
    return Summary(groups, used, moments.sizes(), matrices[0], matrices[-1], degrees, record)


def _has_calls(source: Genotypes, samples: Indices, progress: Progress) -> Mask:
    """Empty samples alone can push every locus past the missingness filter."""
    called = np.zeros(len(samples), bool)
    for block, _ in source.blocks():
        progress.check()
        called |= block.of_samples(samples).totals.any(axis=0)
        if called.all():
            break
    return called


def _warn_of_samples(
    ids: np.ndarray,
    used: Mask,
    haploid: Mask,
    missing: Vector,
    pairwise: bool,
    settings: DataSettings,
    progress: Progress,
) -> None:
    if not used.all():
        progress.warn(
            f"Left out {count((~used).sum(), 'sample')} with no calls: {some(ids[~used])}."
        )
    if haploid.any():
        progress.warn(
            f"Counted {count(haploid.sum(), 'sample')} with no heterozygous call as one gene copy "
            f"each, as suits pseudo-haploid or fully inbred genotypes: {some(ids[haploid])}."
        )
    poor = missing > (_FILL_UP_TO if pairwise else _WARN_FROM)
    if poor.any():
        worst = ids[used][np.argsort(-missing, kind="stable")][: poor.sum()]
        gaps = f"Up to {missing.max():.0%} of calls are missing in {count(poor.sum(), 'sample')}"
        if not pairwise:
            progress.warn(
                f"{gaps} ({some(worst)}). The gaps were filled with locus means, which makes such "
                "samples look alike and can suggest gene flow between them. To check, run again "
                'with missing calls set to "pairwise" (--missing-calls).'
            )
        elif settings.missing_calls == "auto":
            progress.warn(
                f"{gaps} ({some(worst)}). Each pair was therefore compared only at the loci that "
                "both have; filling the gaps would make such samples look alike."
            )


def _from_distances(
    source: Distances, samples: Indices, labels: Indices, settings: DataSettings, progress: Progress
) -> Summary:
    groups, group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    distances = source.matrix[np.ix_(samples, samples)]
    mean = sparse.csr_matrix((1 / sizes[group], (group, np.arange(len(group)))))
    individual = centred_covariance(distances**2 if settings.square_distances else distances)
    covariance = _repaired(
        centred(mean @ (mean @ individual).T),
        f"{source.name} is not a matrix of squared Euclidean distances, and using it",
        progress,
    )
    if settings.loci is None:
        progress.warn(
            f"The number of loci behind {source.name} is not given, so {DEFAULT_LOCI:,} is "
            "assumed. Give it (--loci): it sets how far the distances are trusted."
        )
    loci = settings.loci or DEFAULT_LOCI
    record = {"format": source.format_name, "n_loci": loci, "degrees_of_freedom": loci}
    used = np.ones(len(samples), bool)
    return Summary(groups, used, sizes.astype(float), covariance, covariance, float(loci), record)


def _repaired(covariance: Matrix, cause: str = "", progress: Progress | None = None) -> Matrix:
    """Without negative variances, along which the likelihood would have no maximum."""
    values, vectors = linalg.eigh(covariance)
    lost = -values[values < 0].sum() / max(np.abs(values).sum(), 1e-300)
    if lost < 1e-9:
        return covariance
    if progress is not None:
        progress.warn(
            f"{cause} gave a covariance with negative variance in some directions "
            f"({100 * lost:.2g}% of the total). That part was set to zero."
        )
    return (vectors * np.maximum(values, 0)) @ vectors.T
