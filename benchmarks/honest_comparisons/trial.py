"""How often `compare` finds fault with an honest comparison. It should be 5 % of the time."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from metrobench.app.comparisons.evaluate import compare_files, comparison_document

from .draws import WITH_PARTS, WITH_TOTALS

SCENES = WITH_PARTS | WITH_TOTALS
_BAND, _JUDGED_FROM = (3.0, 7.0), 1000


def rates(folder: Path, scene: str, seeds: range) -> dict[str, float]:
    """In percent, of the laboratories or of the comparisons."""
    found: dict[str, list[bool]] = defaultdict(list)
    for seed in seeds:
        comparison = compare_files([SCENES[scene](seed).write(folder)])
        document: Any = comparison_document(comparison)
        (point,) = document["points"]
        # In a bilateral comparison, the pilot's d is zero by definition.
        labs = [lab for lab in point["labs"] if scene != "bilateral" or not lab["in_reference"]]
        found["|En| > 1"] += (abs(lab["En"]) > 1 for lab in labs)
        found["χ² fails"].append(point["rounds"][0]["p"] < 0.05)
        if "link" in point:
            found["linked |En| > 1"] += (abs(x["d_linked"]) > 2 * x["u_d_linked"] for x in labs)
        for name in ("drift", "link"):
            if test := point.get("joint", {}).get(name):
                found[f"{name} χ² fails"].append(test["p"] < 0.05)
    return {name: round(100 * math.fsum(hits) / len(hits), 1) for name, hits in found.items()}


def honesty_figures(folder: Path, seeds: range, only: str = "") -> dict[str, Any]:
    figures = {scene: rates(folder, scene, seeds) for scene in SCENES if scene.startswith(only)}
    problems = [
        f"{scene}: {name} in {rate} %"
        for scene in figures.keys() & WITH_PARTS.keys()
        for name, rate in figures[scene].items()
        if len(seeds) >= _JUDGED_FROM and not _BAND[0] <= rate <= _BAND[1]
    ]
    return {"comparisons of each": len(seeds), **figures, "problems": sorted(problems)}
