"""The example files, edited to take less time."""

import contextlib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit

# Each procedure's settings, shortened.
SHORT = {
    "vi-reversal": {"duration": None, "cycles": 5, "dwell": "40 s", "interval": "1.5 s"},
    "wheatstone": {"cycles": 4},
    "pjvs": {"cycles": 8, "readings": 8},
    "voltmeter-linearity": {"ranges": ["1 V"], "points": 5, "sweeps": 3, "nplc": 10},
    "cjvs": {"cycles": 4, "readings": 8},
    "divider": {"levels": ["+10 kV", "+200 kV", "-100 kV"], "cool_down": "2 min"},
    "divider-arms": {},
    "resistance-ratio": {"duration": None, "cycles": 6},
    "current-comparator": {"blocks": 4, "ratios": 4},
    "substitution": {"cycles": 4, "readings": 5},
    "warshawsky": {"cycles": 4, "readings": 4},
    "temperature-coefficient": {
        "temperatures": ["23 °C", "22 °C", "23 °C", "24 °C", "23.5 °C", "23 °C"],
        "soak": "25 min",
        "blocks": 3,
        "ratios": 3,
    },
    "power-coefficient": {"cycles": 1, "heating": "4 min", "blocks": 3, "ratios": 4},
    "hamon": {"cycles": 2, "ratios": 3, "rest": "5 min"},
    "wheatstone-closure": {"cycles": 2, "rest": "5 min"},
    "zener-coefficients": {"soak": "5 min", "cycles": 1, "readings": 3},
    "zener-bank": {"cycles": 2, "readings": 3},
    "log": {"duration": "8 min"},
}


@contextlib.contextmanager
def editing(path: Path) -> Iterator[Any]:
    document = tomllib.loads(path.read_text("utf-8"))
    yield document
    path.write_text(tomlkit.dumps(document), "utf-8")


def shortened(folder: Path, name: str) -> Path:
    """The example of that name, cut down to a short first step."""
    path = folder / "sequences" / f"{name}.toml"
    with editing(path) as document:
        del document["steps"][1:]
        step = document["steps"][0]
        settings = step["settings"] | SHORT[step["procedure"]]
        step["settings"] = {k: v for k, v in settings.items() if v is not None}
    return path
