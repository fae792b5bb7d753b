"""The window: a refresh against the number of readings, stalls during a run, and a spike."""

import contextlib
import os
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QPointF, QSettings, Qt, QTimer
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QHBoxLayout, QWidget

from metrobench.app.files import EXAMPLES, write_examples
from metrobench.app.simulator.rig import simulated_rig
from metrobench.app.window.backend import viewer
from metrobench.app.window.forms.pacing import pace
from metrobench.app.window.panels.dashboard import Dashboard
from metrobench.app.window.shell.application import collect_garbage_here, load_ahead
from metrobench.app.window.shell.main_window import MainWindow
from metrobench.app.window.state.workers import Workers
from metrobench.app.window.widgets import theme
from metrobench.procedures.engine.execution import Execution
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.files import create_journal, open_session
from metrobench.recording.journal.recorder import Recorder
from metrobench.recording.session import Session

from .examples import shortened
from .rows import Size

SIZE = (1366, 700)
COUNTS = (100_000, 1_000_000, 10_000_000)
REFRESHES = 200
_ROWS_PER_REFRESH = 50
_SPIKE = 1.0
_TOURED = ("vi-reversal", "pjvs", "divider", "wheatstone")
_PATIENCE = 600.0


@dataclass(frozen=True)
class Refresh:
    median: float
    spike_is_visible: bool


@dataclass(frozen=True)
class Stall:
    longest: float
    """The longest time between two turns of the event loop."""
    longest_work: float
    """The most processor time in one turn, which other programs' load does not enlarge."""


class _Night:
    """A live journal that repeats a simulated V/I cycle, for as many readings as are wanted."""

    def __init__(self, path: Path, model: Session) -> None:
        run = model.runs[0]
        self.journal = create_journal(path)
        self.recorder = recorder = Recorder(self.journal.append)
        recorder.start_session(model.header)
        recorder.start_run(
            run.name, run.procedure, run.started, run.settings, run.setup, run.ambient
        )
        recorder.start_block("gain before", 0)
        for name, table in run.tables.items():
            write = recorder.table(name, table.columns)
            table = table.select(table["block"] == (1 if name == "ulca_temperature" else 0))
            for row in zip(*(table[c.name].tolist() for c in table.columns), strict=True):
                write(*row[:2], 0, *row[3:])
        recorder.end_block(True)
        table = run.tables["reversal"]
        self._write = recorder.table("reversal", table.columns)
        self._names = [column.name for column in table.columns]
        cycle = table.select(table["block"] == 2)
        self._cycle = list(zip(*(cycle[name].tolist() for name in self._names), strict=True))
        self._period = 2 * run.settings["dwell"]
        self._noise = np.random.default_rng(1)
        self._rows = 0
        self.spike = (0.0, 0.0)

    def add(self, rows: int, spike: bool = False) -> None:
        output = self._names.index("output")
        for noise in self._noise.normal(0, 1e-6, rows).tolist():
            number, place = divmod(self._rows, len(self._cycle))
            if place == 0:
                self.recorder.start_block("cycle", number)
            row = list(self._cycle[place])
            row[:3] = row[0] + number * self._period, row[1] + number * self._period, number + 1
            row[output] += noise
            if spike and row[output] > 0:
                spike, row[output] = False, row[output] + _SPIKE
                self.spike = (row[1], row[output])
            self._write(*row)
            if place == len(self._cycle) - 1:
                self.recorder.end_block(True)
            self._rows += 1


