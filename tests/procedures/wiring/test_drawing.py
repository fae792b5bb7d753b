"""The sheet, the changes and the layout, on circuits of no procedure."""

import itertools
import json
import random
from xml.etree import ElementTree

import pytest
from support_wiring import assert_drawn_truly

from metrobench.app.plugin import Box, MeterSpec, Sheet, called
from metrobench.procedures.toolkit.wiring.instructions import instructions
from metrobench.procedures.toolkit.wiring.packing import packed, unpacked
from metrobench.procedures.toolkit.wiring.picture import Stroke, draw
from metrobench.procedures.toolkit.wiring.svg import svg_of


def circuit(*leads):
    """Each lead is two ends such as "a1", or "earth", and then its kind and voltage."""
    sheet = Sheet()
    for start, end, *others in leads:
        ends = [
            sheet.earth() if one == "earth" else sheet.terminal(Box(one[0], one[0]), one[1:])
            for one in (start, end)
        ]
        sheet.lead(*ends, *others)
    return sheet.schematic("test", "Test", "Wire it")


@pytest.mark.parametrize("seed", range(25))
def test_any_circuit_is_drawn_as_it_is_wired_without_hints(seed):
    dice = random.Random(seed)
    terminals = [f"{box}{n}" for box in "abcdefg"[: dice.randint(2, 7)] for n in range(5)]
    leads = dice.sample(list(itertools.combinations(terminals, 2)), dice.randint(1, 16))
    schematic = circuit(*leads)
    assert_drawn_truly(schematic, {lead.ends for lead in schematic.leads[::3]})


def test_a_change_is_listed_with_earth_on_first_and_off_last():
    old = circuit(("b0", "earth", "earth"), ("a1", "b1"), ("a2", "b2"), ("a3", "d3"), ("b4", "d4"))
    new = circuit(("a3", "d3"), ("a1", "c1"), ("c5", "d5"), ("c0", "earth", "earth"))
    steps = instructions(new, old.leads)
    assert steps.lines() == [
        "1. Add a lead from 0 of c to the earth point.",
        "2. Remove the lead from 2 of a to 2 of b.",
        "3. Remove the lead from 4 of b to 4 of d.",
        "4. Move the lead that comes from 1 of a: off 1 of b, onto 1 of c.",
        "5. Add a lead from 5 of c to 5 of d.",
        "6. Remove the lead from 0 of b to the earth point.",
        "Leads that are not listed stay as they are.",
    ]
    bands = [s for s in draw(new, steps.new_leads).shapes if isinstance(s, Stroke) and s.width == 7]
    assert sorted(band.ink for band in bands) == ["changed", "changed", "changed", "paper"]


def test_a_lead_for_a_low_voltage_is_not_kept_or_moved_for_a_high_one():
    low = circuit(("a1", "b1", "plain", 10), ("a2", "b2", "plain", 10))
    high = circuit(("a1", "b1", "plain", -1000), ("a2", "c2", "plain", 1000))
    tasks = instructions(high, low.leads).tasks
    assert [task.verb for task in tasks] == ["Remove", "Remove", "Add", "Add"]
    assert str(tasks[2]).endswith("(HIGH VOLTAGE, up to 1 kV).")
    assert [task.verb for task in instructions(low, high.leads).tasks] == ["Move"]


def test_high_voltage_reaches_every_lead_that_is_joined():
    schematic = circuit(("b1", "c1"), ("a1", "b1", "plain", 51), ("a2", "b2", "plain", 50))
    assert [lead.is_high_voltage for lead in schematic.leads] == [True, True, False]


def test_a_sheet_refuses_what_cannot_be_meant():
    with pytest.raises(ValueError, match="a lead with a voltage is earthed"):
        circuit(("a1", "b1", "plain", 1000), ("b1", "earth"))
    with pytest.raises(ValueError, match="joins nothing new"):
        circuit(("a1", "b1"), ("b1", "a1"))
    with pytest.raises(ValueError, match="not 'triax'"):
        circuit(("a1", "b1", "triax"))
    sheet = Sheet()
    sheet.terminal(Box("a", "a"), "Guard")
    with pytest.raises(ValueError, match="Guard of a has no lead"):
        sheet.schematic("test", "Test", "Wire it")


def test_names_are_the_operators_and_stay_text():
    def meter(name, description=""):
        return MeterSpec(name=name, model="HP 3458A", address="GPIB0::1", description=description)

    odd = meter('<b>&"x"', "very long " * 30)
    assert called(meter("dmm_in", "upper shelf"), meter("HP 3458A 2"), odd) == (
        'the HP 3458A “dmm in” (upper shelf), the “HP 3458A 2” and the HP 3458A “<b>&"x"”'
    )
    sheet = Sheet()
    sheet.join(sheet.port(odd, "input"), sheet.port(meter("電圧計 Ω" * 9), "input"))
    schematic = sheet.schematic("test", "a < b", "Wire it", meters=[odd])
    svg = ElementTree.fromstring(svg_of(assert_drawn_truly(schematic)))
    assert {odd.name, "a < b"} <= {element.text for element in svg}
    sent = json.loads(json.dumps(packed(schematic, schematic.leads[:1])))
    assert unpacked(sent) == (schematic, schematic.leads[:1])
    assert draw(unpacked(sent)[0]) == draw(schematic)
