"""Redraws the manual's circuits from the examples: python docs/figures.py"""

from pathlib import Path

from metrobench.app import plugin
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.procedures.toolkit.wiring.picture import draw
from metrobench.procedures.toolkit.wiring.svg import svg_of

FOLDER = Path(__file__).parent / "procedures" / "figures"
_EXAMPLES = Path(plugin.__file__).parent / "examples" / "sequences"
_LAST_CIRCUIT_OF = (
    "cjvs",
    "current-comparator",
    "divider",
    "divider-live",
    "divider-references",
    "hamon",
    "log",
    "pjvs",
    "pjvs-margins",
    "resistance-ratio",
    "substitution",
    "temperature-coefficient",
    "vi-reversal",
    "voltmeter-linearity",
    "warshawsky",
    "vi-reversal-switched",
    "wheatstone",
    "wheatstone-closure",
    "zener-bank",
    "zener-coefficients",
)


def figures() -> dict[str, str]:
    """The text of each file, by its name."""
    steps = {name: Sequence.read(_EXAMPLES / f"{name}.toml").steps[0] for name in _LAST_CIRCUIT_OF}
    circuits = {name: step.schematics[-1] for name, step in steps.items()}
    circuits |= {
        name: steps[name].schematics[0]
        for name in ("divider-references", "hamon", "wheatstone-closure")
    }
    circuits["vi-reversal-gains"] = steps["vi-reversal"].schematics[-2]
    return {f"{name}.svg": svg_of(draw(circuit)) for name, circuit in circuits.items()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in figures().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
