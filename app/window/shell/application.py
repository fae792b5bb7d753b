"""Starts the window."""

import contextlib
import gc
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType

import numpy as np
from PySide6.QtCore import QSettings, QStandardPaths, QTimer
from PySide6.QtWidgets import QApplication

from ....analysis.quantities import parse_quantity
from ....procedures.catalogue import all_procedures, all_specs
from ...jobs import Failure
from ..state.field_shapes import shapes_of
from ..state.workers import Workers
from ..text.words import in_words
from ..widgets import dialogs
from .main_window import MainWindow

_COLLECT_MS = 2000


@contextlib.contextmanager
def collect_garbage_here() -> Iterator[None]:
    """Left to itself, Python would destroy widgets on whichever thread happened to be running."""
    gc.collect()
    gc.freeze()  # what start-up made is never looked at again, so a collection is brief
    gc.disable()
    timer = QTimer(interval=_COLLECT_MS)
    timer.timeout.connect(lambda: gc.collect())
    timer.start()
    try:
        yield
    finally:
        timer.stop()
        gc.unfreeze()
        gc.enable()


def load_ahead() -> None:
    """What would otherwise stall the first keystroke, the first form or the first plot."""
    parse_quantity("1 min", "s")
    in_words("The first_message.")
    np.unique([0.0])  # it imports numpy.ma
    procedures = all_procedures().values()
    for model in (*all_specs().values(), *(m for p in procedures for m in (p.setup, p.settings))):
        with contextlib.suppress(Exception):  # a plug-in's fault shows when its form is opened
            shapes_of(model)


def run(path: Path | None) -> int:
    application = QApplication(["metrobench"])
    application.setApplicationName("metrobench")
    load_ahead()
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
    with collect_garbage_here(), contextlib.closing(workers):
        return application.exec()
