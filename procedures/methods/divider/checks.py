"""What the divider comparison asks of its sources, what it refuses, and what it warns of."""

from ....analysis.quantities import format_quantity
from ...equipment.divider import DividerSpec
from ...equipment.meter import MeterSpec
from ...equipment.meter_errors import require_gain
from ...equipment.source import SourceSpec
from ...errors import RefusedError, require, require_dof
from ...safety.limits import Demand, envelope_of
from ...toolkit.pace import allotted_time
from ...toolkit.wiring.sheet import called
from .roles import Input, Setup, meter_of, nominal_of, rating_of
from .settings import Settings, level_text, meter_range
from .stages import Stage, calibrator_probe, stages_of

# Of a meter on its attenuated ranges.
_METER_OHMS = 10e6
# Dividers whose nominal scale factors are this near give readings that pass for each other's.
_ALIKE = 1.3


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    stages, key = stages_of(setup, settings), _level_key(settings)
    around = (setup.switch.name,) if setup.switch and not stages[0].live_switch else ()
    if stages[0].is_plain:
        highest = max(map(abs, settings.voltages))
        return (Demand(setup.supply, highest, stages[0].dividers, key, around=around),)
    asked: dict[str, list[tuple[SourceSpec, float]]] = {}
    narrower = []
    for stage in stages:
        highest, name = max(map(abs, stage.levels)), stage.reference.name
        probed = (one for one in stage.endangered if isinstance(one, SourceSpec))
        for source, volts in ((stage.source, highest), *((c, calibrator_probe(c)) for c in probed)):
            asked.setdefault(source.name, []).append((source, abs(volts)))
        place = ("reference", name)
        narrower.append(Demand(stage.source, highest, stage.dividers, key, only_with=place))
    most = (max(uses, key=lambda use: use[1]) for uses in asked.values())
    return (*(Demand(*use, setup.dividers, key, around=around) for use in most), *narrower)


def check(setup: Setup, settings: Settings) -> None:
    key = _level_key(settings)
    if len(set(settings.voltages)) < len(settings.voltages):
        raise RefusedError(key, "a level is named twice. To repeat it, add another step.")
    if 0 in settings.voltages:
        raise RefusedError(key, "0 V has no scale factor. Zeros are taken at every level.")
    _check_choice_of_references(setup, settings)
    stages = stages_of(setup, settings)
    for stage in stages:
        for volts in stage.levels:
            _check_level(stage, volts, key)
        _require_calibration(stage)
    if settings.is_stability:
        _check_stability(stages[0])


def hazards(setup: Setup, settings: Settings) -> tuple[str, ...]:
    found = []
    for stage in stages_of(setup, settings):
        if switch := stage.live_switch:
            found.append(
                "Under voltage and with no further question, the high-voltage switch that "
                f"{called(switch)} works will connect {called(*stage.added_later)}. Treat both "
                "sides of the switch as live throughout."
            )
        own = nominal_of(stage.reference)
        found += (
            f"No reading can tell {called(other)} from {called(stage.reference)}, which takes its "
            f"meter and its place. It bears only {format_quantity(rating_of(other), 'V')}: "
            "make sure that it is the one that is disconnected."
            for other in stage.unwatched
            if 1 / _ALIKE < other.nominal / own < _ALIKE and other.meter in stage.meters
        )
    return tuple(found)


def advice(setup: Setup, settings: Settings) -> tuple[str, ...]:
    stage = stages_of(setup, settings)[0]
    if not (setup.switch and stage.added_later) or stage.live_switch:
        return ()
    return (
        f"{setup.switch.name} is not rated to close under {level_text(settings.stability_level)}, "
        "so it stays out of the circuit, and the voltage is interrupted to add the cold divider.",
    )


