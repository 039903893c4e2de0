"""Driving the real QGIS window."""

import time

import qgis.utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QEvent, QEventLoop, Qt, QTimer
from qgis.PyQt.QtTest import QTest


def pause(seconds):
    """Runs the event loop. QTest.qWait would hold the interpreter's lock meanwhile."""
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("The condition never held.")
        pause(0.02)


def click(button):
    if not (button.isVisible() and button.isEnabled()):
        raise AssertionError(f"{button.text()} cannot be clicked.")
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def open_panel():
    plugin = qgis.utils.plugins["demescape"]
    plugin.action.trigger()
    pause(0.05)
    return plugin.panel


def settle(panel):
    """Until the panel has looked at its inputs."""
    pause(0.05)
    wait_for(lambda: not panel.pending.isActive() and not panel.inspector.busy)


def run_to_end(panel):
    click(panel.run_button)
    run = panel.runs.chosen()
    wait_for(lambda: run.state != "running")
    return run


def screenshot(path):
    canvas = qgis.utils.iface.mapCanvas()
    pause(0.5)
    wait_for(lambda: not canvas.isDrawing())
    pause(0.3)
    qgis.utils.iface.mainWindow().grab().save(str(path))
