"""X/S = [(1 + 2u_X)/(1 − 2u_X)] / [(1 + 2u_S)/(1 − 2u_S)], with u the unbalance over E."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, within
from ....analysis.result import Result
from ....analysis.type_a import Floats, reversal_amplitude
from ....recording.session import RunRecord, Table
from ...equipment.meter_errors import MeterErrors
from ...errors import NoResultError
from ...toolkit.charts import Chart
from ...toolkit.cycles import averaging_remarks
from ...toolkit.procedure import Reduction
from ...toolkit.resistors import leakage_error
from ...toolkit.scaling.references import reduce_against_each, references_of
from ...toolkit.selection import Selection, blocks_of, has_both_signs
from ...toolkit.settling import Settling
from ...toolkit.substitution.blocks import SIDES, Substitution, bend_between
from ...toolkit.substitution.comparison import Measured
from ...toolkit.substitution.outcome import reduction_of, visits_chart
from .settings import Settings, Setup, ranges

_SLOWEST_CREEP = 5.0
# Of a shunt's value where that is only nominal, and in standard deviations of a cycle.
_SHUNT_TOLERANCE, _NO_ACCIDENT = 0.02, 8.0


class Visits(NamedTuple):
    """An entry for each stay of a resistor in the arm."""

    elapsed: Floats
    side: Floats
    block: Floats
    applied: Floats
    unbalance: Floats
    """Positive where the arm's resistance is high."""

    @classmethod
    def of(cls, rows: Table) -> "Visits":
        entries = []
        for visit in _each_visit(rows):
            applied, unbalance = (
                reversal_amplitude(visit["elapsed"], visit["polarity"], visit[name])
                for name in ("applied", "unbalance")
            )
            if not applied:
                raise NoResultError("The voltmeter does not follow the reversals.")
            unbalance *= visit["sign"][0] * math.copysign(1, applied)
            stamps = (visit["elapsed"].mean(), visit["side"][0], visit["block"][0])
            entries.append((*stamps, abs(applied), unbalance))
        return cls(*np.array(entries, dtype=float).reshape(-1, len(cls._fields)).T)

    @property
    def logs(self) -> Floats:
        """The logarithm of the arm's resistance over that at balance."""
        return 2 * np.arctanh(2 * self.unbalance / self.applied)


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    against_one = functools.partial(_against_one, settings=settings)
    return reduce_against_each(record, setup, "bridge", against_one)


