"""The public names for writing a plug-in. See docs/plugins.md and docs/plugin-reference.md."""

from ..analysis.budget import (
    Budget,
    UncertainNumber,
    coverage_factor,
    unshared_uncertainty,
    unstated,
    within,
)
from ..analysis.coefficients.plateaux import Course, fit_plateaux, is_determined
from ..analysis.coefficients.terms import (
    ALPHA,
    BETA,
    BY_POWER,
    COEFFICIENT_UNITS,
    DRIFT,
    HYSTERESIS,
    LEVEL,
    Fit,
    UndeterminedError,
    correlation,
    turning_point,
)
from ..analysis.errors import suggest
from ..analysis.fields import (
    Advanced,
    Amperes,
    Celsius,
    Coefficient,
    Folded,
    Kelvins,
    LongText,
    Model,
    Names,
    Ohms,
    Parts,
    Ratio,
    Seconds,
    Uncertain,
    Unit,
    Volts,
    is_user_input,
)
from ..analysis.josephson import K_J, K_J_90, array_voltage
from ..analysis.quantities import format_duration, format_quantity, parse_quantity
from ..analysis.ratio import RatioSide, ResistanceRatio
from ..analysis.result import Measurand, Result
from ..analysis.type_a import Floats, Mean, allan_deviation, mean_of_cycles, reversal_amplitude
from ..drivers.bases.driver import NUMBER, Driver, exact
from ..drivers.bases.electrometer import Electrometer
from ..drivers.bases.source import SourceDriver
from ..drivers.errors import BusError, InstrumentError, NoReplyError, SourceTrippedError
from ..drivers.links.link import Framing
from ..drivers.roles import (
    MISSING,
    OVERLOAD,
    Ambient,
    Ammeter,
    BiasSource,
    CurrentSource,
    Flag,
    Meter,
    Ohmmeter,
    OhmsRange,
    Protected,
    RatedOhmmeter,
    RatioBridge,
    Reading,
    RelayBank,
    SelfCalibrating,
    Sensor,
    Source,
    Switch,
    Synchronisable,
    Synthesizer,
    Thermometer,
    Thermostat,
    Timing,
    VoltageSource,
    Voltmeter,
)
from ..procedures.equipment.ambient import (
    AMBIENT_UNITS,
    CONDITION_KEYS,
    AmbientSpec,
    ambient_conditions,
    ambient_input,
    ambient_mean,
    sensor_resolution,
)
from ..procedures.equipment.bath import BathSpec
from ..procedures.equipment.bath_controller import BathControllerSpec
from ..procedures.equipment.bridge import BridgeSpec, WarshawskySpec
from ..procedures.equipment.divider import DividerSpec
from ..procedures.equipment.hamon import Form, HamonSpec
from ..procedures.equipment.josephson_array import ARRAY_STEPS, ArraySpec, ArrayState, SubArray
from ..procedures.equipment.josephson_guards import bias_objection
from ..procedures.equipment.known_value import known_value_flags
from ..procedures.equipment.meter import (
    WIRING_TOLERANCE,
    MeterSpec,
    VoltmeterSpec,
    require_together,
    wiring_tolerance,
)
from ..procedures.equipment.meter_errors import MeterErrors, require_gain
from ..procedures.equipment.ratio_bridge import RatioBridgeSpec
from ..procedures.equipment.relay_switch import EARTH_PORT, RelaySwitchSpec, SwitchPort
from ..procedures.equipment.resistor import ResistorSpec
from ..procedures.equipment.sensor import SensorSpec
from ..procedures.equipment.source import CurrentSourceSpec, SourceSpec, VoltageSourceSpec
from ..procedures.equipment.switch import ScannerSpec, SwitchSpec
from ..procedures.equipment.thermometer import (
    ProbeSpec,
    ThermometerSpec,
    probe_input,
    probe_mean,
    probe_readings,
)
from ..procedures.equipment.ulca import UlcaSpec
from ..procedures.equipment.zener import ZenerOutput, ZenerSpec
from ..procedures.errors import (
    MeasurementError,
    NoResultError,
    RefusedError,
    StillLiveError,
    SuspectReadingError,
    dof_objection,
    require,
    require_dof,
)
from ..procedures.exposure import Corner, course_of, released_course, warmth
from ..procedures.items import InstrumentSpec, Limits, Needs, Spec, StandardSpec
from ..procedures.safety.limits import HIGH_VOLTAGE, Demand, envelope_of
from ..procedures.safety.source import apply_together
from ..procedures.safety.switch import GuardedSwitch
from ..procedures.toolkit.addresses import (
    Sighting,
    distinct,
    note_told_apart,
    proof_schematics,
    prove_alone,
    prove_on_source,
)
from ..procedures.toolkit.charts import TIME_AXIS, Chart, Curve, means_at
from ..procedures.toolkit.coefficients.evaluation import (
    NO_COEFFICIENT,
    estimates_of,
    fit_remarks,
    known_changes,
    settling_errors,
    stage_flags,
    term_result,
    without_idle_lines,
)
from ..procedures.toolkit.coefficients.stages import (
    Stages,
    StageSettings,
    is_done,
    next_group,
    take_stage,
)
from ..procedures.toolkit.cycles import averaging_remarks
from ..procedures.toolkit.josephson import (
    ArrayDrive,
    ArraySetup,
    array_drive_leads,
    check_array_power,
)
from ..procedures.toolkit.network.stages import Stage, stages_chart, stages_of, used_in
from ..procedures.toolkit.network.transfer import Compared, Transfer, beside
from ..procedures.toolkit.pace import allotted_time, reading_time, require_room
from ..procedures.toolkit.procedure import Expected, Procedure, Reduction, Series
from ..procedures.toolkit.ratio_bridge.blocks import BridgeBlocks
from ..procedures.toolkit.ratio_bridge.lines import MeasuredRatio, bridge_factor, measured_ratio
from ..procedures.toolkit.ratio_bridge.pair import BridgePair, BridgeSettings
from ..procedures.toolkit.ratio_bridge.taking import block_time, prove_scanner, take_block
from ..procedures.toolkit.repeats import Repeats
from ..procedures.toolkit.resistors import (
    Surroundings,
    correction_remarks,
    leakage_error,
    needs_air_temperature,
    slowest_absorption,
)
from ..procedures.toolkit.run import Run
from ..procedures.toolkit.sampling import POLARITY, Channel, Sampler
from ..procedures.toolkit.scaling.ratios import (
    InUse,
    compare_resistors,
    expected_of,
    ratio_of,
    ratio_record,
)
from ..procedures.toolkit.scaling.references import (
    REFERENCE,
    check_references,
    mean_of_references,
    reduce_against_each,
    reference_labels,
    references_of,
    with_each_reference,
)
from ..procedures.toolkit.selection import Selection, blocks_of, has_both_signs
from ..procedures.toolkit.settling import Settling
from ..procedures.toolkit.skew import skew_error
from ..procedures.toolkit.substitution.blocks import (
    FEWEST_BLOCKS,
    SIDE,
    SIDES,
    Substitution,
    bend_between,
)
from ..procedures.toolkit.substitution.comparison import Comparison, Measured
from ..procedures.toolkit.substitution.ohmmeter import OhmmeterPair, OhmmeterSettings
from ..procedures.toolkit.substitution.on_bridge import OnBridge
from ..procedures.toolkit.substitution.outcome import reduction_of, visits_chart
from ..procedures.toolkit.substitution.placing import (
    bath_parts,
    check_substitutes,
    draw_place,
    select_resistor,
)
from ..procedures.toolkit.wiring.common import alone_on_source, guarded_resistor, meters_on_source
from ..procedures.toolkit.wiring.schematic import Box, Schematic, Terminal
from ..procedures.toolkit.wiring.sheet import Pair, Sheet, called
from ..procedures.toolkit.zener.corrections import (
    check_zener_corrections,
    mains_flags,
    thermistor_reader,
    zener_result,
)
from ..procedures.toolkit.zener.cycles import (
    ZenerCycle,
    fit_cycle,
    floor_flags,
    floor_remark,
    scatter_of,
)
from ..procedures.toolkit.zener.detector import DetectorRanges
from ..procedures.toolkit.zener.opposition import (
    check_loop_channels,
    finish_opposition,
    opposition_leads,
    zener_output,
)
from ..recording.session import Column, RunRecord, Table
from ..sim.core.circuit import Circuit
from ..sim.core.device import Device
from ..sim.core.terminals import SourceTwin, VoltmeterTwin
from ..sim.core.twin import Hidden, Twin

