"""What the report says about a migration surface."""

from __future__ import annotations

from ..errors import count
from ..results import wording
from ..results.model import Prose
from ..version import VERSION
from .outcome import Outcome

_MARCUS = (
    "Marcus J, Ha W, Barber RF, Novembre J (2021). Fast and flexible estimation of effective "
    "migration surfaces. eLife 10: e61927."
)
_READING = (
    "Orange marks where genetic distance grows faster with geographic distance than it does on "
    "average, and blue where it grows more slowly. The scale is relative: it compares parts of "
    "this map, and gives no number of migrants.",
    "Effective migration sums up history. An orange band may be a barrier today, a place of low "
    "density, or a contact between lineages that were long apart. Blue may be a corridor, a recent "
    "expansion, or close relatives sampled in different demes.",
    "Far from any sample the colour comes from smoothing, not from data, and a barrier can lie "
    "anywhere in the gap between samples. Believe the features that remain at a coarser and a "
    "finer grid, and at neighbouring values of λ.",
)


def make_prose(outcome: Outcome) -> Prose:
    prepared, curve = outcome.prepared, outcome.curve
    graph, sampled = prepared.graph, len(prepared.problem.sampled)
    if curve is None:
        choice = "set by the user"
    elif len(curve.errors) == sampled:
        choice = "chosen by leave-one-deme-out cross-validation"
    else:
        choice = f"chosen by {len(curve.errors)}-fold cross-validation over demes"
    summary = [
        wording.data_line(prepared.data),
        f"On {wording.grid_phrase(graph)}; {count(sampled, 'deme')} sampled.",
        f"Smoothness λ = {outcome.smoothness:.3g}, {choice}.",
        f"The fit {'converged' if outcome.surface.converged else 'did NOT converge'}; fitted and "
        f"observed distances have R² = {outcome.r_squared:.2f}.",
    ]
    if curve is not None and curve.best == 0:
        summary.append(
            "The smoothest surface predicted best: there is little evidence for anything but "
            "isolation by distance."
        )
    links = int(graph.is_link.sum())
    methods = [
        wording.data_sentences(prepared.data, outcome.settings),
        f"Samples were assigned to the nearest deme of {wording.grid_phrase(graph)}, which gave "
        f"{count(sampled, 'sampled deme')}.",
        f"Separate pieces of the graph were joined by {count(links, 'shortest link')}."
        * (links > 0),
        "Effective migration was estimated with FEEMS (Marcus et al. 2021) as implemented in "
        f"Demescape {VERSION}, with the residual variance fixed at its estimate under constant "
        f"migration and a smoothness of λ = {outcome.smoothness:.3g}"
        + ("." if curve is None else f", {choice}."),
    ]
    references = [_MARCUS] + [wording.SAHR] * (graph.resolution is not None)
    return Prose(summary, _READING, " ".join(filter(None, methods)), references)
