import shutil
import sys

import pytest
import qgis.utils
from qgis.core import QgsProject

from support import window
from support.data import STORED


@pytest.fixture(autouse=True)
def project(monkeypatch):
    """A new project and a newly loaded plugin. An error in a Qt slot fails the test."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))
    qgis.utils.iface.mainWindow().setGeometry(0, 0, 1366, 768)
    QgsProject.instance().setDirty(False)
    qgis.utils.iface.newProject()
    yield QgsProject.instance()
    qgis.utils.reloadPlugin("demescape")
    window.pause(0.05)
    if errors:
        raise errors[0]


@pytest.fixture
def panel(tmp_path):
    """With the example loaded."""
    found = window.open_panel()
    window.click(found.example_button)
    found.output.set_value(tmp_path / "results")
    window.settle(found)
    return found


@pytest.fixture
def stored(tmp_path):
    """A copy of the released results folders, since QGIS writes beside what it opens."""
    return shutil.copytree(STORED, tmp_path / "stored")
