import pytest
from hypothesis import settings

import demescape
from support.data import EXAMPLE

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def example_files():
    names = {"samples": "samples.csv", "genotypes": "genotypes.bed", "habitat": "habitat.geojson"}
    return {role: EXAMPLE / name for role, name in names.items()}


@pytest.fixture(scope="session")
def example_results(example_files):
    settings = demescape.FeemsSettings(resolution=8, folds=4)
    return demescape.run(demescape.read_study(**example_files), settings, workers=1)
