"""Takes the manual's screenshots from the real window, on the simulator.

python docs/screenshots.py          writes those in docs/images
python docs/screenshots.py FOLDER   writes every view there, in both themes
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QSettings
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QApplication, QWidget

from metrobench.app.window.shell.main_window import MainWindow
from metrobench.app.window.state.workers import Workers
from metrobench.app.window.widgets import theme

IMAGES = Path(__file__).absolute().parent / "images"
SIZE = (1366, 700)  # what a 1366 × 768 screen leaves beside a title bar and a task bar
MANUAL = {"watch": "light", "run": "light", "replay": "dark", "compare": "light"}
OTHER_PROCEDURES = (
    "pjvs",
    "pjvs-margins",
    "divider",
    "divider-stability",
    "resistance-ratio",
    "log",
)
Views = Iterator[tuple[str, QWidget]]


def wait(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 300
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("The window did not get there in five minutes.")
        QApplication.processEvents()
        time.sleep(0.01)


def rest(seconds: float = 0.4) -> None:
    end = time.monotonic() + seconds
    wait(lambda: time.monotonic() > end)


def open_example(window: MainWindow, name: str) -> None:
    window.open_example(f"sequences/{name}.toml")
    wait(lambda: window.workspace.sequence.path.stem == name and window.run.start.isEnabled())


def run_to_its_end(window: MainWindow) -> None:
    window.run.speed.setCurrentText("at once")
    window.launcher.start()
    board = window.watch.dashboard
    wait(lambda: not window.supervisor.running and board.settled and board.analysis.final)


def manual_views(window: MainWindow) -> Views:
    open_example(window, "wheatstone")
    wait(lambda: "until" in window.run.guide.briefing.text())
    yield "run", window
    wait(lambda: not window.workers.watch.busy)
    board = window.watch.dashboard
    window.run.speed.setCurrentText("60 × faster")
    window.launcher.start()
    wait(lambda: board.headline.shown and len(board.cycles.chart.curves[0].x) >= 5)
    wait(
        lambda: "1 kV" in window.header.banner.text() and "from" not in window.header.banner.text()
    )
    yield "watch", window
    window.supervisor.command("stop")
    wait(lambda: not window.supervisor.running and board.frame and board.frame.status == "stopped")
    yield "watch-stopped", window

    open_example(window, "vi-reversal")
    run_to_its_end(window)
    window.watch.replay.click()
    replay = window.replay
    wait(lambda: replay.dashboard.settled)
    replay.dashboard.tables.setCurrentWidget(replay.revision)
    replay.revision.table.selectRow(3)
    replay.revision.leave_out.click()
    dialog = QApplication.topLevelWidgets()
    dialog = next(w for w in dialog if w.windowTitle().startswith("Leave out"))
    dialog.focusWidget().setText("the door was opened")
    yield "dialog-reason", dialog
    dialog.buttons["Leave out"].click()
    wait(lambda: replay.dashboard.settled)
    yield "replay", window
    replay.revision.reset()

    window.open_example("comparisons/hvdc-200kv.toml")
    wait(lambda: window.compare.evaluated)
    yield "compare", window


def other_views(window: MainWindow) -> Views:
    for name in OTHER_PROCEDURES:
        open_example(window, name)
        yield f"run-{name}", window
        window.show_page(window.equipment)
        window.equipment.test_all.click()
        wait(lambda: not window.workers.instruments.busy)
        yield f"bench-{name}", window
        run_to_its_end(window)
        yield f"watch-{name}", window
    for name in ("apmp-k11-5", "bipm-em-k13"):
        window.open_example(f"comparisons/{name}.toml")
        wait(lambda name=name: name in window.compare.files.text() and window.compare.evaluated)
        yield f"compare-{name}", window
    window.show_page(window.watch)
    board = window.watch.dashboard
    board.charts.setCurrentIndex(board.charts.count() - 1)
    board.tables.setCurrentWidget(board.log)
    yield "watch-events", window
    window.show_page(window.replay)
    window.replay.browse()
    wait(lambda: not window.workers.files.busy)
    yield "sessions", window
    open_example(window, "overnight")
    yield "run-overnight", window
    open_example(window, "wheatstone")
    window.show_page(window.equipment)
    window.equipment.show_part("standards")
    yield "bench-standard", window
    window.run.ask.setChecked(True)
    window.launcher.start()
    wait(lambda: window.supervisor.prompt)
    yield "dialog-prompt", window.supervisor.prompt
    yield "watch-prompt", window
    window.supervisor.command("stop")
    wait(lambda: not window.supervisor.running)


def save(widget: QWidget, path: Path, small: bool) -> None:
    rest(0.2)
    widget.grab().save(str(path))
    if small:  # a palette of its own 256 colours makes the file a third of the size
        with Image.open(path) as image:
            reduced = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
        reduced.save(path, optimize=True)
    print(path, flush=True)


def take(window: MainWindow, folder: Path | None) -> None:
    (folder or IMAGES).mkdir(parents=True, exist_ok=True)
    for views in (manual_views, other_views) if folder else (manual_views,):
        for name, widget in views(window):
            for look in ("dark", "light") if folder else MANUAL.get(name, "").split():
                theme.apply(look)
                path = folder / f"{name}-{look}.png" if folder else IMAGES / f"{name}.png"
                save(widget, path, small=not folder)


def main(arguments: list[str]) -> None:
    folder = Path(arguments[0]).absolute() if arguments else None
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    application.setFont(QFont("Liberation Sans", 10))
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["METROBENCH_RUNNING"] = str(Path(scratch) / "running")  # apart from real runs
        workers = Workers()
        settings = QSettings(str(Path(scratch) / "window.ini"), QSettings.Format.IniFormat)
        window = MainWindow(workers, settings, Path(scratch))
        window.resize(*SIZE)
        window.show()
        os.chdir(scratch)
        window.laboratories.try_simulator()
        wait(lambda: window.workspace.check)
        try:
            take(window, folder)
        finally:
            os.chdir(Path.home())
            if launch := window.supervisor.launch:
                launch.process.terminate()
                launch.process.wait()
            workers.close()


if __name__ == "__main__":
    main(sys.argv[1:])
