"""Banks of one to five references with up to three unknowns, at 10 V or 1.018 V."""

import itertools

from ..draft import MAJOR, Draft
from ..zeners import draw_pair_roles, draw_pair_settings, draw_zener, of_output

PROCEDURE = "zener-bank"


def draw(draft: Draft) -> None:
    chance = draft.chance
    volts, is_on_mains = chance.among({10.0: 0.7, 1.018: 0.3}), chance.happens(0.6)
    references = [f"Z{n + 1}" for n in range(chance.among({1: 1, 2: 2, 3: 3, 4: 4, 5: 1}))]
    unknowns = [f"X{n + 1}" for n in range(chance.randint(len(references) < 2, 2))]
    check = ["C"] * chance.happens(0.2)
    names = [*references, *check, *unknowns]
    for channel, name in enumerate(names, 1):
        draw_zener(draft, name, channel, volts, is_on_mains)
    u = chance.decades(0.005, 0.3)
    for name in references:
        draft.date(name)
        value = volts * (1 + 1e-6 * chance.gauss(0, 10 if volts > 2 else 50))
        known = chance.uncertain(value, u * chance.uniform(0.7, 1.4), "V", "ppm")
        draft.table(name)["outputs"][0]["value"] = known
        drift = chance.signed(0.1 * volts, 1.5 * volts)
        known = chance.uncertain(drift, chance.decades(0.01, 0.2) * volts, "µV/year")
        of_output(draft, name, MAJOR, drift=known)
    draft.standard("bank", "zener bank", references=references)
    draft.table("bank").update({"check_standard": "C"} if check else {})
    if chance.happens(0.7):
        draft.table("bank")["correlation"] = chance.choice((0, 0.1, 0.5, 0.9))
    has_meter = not draft.leaves_out("thermistor_meter", MAJOR)
    draft.roles(bank="bank", unknowns=unknowns, **draw_pair_roles(draft, has_meter, True))
    settings = draw_pair_settings(draft, volts) | {"cycles": chance.choice((1, 1, 2, 2, 3))}
    if len(names) < 5 and chance.happens(0.2):
        pairs = [list(pair) for pair in itertools.permutations(names, 2)]
        settings["pairs"] = chance.sample(pairs, len(pairs)) + chance.sample(pairs, 2)
    draft.step(settings)
