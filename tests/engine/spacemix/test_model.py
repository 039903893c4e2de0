import numpy as np
import pytest
from scipy import stats

from demescape import Progress
from demescape.engine.geo.space import Sphere
from demescape.engine.inference.chains import HamiltonianChain
from demescape.engine.inference.execution import Serial
from demescape.engine.inference.sampling import SamplingSettings, generators, sample
from demescape.engine.spacemix.chart import Chart, embed
from demescape.engine.spacemix.target import Target
from support import plain, spacemix

KINDS = ["fixed", "locations", "admixture", "full"]


@pytest.mark.parametrize("radius", [None, 1.5])
@pytest.mark.parametrize("kind", KINDS)
def test_the_posterior_is_the_papers_up_to_a_constant(kind, radius):
    model, first = spacemix.from_prior(np.random.default_rng(0), 5, 200, kind, radius)
    second = spacemix.from_prior(np.random.default_rng(1), 5, 200, kind, radius)[1]
    ours = model.energy(first)[0] - model.energy(second)[0]
    assert ours == pytest.approx(spacemix.energy(model, first) - spacemix.energy(model, second))


@pytest.mark.parametrize("coincident", [False, True])
@pytest.mark.parametrize("radius", [None, 1.5])
@pytest.mark.parametrize("kind", KINDS)
def test_gradients_agree_with_finite_differences(kind, radius, coincident):
    model, at = spacemix.from_prior(np.random.default_rng(2), 6, 200, kind, radius)
    at = at._replace(sill=0.8, shape=1.6)
    if coincident:
        model.centres[1], at.locations[1] = model.centres[0], at.locations[0]
        at.sources[:1] = at.locations[2]
    for reference in (None, at.locations + 0.2):
        target = Target(model, reference)
        point = target.point(at)
        for ours, given in zip(target.parameters(point), at):
            np.testing.assert_allclose(ours, given, atol=1e-9)
        slopes = plain.finite_differences(lambda x, t=target: t(x)[0], point, 1e-6)
        np.testing.assert_allclose(target(point)[1], slopes, atol=2e-3 if coincident else 1e-5)


def test_with_no_data_the_draws_follow_the_prior():
    """This checks every Jacobian, which finite differences cannot."""
    model, at = spacemix.from_prior(np.random.default_rng(3), 12, 0)
    model.centres[:] *= 4  # a map that the prior holds firmly
    at = at._replace(locations=model.centres.copy())
    target = Target(model, at.locations)
    chains = [HamiltonianChain(target, target.point(at), rng) for rng in generators(0, 0, 2)]
    found = sample(chains, lambda d: d["nugget"], SamplingSettings(draws=500), Serial(), Progress())
    expected = [
        (1 / found.pooled("sill"), stats.expon(scale=100)),
        (found.pooled("decay"), stats.expon()),
        (found.pooled("shape"), stats.uniform(0.1, 1.9)),
        (found.pooled("nugget"), stats.expon()),
        (2 * found.pooled("admixture"), stats.beta(1, 100)),
        (found.pooled("locations") - model.centres, stats.norm(0, 0.5)),
        (found.pooled("sources"), stats.norm(0, 2)),
    ]
    for values, prior in expected:
        assert stats.kstest(values.ravel(), prior.cdf).statistic < (
            0.1 if values.ndim == 1 else 0.025
        )
    size = found.pooled("locations").var(axis=1).sum(axis=1).mean()
    assert size == pytest.approx(model.centres.var(axis=0).sum() + 0.5 * 11 / 12, rel=0.02)


def test_the_chart_keeps_chords_on_the_sphere_across_the_antimeridian():
    points = np.array([[170.0, 60], [-160, 50], [120, 80], [-175, -10]])
    chart = Chart.around(Sphere(), points)
    np.testing.assert_allclose(chart.lift(chart.flatten(points)), points)
    ours, true = (
        embed(chart.flatten(points), chart.radius)[0],
        Sphere().embed(points) * chart.radius,
    )
    np.testing.assert_allclose(*(np.linalg.norm(p[:, None] - p, axis=2) for p in (ours, true)))