def _against_one(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    rows = _usable(record, "bridge", settings, len(SIDES))
    used = rows.kept()
    if len(blocks := blocks_of(used)) < 2:
        raise NoResultError(" ".join(["Fewer than two cycles are usable.", *rows.remarks]))
    visits = Visits.of(used)
    found = Substitution.of(visits.elapsed, visits.side, visits.block, visits.logs)
    span = float(used["time"][0]), float(used["time"][-1])
    settling = _settling(rows, setup, settings)

    budget, resistor, reference = Budget(), setup.resistor, setup.reference
    ratio = found.ratio(budget, "scatter")
    ratio *= 1 + _voltage_errors(budget, record, setup, settings, used, visits)
    insulation = setup.scanner.insulation if setup.scanner else None
    ratio *= 1 + leakage_error(budget, resistor, reference, insulation)
    remedy = "Use shorter or thicker leads to the arm."
    ratio *= 1 + budget.type_b("lead resistance", within(setup.bridge.leads), remedy=remedy)
    ratio *= 1 + settling.error(budget)
    told, doubts = _shunt_proof(record, setup, settings, float(found.ratios.std(ddof=1)))

    def flags(result: Result) -> list[str]:
        return settling.flags("The bridge", result) + doubts

    volts = float(visits.applied.mean()) / 2
    measured = Measured(
        ratio,
        found.mean.estimate,
        np.array([block["time"].mean() for block in blocks.values()]),
        found.ratios,
        span,
        {"test_current_A": settings.voltage / resistor.nominal},
        [*rows.remarks, *averaging_remarks(found.mean), *told],
        {"bridge": rows.mask},
        flags,
    )
    return reduction_of(budget, record, measured, (resistor, reference), (volts, volts), setup.bath)


def charts(record: RunRecord, setup: Setup, _: Settings, reduction: Reduction) -> tuple[Chart]:
    visits = Visits(*np.empty((len(Visits._fields), 0)))
    if "bridge" in reduction.used:
        visits = Visits.of(record.tables["bridge"].select(reduction.used["bridge"]))
    names = setup.resistor.name, " and ".join(one.name for one in references_of(setup))
    return (visits_chart(visits.elapsed, visits.side, visits.logs, names),)


def _each_visit(rows: Table) -> Iterator[Table]:
    for block in blocks_of(rows).values():
        yield from (block.select(block["visit"] == visit) for visit in np.unique(block["visit"]))


def _usable(record: RunRecord, table: str, settings: Settings, visits: int) -> Selection:
    rows = Selection(record, table)
    rows.keep_good("applied", "unbalance")
    rows.keep_settled(rows.table["since_change"] >= settings.settling)
    rows.keep_blocks(
        lambda block: sum(map(has_both_signs, _each_visit(block))) == visits,
        "belong to cycles with too few good readings",
    )
    return rows


def _settling(rows: Selection, setup: Setup, settings: Settings) -> Settling:
    taken, is_used = rows.with_settling()
    keys = (len(SIDES) * taken["block"] + taken["visit"]) * 2 + (taken["polarity"] > 0)
    level = np.unique(keys, return_inverse=True)[1]
    means = np.bincount(level, taken["unbalance"] * is_used) / np.bincount(level, is_used)
    # The ratio is 4/E times the difference of two sides' means, and so twice their signed mean.
    signs = taken["side"] * taken["sign"] * np.sign(taken["applied"])
    excess = 8 * signs * (taken["unbalance"] - means[level]) / settings.applied
    usual = max(_SLOWEST_CREEP, (settings.settling + settings.readings * settings.interval) / 2)
    slowest = max(one.time_constant or usual for one in (setup.resistor, setup.reference))
    return Settling.of_reversals(taken, excess, is_used, slowest)


def _voltage_errors(
    budget: Budget, record: RunRecord, setup: Setup, settings: Settings, used: Table, visits: Visits
) -> UncertainNumber:
    """The meters' errors act only on the difference of the two resistors."""
    spans, times = ranges(setup, settings), (float(used["time"][0]), float(used["time"][-1]))
    applied = MeterErrors(budget, record, setup.voltmeter, spans[0], times, "applied voltage")
    unbalance = MeterErrors(budget, record, setup.detector, spans[1], times, "unbalance voltage")
    high, low = (float(visits.unbalance[visits.side == side].mean()) for side in (1, -1))
    gains = applied.gain() + applied.linearity(settings.applied) - unbalance.gain()
    half = 0.5 / settings.input_resistance
    gains += setup.bridge.nominal * budget.type_b("detector's load", within(half, half), "S")
    bend = bend_between(high, low, spans[1], setup.detector.linearity_on(spans[1]) / spans[1])
    remedy = "Use a reference that is nearer in value."
    volts = budget.type_b("unbalance voltage linearity", bend, "V", remedy=remedy)
    volts += unbalance.resolution(used["unbalance"])
    return 4 * (gains * (high - low) + volts) / float(visits.applied.mean())


def _shunt_proof(
    record: RunRecord, setup: Setup, settings: Settings, scatter: float
) -> tuple[list[str], list[str]]:
    """Its remarks and its flags. `scatter` is that of one cycle."""
    if not setup.shunt:
        return [], []
    rows = _usable(record, "shunt", settings, 2).kept() if "shunt" in record.tables else None
    if not rows:
        return [], [f"The proof with {setup.shunt.name} has no usable readings."]
    shunted, alone = Visits.of(rows).logs
    seen, expected = math.expm1(shunted - alone), setup.shunt_change
    told = (
        f"The shunt {setup.shunt.name} moved the arm by {1e6 * seen:+.3f} µΩ/Ω, and should move it "
        f"by {1e6 * expected:+.3f} µΩ/Ω."
    )
    if abs(seen - expected) <= _SHUNT_TOLERANCE * abs(expected) + _NO_ACCIDENT * scatter:
        return [told], []
    return [], [f"{told} The bridge's sensitivity is in doubt: check the shunt and the detector."]
