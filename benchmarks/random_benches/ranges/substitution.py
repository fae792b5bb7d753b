"""Substitution on an ohmmeter: 10 Ω to 1 MΩ, by scanner or by the operator."""

from ..draft import Draft
from ..resistors import draw_bath
from ..substitutes import (
    TEST_CURRENTS,
    draw_four_wire_scanner,
    draw_ohmmeter,
    draw_second_reference,
    draw_substitutes,
    draw_visits,
)

PROCEDURE = "substitution"


def draw(draft: Draft) -> None:
    chance = draft.chance
    ohms = chance.choice(list(TEST_CURRENTS))
    volts = ohms * TEST_CURRENTS[ohms]
    roles = draw_substitutes(draft, (ohms, ohms), (volts, volts))
    second = draw_second_reference(draft, ohms, volts)
    draft.roles(
        **roles,
        second_reference=second and second[0],
        meter=draw_ohmmeter(draft),
        bath=chance.happens(0.65) and draw_bath(draft),
        scanner=chance.happens(0.65) and draw_four_wire_scanner(draft, "RS", "RX", *second),
    )
    for _ in range(draft.step_count()):
        draft.step(draw_visits(draft, 15.0))
