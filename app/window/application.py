"""Starts the window."""

import gc
import signal
import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QSettings, QStandardPaths, QTimer
from PySide6.QtWidgets import QApplication

from ...analysis.quantities import parse_quantity
from . import dialogs
from .backstage.jobs import Failure
from .main_window import MainWindow
from .workers import Workers

_COLLECT_MS = 2000


def collect_garbage_here(application: QApplication) -> None:
    """Left to itself, Python would destroy widgets on whichever thread happened to be running."""
    gc.collect()
    gc.freeze()  # what start-up made is never looked at again, so a collection is brief
    gc.disable()
    timer = QTimer(application, interval=_COLLECT_MS)
    timer.timeout.connect(lambda: gc.collect())
    timer.start()


def run(path: Path | None) -> int:
    application = QApplication(["metrobench"])
    application.setApplicationName("metrobench")
    parse_quantity("1 mV", "V")  # loads the units now, and not at the first keystroke
    scope = (QSettings.Format.IniFormat, QSettings.Scope.UserScope)
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    workers = Workers()
    window = MainWindow(
        workers, QSettings(*scope, "metrobench", "window"), Path(documents) / "metrobench"
    )

    def report(kind: type, error: BaseException, trace: TracebackType | None) -> None:
        dialogs.show_failure(window, "Something went wrong", Failure.of(error))

    sys.excepthook = report
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    window.show()
    window.begin(path)
    collect_garbage_here(application)
    try:
        return application.exec()
    finally:
        sys.excepthook = sys.__excepthook__
        workers.close()
