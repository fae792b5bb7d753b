"""The hierarchical models of NIST's Decision Tree, on twenty results with degrees of freedom."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from metrobench.app import api

from .rows import Row, Size, benchmark, timed

_LIMITS = {"gauss": 2.0, "laplace": 2.0, "skew": 15.0}


@benchmark
def consensus(folder: Path, size: Size) -> Iterator[Row]:
    random, count = np.random.default_rng(1), 4 if size.tiny else 20
    u, dof = random.uniform(0.3, 3, count), random.integers(2, 30, count)
    values = random.normal(0, np.hypot(u, 2))
    rows = (f"L{n},{values[n]:.3f},{u[n]:.3f},{dof[n]}" for n in range(count))
    table = folder / "results.csv"
    table.write_text("\n".join(["lab,value,u,dof", *rows]), encoding="utf-8")
    for model, limit in _LIMITS.items():
        work = partial(api.compare, table, method=f"hierarchical-{model}")
        (time,) = size.best_of_each(partial(timed, work), repeats=3)
        title = f"Twenty results, {model.capitalize()} model"
        yield Row(title, f"{time:.2f} s", f"{limit:g} s", time / limit, at_most=1)
