import numpy as np
import pytest

import demescape
from support import dyadic


@pytest.mark.parametrize("directed", [True, False])
def test_intervals_cover_at_their_rate_and_the_surface_is_recovered(tmp_path, directed):
    covered, correlations = [], []
    settings = demescape.DyadicSettings(
        time_field="year" if directed else None, draws=100, chains=2
    )
    for seed in range(60):
        files, truth, beta = dyadic.simulated(tmp_path / str(seed), seed, 90, directed)
        results = demescape.run(demescape.read_study(**files), settings, workers=1)
        found = results.fit["coefficients"]
        covered.append(
            [
                found[n]["low"] < true < found[n]["high"]
                for n, true in (("height", beta), ("distance", 0))
            ]
        )
        correlations.append(
            np.corrcoef(results.rasters["potential"].values.ravel(), truth.ravel())[0, 1]
        )
    print(np.mean(covered, axis=0), np.median(correlations), np.min(correlations))
    assert (np.mean(covered, axis=0) > 0.85).all()
    assert np.median(correlations) > 0.9
