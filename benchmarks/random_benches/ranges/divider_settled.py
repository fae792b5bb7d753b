"""The divider's scale factor with settled timing."""

from ..draft import Draft
from . import divider

PROCEDURE = "divider-settled"


def draw(draft: Draft) -> None:
    divider.draw(draft, {"settled": 1})
