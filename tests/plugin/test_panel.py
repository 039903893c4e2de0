import os
import sys

import pytest
import qgis.utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QDockWidget

from support import window
from support.data import EXAMPLE, ROOT
from support.processes import children_of


def workers():
    def command(pid):
        with open(f"/proc/{pid}/cmdline") as stream:
            return stream.read()

    return [pid for pid in children_of(os.getpid()) if "worker.py" in command(pid)]


def test_the_plugin_is_the_zips_and_runs_without_optional_libraries():
    assert str(ROOT) not in sys.modules["demescape"].__file__
    for name in ("fiona", "rasterio", "sksparse"):
        with pytest.raises(ImportError):
            __import__(name)


def test_unloading_just_after_a_click_leaves_nothing_to_fire():
    panel = window.open_panel()
    panel.run()  # with no samples, so it scrolls to the message
    panel.load_example()
    timers = panel.findChildren(QTimer, options=Qt.FindChildOption.FindDirectChildrenOnly)
    assert any(timer.isActive() for timer in timers)
    qgis.utils.reloadPlugin("demescape")
    assert not any(timer.isActive() and timer.receivers(timer.timeout) for timer in timers)


def test_the_example_fills_the_panel_and_the_id_field_is_guessed(panel):
    assert panel.data.fields["ID_FIELD"].currentText() == "id (automatic)"
    assert panel.data.messages["genotypes"].text() == "PLINK .bed: 256 of 256 samples matched."
    assert panel.form.fields["RESOLUTION"].currentText() == "9: 13.8 km (automatic)"


def test_the_preview_shows_the_chosen_grid_and_its_size(panel):
    panel.form.fields["RESOLUTION"].set_value(7)
    panel.form.preview.setChecked(True)
    window.settle(panel)
    graph = panel.findings.graph
    assert "55.1 km" in panel.form.fields["RESOLUTION"].currentText()
    assert panel.form.grid_message.text().startswith(f"{graph.n_demes} demes")
    assert panel.band.size() == graph.n_edges
    drawn = [[[x.x(), x.y()] for x in line] for line in panel.findings.lines.asMultiPolyline()]
    assert drawn == [course.tolist() for course in graph.courses()]
    panel.form.preview.setChecked(False)
    assert panel.band.size() == 0


def test_problems_show_beside_their_field_before_a_run(panel, tmp_path):
    table = tmp_path / "swapped.csv"
    table.write_text((EXAMPLE / "samples.csv").read_text().replace("longitude,latitude", "lat,lon"))
    panel.data.fields["SAMPLES"].set_value(str(table))
    window.settle(panel)
    assert "when the two coordinates are swapped" in panel.data.messages["habitat"].text()
    panel.data.set_values({"X_FIELD": "lat", "Y_FIELD": "lon"})
    window.settle(panel)
    assert not panel.data.messages["habitat"].isVisible()
    panel.form.fields["LAMBDA"].setText("smooth")
    window.click(panel.run_button)
    assert "must be a number" in panel.form.problem.text()
    assert not panel.runs.runs


def test_a_run_keeps_the_window_alive_and_adds_a_styled_group(panel, project):
    ticks, statuses, timer = [], set(), QTimer(interval=10)
    timer.timeout.connect(lambda: ticks.append(panel.runs.bar.value()))
    timer.timeout.connect(lambda: statuses.add(panel.runs.status.text()))
    timer.start()
    run = window.run_to_end(panel)
    timer.stop()
    assert run.state == "done", run.error
    assert len(set(ticks)) > 5  # the event loop ran, and painted progress, all through the run
    assert any("Choosing the smoothness" in text for text in statuses)
    assert not workers()

    group = project.layerTreeRoot().children()[0]
    layers = {node.name(): node.layer() for node in group.findLayers()}
    assert {"Samples", "Sampled demes", "Migration", "Habitat", "Migration surface"} < set(layers)
    bands = layers["Migration"].renderer().ranges()
    assert [bands[k].label() for k in (0, 6, 12)] == ["10x higher", "average", "10x lower"]
    assert [bands[k].symbol().color().name() for k in (0, 12)] == ["#007a99", "#994000"]
    assert bands[6].lowerValue() == -bands[6].upperValue()
    assert "10x lower" in [
        label for label, _ in layers["Migration surface"].renderer().legendSymbologyItems()
    ]
    titles = [label.toolTip() for label in panel.runs.figures if not label.pixmap().isNull()]
    assert titles == ["Cross-validation", "Fitted and observed distance"]


def test_the_time_left_is_shown(panel):
    panel.form.fields["RESOLUTION"].set_value(10)
    window.click(panel.run_button)
    window.wait_for(lambda: " left" in panel.runs.status.text(), 60)
    assert panel.runs.chosen().state == "running"


