"""The window's rows of the table."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from . import peers, window
from .rows import Row, Size, benchmark, timed

_REFRESHES = 5
_LONGEST_STALL = 0.1


@benchmark
def live_plot(folder: Path, size: Size) -> Iterator[Row]:
    figures = window.refreshes(folder, size)
    small, million, large = (figure.median for figure in figures.values())
    theirs = _pymeasure_refresh(folder / "plot.csv", size)
    ours, beside = f"{million * 1e3:.1f} ms", f"pymeasure {theirs * 1e3:.0f} ms"
    yield Row("Refresh at a million readings", ours, beside, theirs / million, at_least=20)
    ours, beside = f"{large * 1e3:.1f} ms", f"100 000: {small * 1e3:.1f} ms"
    yield Row("Refresh at ten million", ours, beside, large / small, at_most=2)
    seen = sum(figure.spike_is_visible for figure in figures.values())
    beside = f"{len(figures)} sizes"
    yield Row("One-reading spike, zoomed out", f"seen at {seen}", beside, seen / 3, at_least=1)
    for when, stall in zip(
        ("during a run", "on a tour of the pages"), window.stalls(folder, size), strict=True
    ):
        ours, ratio = f"{stall.longest * 1e3:.0f} ms", stall.longest / _LONGEST_STALL
        yield Row(f"Longest stall {when}", ours, "100 ms", ratio, at_most=1)


def _pymeasure_refresh(path: Path, size: Size) -> float:
    """Needs the application that the window's benchmark has made."""
    import pyqtgraph
    from pymeasure.display.curves import ResultsCurve

    peers.pymeasure_record(path, size.of(1_000_000))
    curve = ResultsCurve(peers.pymeasure_load(path), "Time", "Voltage", pen=pyqtgraph.mkPen("b"))
    plot = pyqtgraph.PlotWidget()
    plot.resize(*window.SIZE)
    plot.addItem(curve)
    plot.show()

    def refresh() -> None:
        curve.update_data()
        plot.grab()

    times = []
    for _ in range(size.of(_REFRESHES)):
        with path.open("a", encoding="ascii") as file:
            file.writelines(f"{time.time()},8.000000123\n" for _ in range(50))
        times.append(timed(refresh))
    plot.close()
    return statistics.median(times)