__all__ = [
    "ALPHA",
    "AMBIENT_UNITS",
    "ARRAY_STEPS",
    "BETA",
    "BY_POWER",
    "COEFFICIENT_UNITS",
    "CONDITION_KEYS",
    "DRIFT",
    "EARTH_PORT",
    "FEWEST_BLOCKS",
    "HIGH_VOLTAGE",
    "HYSTERESIS",
    "K_J",
    "K_J_90",
    "LEVEL",
    "MISSING",
    "NO_COEFFICIENT",
    "NUMBER",
    "OVERLOAD",
    "POLARITY",
    "REFERENCE",
    "SIDE",
    "SIDES",
    "TIME_AXIS",
    "WIRING_TOLERANCE",
    "Advanced",
    "Ambient",
    "AmbientSpec",
    "Ammeter",
    "Amperes",
    "ArrayDrive",
    "ArraySetup",
    "ArraySpec",
    "ArrayState",
    "BathControllerSpec",
    "BathSpec",
    "BiasSource",
    "Box",
    "BridgeBlocks",
    "BridgePair",
    "BridgeSettings",
    "BridgeSpec",
    "Budget",
    "BusError",
    "Celsius",
    "Channel",
    "Chart",
    "Circuit",
    "Coefficient",
    "Column",
    "Compared",
    "Comparison",
    "Corner",
    "Course",
    "CurrentSource",
    "CurrentSourceSpec",
    "Curve",
    "Demand",
    "DetectorRanges",
    "Device",
    "DividerSpec",
    "Driver",
    "Electrometer",
    "Expected",
    "Fit",
    "Flag",
    "Floats",
    "Folded",
    "Form",
    "Framing",
    "GuardedSwitch",
    "HamonSpec",
    "Hidden",
    "InUse",
    "InstrumentError",
    "InstrumentSpec",
    "Kelvins",
    "Limits",
    "LongText",
    "Mean",
    "Measurand",
    "Measured",
    "MeasuredRatio",
    "MeasurementError",
    "Meter",
    "MeterErrors",
    "MeterSpec",
    "Model",
    "Names",
    "Needs",
    "NoReplyError",
    "NoResultError",
    "Ohmmeter",
    "OhmmeterPair",
    "OhmmeterSettings",
    "Ohms",
    "OhmsRange",
    "OnBridge",
    "Pair",
    "Parts",
    "ProbeSpec",
    "Procedure",
    "Protected",
    "RatedOhmmeter",
    "Ratio",
    "RatioBridge",
    "RatioBridgeSpec",
    "RatioSide",
    "Reading",
    "Reduction",
    "RefusedError",
    "RelayBank",
    "RelaySwitchSpec",
    "Repeats",
    "ResistanceRatio",
    "ResistorSpec",
    "Result",
    "Run",
    "RunRecord",
    "Sampler",
    "ScannerSpec",
    "Schematic",
    "Seconds",
    "Selection",
    "SelfCalibrating",
    "Sensor",
    "SensorSpec",
    "Series",
    "Settling",
    "Sheet",
    "Sighting",
    "Source",
    "SourceDriver",
    "SourceSpec",
    "SourceTrippedError",
    "SourceTwin",
    "Spec",
    "Stage",
    "StageSettings",
    "Stages",
    "StandardSpec",
    "StillLiveError",
    "SubArray",
    "Substitution",
    "Surroundings",
    "SuspectReadingError",
    "Switch",
    "SwitchPort",
    "SwitchSpec",
    "Synchronisable",
    "Synthesizer",
    "Table",
    "Terminal",
    "Thermometer",
    "ThermometerSpec",
    "Thermostat",
    "Timing",
    "Transfer",
    "Twin",
    "UlcaSpec",
    "Uncertain",
    "UncertainNumber",
    "UndeterminedError",
    "Unit",
    "VoltageSource",
    "VoltageSourceSpec",
    "Voltmeter",
    "VoltmeterSpec",
    "VoltmeterTwin",
    "Volts",
    "WarshawskySpec",
    "ZenerCycle",
    "ZenerOutput",
    "ZenerSpec",
    "allan_deviation",
    "allotted_time",
    "alone_on_source",
    "ambient_conditions",
    "ambient_input",
    "ambient_mean",
    "apply_together",
    "array_drive_leads",
    "array_voltage",
    "averaging_remarks",
    "bath_parts",
    "bend_between",
    "beside",
    "bias_objection",
    "block_time",
    "blocks_of",
    "bridge_factor",
    "called",
    "check_array_power",
    "check_loop_channels",
    "check_references",
    "check_substitutes",
    "check_zener_corrections",
    "compare_resistors",
    "correction_remarks",
    "correlation",
    "course_of",
    "coverage_factor",
    "distinct",
    "dof_objection",
    "draw_place",
    "envelope_of",
    "estimates_of",
    "exact",
    "expected_of",
    "finish_opposition",
    "fit_cycle",
    "fit_plateaux",
    "fit_remarks",
    "floor_flags",
    "floor_remark",
    "format_duration",
    "format_quantity",
    "guarded_resistor",
    "has_both_signs",
    "is_determined",
    "is_done",
    "is_user_input",
    "known_changes",
    "known_value_flags",
    "leakage_error",
    "mains_flags",
    "mean_of_cycles",
    "mean_of_references",
    "means_at",
    "measured_ratio",
    "meters_on_source",
    "needs_air_temperature",
    "next_group",
    "note_told_apart",
    "opposition_leads",
    "parse_quantity",
    "probe_input",
    "probe_mean",
    "probe_readings",
    "proof_schematics",
    "prove_alone",
    "prove_on_source",
    "prove_scanner",
    "ratio_of",
    "ratio_record",
    "reading_time",
    "reduce_against_each",
    "reduction_of",
    "reference_labels",
    "references_of",
    "released_course",
    "require",
    "require_dof",
    "require_gain",
    "require_room",
    "require_together",
    "reversal_amplitude",
    "scatter_of",
    "select_resistor",
    "sensor_resolution",
    "settling_errors",
    "skew_error",
    "slowest_absorption",
    "stage_flags",
    "stages_chart",
    "stages_of",
    "suggest",
    "take_block",
    "take_stage",
    "term_result",
    "thermistor_reader",
    "turning_point",
    "unshared_uncertainty",
    "unstated",
    "used_in",
    "visits_chart",
    "warmth",
    "wiring_tolerance",
    "with_each_reference",
    "within",
    "without_idle_lines",
    "zener_output",
    "zener_result",
]
