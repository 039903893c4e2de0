"""Starts pytest inside the QGIS application. Run it with scripts/in_qgis.py."""

from pathlib import Path

import pytest


def main(arguments):
    here = Path(__file__).parent
    # The root is tests/, or pytest would import the checkout beside the installed plugin.
    options = ["--rootdir", str(here.parent), "--confcutdir", str(here.parent)]
    options += ["-p", "no:cacheprovider", "-p", "no:hypothesispytest"]
    return pytest.main([str(here), *options, *arguments])
