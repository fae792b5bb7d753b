import gc
import os
import shutil
import tempfile

import pytest
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QApplication
from support_window import until

from metrobench.app.window.backend import viewer
from metrobench.app.window.shell.main_window import MainWindow
from metrobench.app.window.state.workers import Workers


@pytest.fixture(scope="session")
def workers(qapp):
    """One set of helper processes for all tests, since each takes seconds to load."""
    workers = Workers(niceness=0)  # or they would wait for the other tests
    workers.records = workers.replay
    workers.instruments = workers.files
    processes = (workers.watch, workers.replay, workers.files, workers.register)
    for lane in processes:
        job = viewer.warm_up if lane is workers.files else int
        lane.submit(job, done=lambda _: None, failed=pytest.fail)
    until(lambda: not any(lane.busy for lane in processes))
    yield workers
    workers.close()


@pytest.fixture(autouse=True)
def own_runs(monkeypatch):
    """A window shows and commands every run of its user, so it must not see other tests' runs."""
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("METROBENCH_RUNNING", folder)
        yield


@pytest.fixture
def new_window(qtbot, workers, examples):
    windows = []

    def make(path=None, stay=False):
        """Most tests work on the Run page, and go there unless they `stay` on the start page."""
        settings = QSettings(str(examples / "window.ini"), QSettings.Format.IniFormat)
        windows.append(window := MainWindow(workers, settings, examples))
        window.resize(1366, 700)
        window.show()
        window.begin(path)
        until(lambda: window.workspace.check)
        if window.pages.currentWidget() is window.today and not stay:
            window.show_page(window.run)
        return window

    # The queue's runner inherits its environment from this helper, which outlasts a test.
    setting = f"import os; os.environ.update({dict(os.environ)!r})"
    workers.register.submit(exec, setting, done=lambda _: None, failed=pytest.fail)
    gc.disable()  # as the application does: widgets may be destroyed on their own thread only
    yield make
    for window in windows:
        if launch := window.supervisor.launch:
            launch.process.kill()
            launch.process.wait()
        if client := window.live.bench.end():
            client.thread.join()
        window.deleteLater()
    for lane in workers.lanes:
        lane.forget()
    workers.commands.close()
    workers.emergency.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.enable()


@pytest.fixture
def window(new_window, vi_sequence):
    return new_window()


@pytest.fixture
def first_window(new_window, examples):
    """With an empty home folder."""
    for path in examples.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    return new_window()
