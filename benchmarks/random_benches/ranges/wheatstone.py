"""The Wheatstone balance: 10 MΩ to 10 TΩ, against 1 to 1/1000 of that, at 10 V to 1000 V."""

from collections.abc import Mapping

from metrobench.sim.laboratory import Laboratory

from ..chance import text
from ..draft import MINOR, Draft
from ..instruments import draw_autocal, draw_calibrator, draw_meter, gain_of, meter_models
from ..resistors import (
    absorbed,
    draw_absorption,
    draw_resistor,
    draw_thermometers,
    draw_timing,
    tail,
)

PROCEDURE = "wheatstone"
_OHMS = {1e7: 1, 1e8: 2, 1e9: 3, 2.04e9: 1, 1e10: 3, 1e11: 2, 1e12: 2, 1e13: 0.5}


def draw(draft: Draft, sizes: Mapping[float, float] = _OHMS) -> None:
    chance = draft.chance
    ohms, ratio = chance.among(sizes), chance.among({1: 2, 0.1: 4, 0.01: 3, 0.001: 0.5})
    reference = ratio * (2e9 if ohms == 2.04e9 else ohms)
    levels = [v for v in (10, 20, 50, 100, 200, 500, 1000) if 1e-10 <= v / ohms <= 2e-5]
    volts, detection = chance.choice(levels), chance.among({"current": 0.7, "voltage": 0.3})
    roles = {
        "resistor": draw_resistor(draft, "RX", ohms, volts, is_reference=False),
        "reference": draw_resistor(draft, "RS", reference, volts * ratio, is_reference=True),
        "detector": _detector(draft, detection, reference),
        "bridge": _bridge(draft),
    }
    are_metered = chance.happens(0.65)
    models = meter_models(draft, 2, volts)
    for arm, level, model in zip(
        ("unknown", "reference"), (volts, volts * ratio), models, strict=True
    ):
        source = roles[f"{arm}_source"] = draw_calibrator(draft, f"{arm}_source", level)
        draft.table(source)["gain"] = gain_of(draft, (0.5, 5))
        if are_metered != chance.happens(0.1):
            roles[f"{arm}_meter"] = draw_meter(draft, f"{arm}_meter", model)
    if not {"unknown_meter", "reference_meter"} <= roles.keys() and chance.happens(0.55):
        meter = roles["calibrating_meter"] = draw_meter(draft, "calibrating_meter", models[0])
        draft.optional(meter, MINOR, self_heating=chance.limit((0.3, 12), "ppm"))
    references = ("RS", "RS2")[: 1 + chance.happens(0.25)]
    for name in references[1:]:
        roles["second_reference"] = draw_resistor(draft, name, reference, volts * ratio, True)
    draft.roles(**roles)
    draw_thermometers(draft, "RX", *references)
    needed = draw_absorption(draft, "RX", ohms)
    needed = max(needed, *(draw_absorption(draft, name, reference) for name in references))
    farads = chance.decades(30e-12, 500e-12)
    draft.hide("bridge", capacitance=text(farads, "F"))
    lag = farads * reference / (1 + ratio) if detection == "voltage" else 0.0
    for share in (1, 0.5)[: draft.step_count()]:
        _step(draft, share * volts, detection, max(needed, 12 * lag), lag)


def _step(draft: Draft, volts: float, detection: str, needed: float, lag: float) -> None:
    chance = draft.chance
    settings, settling, dwell = draw_timing(draft, needed, 4)
    cycles = chance.randint(2, 3) if draft.slips(0.4) else chance.randint(4, 8)
    roles = draft.bench["roles"][PROCEDURE]
    references = [roles[role] for role in ("reference", "second_reference") if role in roles]
    cycles = max(cycles, 2 * len(references))
    # Where a run may outlast the sources' calibration, `check` advises this.
    if "calibrating_meter" in roles and (chance.happens(0.3) or 8 * cycles * dwell > 12 * 3600):
        settings["recheck_sources"] = True
    settings |= {"voltage": text(volts, "V"), "detection": detection, "cycles": cycles}
    step_settling = max(8.0, 6 * lag, needed * chance.choice((0, 0.5, 1)))
    if draft.slips(0.2):
        step_settling *= chance.decades(0.1, 0.7)
        draft.doubt("hurried approach to null")
    settings["step_settling"] = text(step_settling, "s", 3)
    if chance.happens(0.4):
        tolerance = chance.decades(10, 200)
        settings["null_tolerance"] = text(tolerance, "ppm")
        settings["trial_step"] = text(tolerance * chance.uniform(3, 20), "ppm")

    def residue(lab: Laboratory) -> float:
        unknown, *others = (absorbed(lab, name, settling, dwell) for name in ("RX", *references))
        return max(abs(unknown - other) for other in others) + (
            1e-3 * tail(lag, settling, dwell) if lag else 0.0
        )

    draft.step(settings, residue)


def _detector(draft: Draft, detection: str, reference: float) -> str:
    models = {"Keithley 6517B": 3, "Keithley 6514": 2}
    if detection == "voltage" and reference <= 1e8:
        models |= {"HP 3458A": 1, "Agilent 34420A": 1}
    model = draft.chance.among(models)
    draft.instrument("detector", model, gain={"half_width": draft.chance.limit((0.1, 2), "%")})
    if detection == "voltage":
        draft.table("detector")["clamp"] = "100 V"
    draw_autocal(draft, "detector")
    return "detector"


def _bridge(draft: Draft) -> str:
    spans = {"closure": (0.1, 3), "leakage": (0.05, 2), "source_drift": (0.2, 3)}
    spans["source_linearity"] = (0.05, 1)
    limits = {key: draft.chance.limit(span, "ppm") for key, span in spans.items()}
    return draft.instrument("bridge", "dual-source bridge", **limits)
