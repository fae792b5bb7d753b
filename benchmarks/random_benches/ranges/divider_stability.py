"""The divider's three tests of short-term stability, interrupted or connected live."""

from ..draft import Draft
from . import divider

PROCEDURE = "divider-stability"


def draw(draft: Draft) -> None:
    divider.draw(draft, {"stability": 1})
