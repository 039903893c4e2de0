"""Inside QGIS: takes the manual's screenshots.

.venv/bin/python scripts/in_qgis.py scripts/screenshots.py docs/images
"""

from __future__ import annotations

import importlib
import sys
import tempfile
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface


def main(arguments: list[str]) -> int:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    window, folder = importlib.import_module("support.window"), Path(arguments[0])
    main_window = iface.mainWindow()
    main_window.setGeometry(0, 0, 1366, 768)
    iface.newProject()
    for dock in main_window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:32635"))
    panel = window.open_panel()
    layers = main_window.findChild(QDockWidget, "Layers")
    main_window.resizeDocks([layers, panel], [250, 390], Qt.Orientation.Horizontal)
    iface.messageBar().clearWidgets()
    with tempfile.TemporaryDirectory() as scratch:
        window.click(panel.example_button)
        window.pause(0.3)
        QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:32635"))
        panel.form.preview.set_value(True)
        window.settle(panel)
        iface.mapCanvas().zoomToFullExtent()
        panel.output.lineEdit().setPlaceholderText("Documents/Demescape results")
        window.screenshot(folder / "preview.png")
        panel.output.set_value(scratch)
        window.run_to_end(panel)
        panel.output.set_value("Documents/Demescape results")
        iface.messageBar().clearWidgets()
        window.pause(0.2)
        bar = panel.scroll.verticalScrollBar()
        bar.setValue(panel.runs.y() - 260)
        window.screenshot(folder / "panel.png")
    return 0
