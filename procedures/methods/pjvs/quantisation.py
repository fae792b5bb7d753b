"""The flat-spot check against the standard, on the null detector."""

from collections.abc import Sequence

from ...toolkit.arrays.quantisation import DITHER_LEVELS as LEVELS
from ...toolkit.arrays.quantisation import DitherVisit as Visit
from ...toolkit.arrays.quantisation import FlatnessVerdict, judge_flatness
from .settings import Settings, Setup

__all__ = ["LEVELS", "Visit", "judge"]


def judge(visits: Sequence[Visit], setup: Setup, settings: Settings) -> FlatnessVerdict:
    return judge_flatness(visits, setup.array, settings.dither, settings.null)
