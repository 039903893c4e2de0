"""One run of an algorithm as a background task."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..common import tr

RUNNING, DONE, FAILED, CANCELLED = "running", "done", "failed", "cancelled"


def new_context() -> QgsProcessingContext:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


class _Feedback(QgsProcessingFeedback):
    """Called on the worker thread; the panel only reads these from its timer."""

    def __init__(self) -> None:
        super().__init__(False)
        self.step = ""
        self.errors: list[str] = []

    def setProgressText(self, text: str) -> None:
        self.step = text

    def reportError(self, error: str, fatal: bool = False) -> None:
        self.errors.append(error)


class Run(QObject):
    """With no algorithm, it stands for a results folder that was opened."""

    ended = pyqtSignal(object)

    def __init__(self, title: str, folder: Path) -> None:
        super().__init__()
        self.title, self.folder, self.state = title, folder, DONE
        self._task: Any = None

    def start(self, algorithm: Any, parameters: dict[str, Any]) -> None:
        self.state, self._started = RUNNING, time.monotonic()
        self._context, self.feedback = new_context(), _Feedback()
        self._task = QgsProcessingAlgRunnerTask(algorithm, parameters, self._context, self.feedback)
        self._task.executed.connect(self._executed)
        if self._task.isCanceled():  # it could not be prepared
            self._executed(False, {})
        else:
            QgsApplication.taskManager().addTask(self._task)

    def cancel(self, wait: bool = False) -> None:
        if self.state == RUNNING:
            task = self._task
            task.cancel()
            while wait and self.state == RUNNING:
                time.sleep(0.01)
                QgsApplication.processEvents()

    @property
    def error(self) -> str:
        return "\n".join(self.feedback.errors).strip() if self.state == FAILED else ""

    def time_left(self) -> str:
        elapsed, done = time.monotonic() - self._started, self.feedback.progress() / 100
        if elapsed < 2 or done < 0.05:
            return ""
        seconds = elapsed * (1 - done) / done
        if seconds > 90:
            return tr("about {0} min left").format(round(seconds / 60))
        return tr("about {0} s left").format(max(5, 5 * round(seconds / 5)))

    def _executed(self, succeeded: bool, outputs: dict[str, Any]) -> None:
        if outputs.get("OUTPUT"):  # even if Cancel came as the folder was completed
            self.state = DONE
        else:
            self.state = FAILED if self.feedback.errors else CANCELLED
        self._task = None
        self.ended.emit(self)
