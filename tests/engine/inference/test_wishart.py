import numpy as np
import pytest

from demescape.engine.inference.wishart import deviance_and_score
from support import plain


@pytest.mark.parametrize("loci", [2, 50])
def test_agrees_with_explicit_contrasts_even_for_a_singular_sample(loci):
    rng = np.random.default_rng(0)
    model, sample = np.cov(rng.normal(size=(6, 20))), np.cov(rng.normal(size=(6, loci)))
    value, score = deviance_and_score(model, sample)
    assert value == pytest.approx(plain.deviance(model, sample))
    slopes = plain.finite_differences(
        lambda m: plain.deviance(m.reshape(6, 6), sample), model.ravel()
    )
    np.testing.assert_allclose(score.ravel(), slopes, atol=1e-6)


def test_an_indefinite_model_raises():
    with pytest.raises(np.linalg.LinAlgError):
        deviance_and_score(np.diag([1.0, -1.0, 1.0]), np.eye(3))