def _wait(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the window hangs"
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # as the real loop does


@contextlib.contextmanager
def _stage(folder: Path) -> Iterator[Workers]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["METROBENCH_RUNNING"] = str(folder / "running")  # apart from any real run
    application = QApplication.instance() or QApplication([])
    theme.apply("light")
    workers, pulse = Workers(), QTimer(application, interval=500)
    pulse.start()
    try:
        yield workers
    finally:
        pulse.stop()
        workers.close()
        del os.environ["METROBENCH_RUNNING"]


def _model_session(path: Path) -> Session:
    sequence = Sequence.read(EXAMPLES / "sequences" / "vi-reversal.toml")
    with contextlib.closing(Execution(sequence, simulated_rig(sequence.bench, 1)[0])) as execution:
        execution.connect()
        execution.record(path)
    return open_session(path)


def _one_refresh(board: Dashboard) -> float:
    """From asking for what is new in the journal, until it is painted."""
    before, began = board.frame, time.perf_counter()
    board.refresh()
    _wait(lambda: board.frame is not before)
    QApplication.processEvents()
    QApplication.processEvents()
    return time.perf_counter() - began


def _shows(board: Dashboard, x: float, y: float) -> bool:
    """Whether the screen has a mark there, and none a little later."""
    canvas = board.readings.canvas
    image, spot = (
        canvas.grab().toImage(),
        canvas.mapFromScene(canvas.box.mapViewToScene(QPointF(x, y))),
    )
    marks = [QColor(colour) for colour in (*theme.current().series, theme.current().discarded)]
    return image.pixelColor(spot) in marks and image.pixelColor(spot.x() + 9, spot.y()) not in marks


def refreshes(folder: Path, size: Size) -> dict[int, Refresh]:
    """For each number of readings in a running session, with its result being recomputed."""
    model, figures = _model_session(folder / "model.h5"), {}
    with _stage(folder) as workers:
        for count in map(size.of, COUNTS):
            night = _Night(path := folder / f"{count}.h5", model)
            night.add(count // 4)
            night.add(count // 4, spike=True)
            board = Dashboard("benchmark", workers.watch, QWidget(), QHBoxLayout())
            board.resize(SIZE[0], SIZE[1] - 70)
            board.close_up.setChecked(False)  # the spike is looked for at its own height
            board.show()
            board.open(path)
            _wait(lambda board=board: board.settled and board.analysis.shown)
            board.timer.stop()
            times = []
            for _ in range(size.of(REFRESHES)):
                night.add(_ROWS_PER_REFRESH)
                times.append(_one_refresh(board))
                time.sleep(0.05)
            figures[count] = Refresh(statistics.median(times), _shows(board, *night.spike))
            board.open(None)
            board.close()
            night.journal.close()
            night.journal.path.unlink()
    return figures


@contextlib.contextmanager
def _timing_turns(window: MainWindow, stalls: list[Stall]) -> Iterator[None]:
    gaps: list[tuple[float, float]] = []
    last = [0.0, 0.0]

    def turn() -> None:
        now = [time.perf_counter(), time.thread_time()]
        gaps.append((now[0] - last[0], now[1] - last[1]))
        last[:] = now

    ticker = QTimer(window, interval=2, timerType=Qt.TimerType.PreciseTimer)
    ticker.timeout.connect(turn)
    turn()
    gaps.clear()
    ticker.start()
    yield
    ticker.stop()
    stalls.append(Stall(*map(max, zip(*gaps, strict=True))))


def _tour(window: MainWindow, examples: list[Path]) -> Iterator[str]:
    """Every page with each example, and each of its items. Yields after each click."""
    for example in examples:
        window.open([example])
        _wait(lambda path=example: window.workspace.sequence.path == path)
        yield example.stem
        _wait(lambda: window.workspace.check)
        window.run.options.click()
        yield "The whole sequence"
        window.run.options.click()
        yield "Its step"
        window.show_page(window.equipment)
        yield "Equipment"
        for section in ("instruments", "standards"):
            for name in window.workspace.bench.tables(section):
                window.equipment.show_part(section, name)
                yield name
        for tabs in (window.equipment.tabs, window.header.pages):
            for index in range(tabs.count()):
                tabs.setCurrentIndex(index)
                yield tabs.tabText(index)
    window.show_page(window.today)
    yield "Today"
    window.today.board.new_job.click()
    yield "New job"


def stalls(folder: Path, size: Size) -> list[Stall]:
    """From Start to the final result, at 60 times real time; and on a tour of the pages."""
    found: list[Stall] = []
    with _stage(folder) as workers:
        settings = QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat)
        load_ahead()
        window = MainWindow(workers, settings, folder)
        window.resize(*SIZE)
        window.show()
        write_examples(folder)
        examples = [folder / "sequences" / f"{name}.toml" for name in _TOURED]
        window.open([shortened(folder, "wheatstone") if size.tiny else examples[-1]])
        workers.watch.submit(viewer.warm_up, done=repr, failed=print)
        _wait(lambda: window.run.start.isEnabled() and not workers.watch.busy)
        with collect_garbage_here():
            with _timing_turns(window, found):
                window.run.start.click()
                board, runs = window.watch.dashboard, window.supervisor
                _wait(lambda: not runs.running and board.settled and board.analysis.final)
            with _timing_turns(window, found):
                for _ in _tour(window, examples[:1] if size.tiny else examples):
                    rested = time.monotonic() + (0.02 if size.tiny else 0.3)
                    _wait(lambda rested=rested: time.monotonic() > rested and pace().is_idle)
        window.close()
    return found
