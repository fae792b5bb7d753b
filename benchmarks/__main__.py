"""Prints the benchmark's table. Arguments choose groups by name."""

import os
import platform
import sys
import tempfile
from pathlib import Path

from . import bus, commands, live_plot, monte_carlo, recording

GROUPS = (
    recording.throughput,
    bus.round_trips,
    commands.bench_time,
    recording.opening,
    live_plot.live_plot,
    commands.overnight,
    monte_carlo.monte_carlo,
    commands.start_up,
)


def main(wanted: list[str]) -> int:
    groups = {group.__name__: group for group in GROUPS}
    if unknown := set(wanted) - groups.keys():
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(groups)}.")
    print(f"Python {platform.python_version()}, {platform.system()}, {os.cpu_count()} cores\n")
    print("| Work | metrobench | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
    missed = 0
    for name in wanted or groups:
        with tempfile.TemporaryDirectory() as folder:
            for row in groups[name](Path(folder)):
                ratio = f"{row.ratio:.0f}" if row.ratio >= 100 else f"{row.ratio:.3g}"
                verdict = "holds" if row.holds else "MISSED"
                cells = (row.work, row.ours, row.beside, ratio, row.target, verdict)
                print(f"| {' | '.join(cells)} |", flush=True)
                missed += not row.holds
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