@pytest.mark.parametrize("n_workers", [1, 2])
def test_cancel_leaves_no_folder_and_no_process(panel, tmp_path, n_workers):
    panel.data.set_values({"WORKERS": n_workers})
    panel.form.fields["RESOLUTION"].set_value(11)  # many minutes, if left alone
    window.click(panel.run_button)
    run = panel.runs.chosen()
    window.wait_for(lambda: "Choosing" in run.feedback.step)
    assert len(workers()) == (2 if n_workers == 2 else 0)
    window.click(panel.runs.cancel_button)
    window.wait_for(lambda: run.state != "running")
    assert run.state == "cancelled"
    assert not workers()
    assert not list(tmp_path.rglob("*"))


def test_a_failed_run_shows_a_message_and_no_traceback(panel):
    panel.form.fields["RESOLUTION"].set_value(5)
    run = window.run_to_end(panel)
    assert run.state == "failed"
    assert panel.runs.status.text().startswith("Too few demes")
    assert "--" not in run.error


def test_each_run_gets_its_own_folder_and_can_use_the_selection(panel):
    layer = panel.data.fields["SAMPLES"].layer()
    layer.selectByExpression("longitude < 24")
    panel.method.set_value("check")
    first = window.run_to_end(panel)
    panel.data.set_values({"SELECTED_ONLY": True})
    second = window.run_to_end(panel)
    assert (first.folder.name, second.folder.name) == ("check-1", "check-2")
    assert panel.runs.status.text().startswith(f"{layer.selectedFeatureCount()} samples")


def test_unloading_mid_run_removes_everything_and_loading_restores_it(panel):
    main_window, registry = qgis.utils.iface.mainWindow(), QgsApplication.processingRegistry()
    window.click(panel.run_button)
    window.wait_for(workers)
    assert qgis.utils.unloadPlugin("demescape")
    window.pause(0.1)
    assert not workers()
    assert registry.providerById("demescape") is None
    assert main_window.findChild(QDockWidget, "DemescapePanel") is None
    assert main_window.findChild(QAction, "DemescapeAction") is None
    assert qgis.utils.loadPlugin("demescape")
    assert qgis.utils.startPlugin("demescape")
    assert registry.algorithmById("demescape:feems") is not None
    assert window.open_panel().isVisible()


def test_the_panel_fits_a_small_screen_and_works_from_the_keyboard(panel):
    qgis.utils.iface.mainWindow().resizeDocks([panel], [360], Qt.Orientation.Horizontal)
    for method in panel.forms:
        panel.method.set_value(method)
        window.settle(panel)
        assert panel.run_button.visibleRegion().boundingRect().size() == panel.run_button.size()
        for form in (panel.data, panel.form):
            form.folded.setCollapsed(False)
        window.pause(0.05)
        assert panel.scroll.horizontalScrollBar().maximum() == 0
        reached, widget = set(), panel.example_button.nextInFocusChain()
        while widget is not panel.example_button:
            if widget.isVisible() and widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
                reached |= {widget, widget.parent()}
            widget = widget.nextInFocusChain()
        assert reached >= {*panel.data.fields.values(), *panel.form.fields.values()}
        for form in (panel.data, panel.form):
            assert form.folded in reached or not form.advanced.rowCount()
            form.folded.setCollapsed(True)
    assert qgis.utils.iface.mainWindow().height() <= 768


def test_a_folded_group_opens_from_the_keyboard(panel):
    QTest.keyClick(panel.form.folded, Qt.Key.Key_Space)
    assert panel.form.fields["BOOTSTRAP"].isVisible()


def test_tab_follows_the_order_on_screen(panel):
    heights, widget = [], panel.example_button
    while widget is not panel.output:
        if widget.isVisible() and widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
            heights.append(widget.mapTo(panel, widget.rect().center()).y())
        widget = widget.nextInFocusChain()
    assert len(heights) > 10
    assert all(later > earlier - 5 for earlier, later in zip(heights, heights[1:]))


def test_a_missing_library_gets_advice_and_the_plugin_still_loads(monkeypatch):
    qgis.utils.unloadPlugin("demescape")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "scipy", None)
        assert qgis.utils.loadPlugin("demescape")
        assert qgis.utils.startPlugin("demescape")
    assert "apt install python3-scipy" in qgis.utils.iface.messageBar().currentItem().text()
    advice = sys.modules["demescape.plugin.entry"].how_to_install
    assert "OSGeo4W" in advice(["shapely"], "win32")
    assert "qgis.org" in advice(["shapely"], "darwin")