def _check_choice_of_references(setup: Setup, settings: Settings) -> None:
    for one in setup.references:
        if not isinstance(one, DividerSpec) and not rating_of(one):
            message = f"a {one.model} is no reference. Name a divider, a voltmeter or a calibrator."
            raise RefusedError("model", message, one)
    names, key = [one.name for one in setup.references], "level_references"
    levels = [one.level for one in settings.level_references]
    for one in settings.level_references:
        if one.reference not in names:
            message = f"'{one.reference}' is not among the step's references: {', '.join(names)}."
            raise RefusedError(key, f"{message} Add it to other_references.")
        if one.level not in settings.voltages:
            raise RefusedError(key, f"{level_text(one.level)} is no level of the step. Correct it.")
        if levels.count(one.level) > 1:
            raise RefusedError(key, f"{level_text(one.level)} is named twice. Keep one.")


def _check_level(stage: Stage, volts: float, key: str) -> None:
    if objection := envelope_of(stage.source, stage.dividers).objection(volts):
        raise RefusedError(key, f"{objection} Leave it out, or correct the bench file.")
    for item in (stage.reference, *stage.setup.dividers):
        if abs(volts) > rating_of(item):
            rated = format_quantity(rating_of(item), "V")
            raise RefusedError(key, f"{item.name} is rated for {rated}. Stay within that.")
    for item in stage.inputs.values():
        _check_meter(item, volts, stage.settings)
    if isinstance(stage.reference, MeterSpec) and (most := stage.source.limits.current):
        amperes = abs(volts) * (1 / _METER_OHMS + sum(1 / d.resistance for d in stage.dividers))
        if amperes > most:
            raise RefusedError(
                key,
                f"at {level_text(volts)}, {stage.reference.name} and the dividers draw "
                f"{format_quantity(amperes, 'A', 2)}, which is beyond the current limit of "
                f"{stage.source.name}. Use a divider as the reference there.",
            )


def _check_meter(item: Input, volts: float, settings: Settings) -> None:
    meter, span = meter_of(item), meter_range(item, volts)
    if isinstance(item, DividerSpec):
        require(item, "high_range_load" if meter.is_attenuated(span) else "low_range_load")
    sign = 1 if volts > 0 else -1
    require_gain(meter, span, sign)
    if meter.stated_on("linearity", span, sign)[0] is None:
        require(meter, "linearity")
    if (shown := meter.driver.zero_error * span * nominal_of(item)) > settings.discharged / 2:
        raise RefusedError(
            "meter",
            f"at {level_text(volts)}, the zero of {meter.name} may pass for "
            f"{format_quantity(shown, 'V', 2)} on this divider, so it could not show that the "
            "circuit is discharged. Use a multimeter.",
            item,
        )


def _require_calibration(stage: Stage) -> None:
    reference = stage.reference
    if isinstance(reference, DividerSpec):
        require(reference, "scale_factor", "linearity")
        if not stage.settings.is_stability:
            require(reference, "self_heating", "time_constant")
        require_dof(reference, "drift")
    elif isinstance(reference, SourceSpec):
        require(reference, "gain", "stability", "offset")
    for meter in stage.meters:
        require(meter, "stability")
    for divider in stage.dividers:
        require_dof(divider, "output_resistance", "alpha")


def _check_stability(stage: Stage) -> None:
    settings = stage.settings
    if not isinstance(stage.reference, DividerSpec):
        message = f"a test of stability compares dividers, and {stage.reference.name} is none."
        raise RefusedError("test", f"{message} Name a reference divider.")
    if settings.stability_sets < 2:
        raise RefusedError("stability_duration", "is below stability_interval. Lengthen it.")
    set_time = settings.set_time(allotted_time(stage.meters, settings.nplc))
    if settings.stability_interval < set_time:
        raise RefusedError(
            "stability_interval",
            f"a set of readings takes {set_time:.0f} s. Lengthen it, or take fewer.",
        )


def _level_key(settings: Settings) -> str:
    return "stability_level" if settings.is_stability else "levels"
