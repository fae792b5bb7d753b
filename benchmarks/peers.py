"""The same work in pymeasure and QCoDeS, written as their tutorials do."""

import contextlib
import io
import time
from pathlib import Path
from threading import Thread

from pymeasure.experiment import IntegerParameter, Procedure, Results, Worker

from .rows import timed


class InstantProcedure(Procedure):
    count = IntegerParameter("Readings", default=1)
    DATA_COLUMNS = ["Time", "Voltage"]  # noqa: RUF012

    def execute(self) -> None:
        for _ in range(self.count):
            self.emit("results", {"Time": time.time(), "Voltage": 8.000000123})
            if self.should_stop():
                break


def pymeasure_record(path: Path, count: int) -> float:
    path.unlink(missing_ok=True)
    worker = Worker(Results(InstantProcedure(count=count), str(path)))

    def work() -> None:
        worker.start()
        worker.monitor_queue.get()
        while worker.monitor_queue.get() is not None:
            pass

    seconds = timed(work)
    Thread.join(worker)  # the worker's own `join` does not wait
    return seconds


def pymeasure_load(path: Path) -> Results:
    results = Results.load(str(path), InstantProcedure)
    assert results.data["Voltage"].to_numpy().size
    return results


def qcodes_record(path: Path, count: int) -> float:
    from qcodes.dataset import Measurement, connect, load_or_create_experiment

    with contextlib.closing(connect(path)) as database, contextlib.redirect_stdout(io.StringIO()):
        measurement = Measurement(load_or_create_experiment("benchmark", "none", conn=database))
        measurement.register_custom_parameter("time")
        measurement.register_custom_parameter("voltage", setpoints=["time"])
        with measurement.run() as saver:

            def work() -> None:
                for _ in range(count):
                    saver.add_result(("time", time.time()), ("voltage", 8.000000123))
                saver.flush_data_to_database()

            return timed(work)
