"""A comparison's points as `compare --json` prints them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from ...analysis.comparison.alternatives import by_every_method, verdict
from ...analysis.comparison.core import PointEvaluation, Reference
from ...analysis.comparison.corrections import Corrected
from ...analysis.comparison.designs.common import Difference, Drift, JointFit
from ...analysis.comparison.evaluation import Point
from ...analysis.comparison.methods import TREE
from ...analysis.comparison.supplements.curves import StabilityTest
from ...analysis.comparison.supplements.series import ArtefactSeries

Document = dict[str, Any]


def point_document(point: Point, all_methods: bool) -> Document:
    labs = _labs(point)
    document = {
        **_pick(point, "point", "unit", "consistent"),
        "reference": _reference(point.reference) | _of_the_tree(point),
        "labs": labs,
        "pairs": [_pick(pair, "a", "b", "d", "u") for pair in point.pairs],
        "rounds": [_reference(r.reference) | _pick(r, "dropped", "reason") for r in point.rounds],
        "verdict": verdict(point),
    }
    if link := point.link:
        document["link"] = _pick(link, "value", "u")
        _add(labs, d_linked=link.d, u_d_linked=link.u_d)
    if full := point.full:
        _add(labs, u_d_full=full.u_d)
        _add(document["pairs"], u_full=tuple(pair.u for pair in full.pairs))
        if link:
            document["link"]["u_full"] = full.u_link
            _add(labs, u_d_linked_full=full.u_d_linked)
    if point.claims:
        document["claims"] = [vars(claim).copy() for claim in point.claims]
    if any(one.corrections for one in point.measurements):
        document["corrections"] = list(map(_corrected, point.measurements))
    if point.reduced.differences:
        document["artefacts"] = list(map(_difference, point.reduced.differences))
    if point.reduced.drifts:
        document["drifts"] = list(map(_drift, point.reduced.drifts))
    if point.reduced.joint:
        document["joint"] = _joint(point.reduced.joint)
    if point.correlated:
        document["correlated"] = point_document(point.correlated, all_methods=False)
    if all_methods:
        document["methods"] = {
            method: other
            and {
                "reference": _reference(other.reference) | _of_the_tree(other),
                "labs": _labs(other),
            }
            for method, other in by_every_method(point, with_tree=True).items()
        }
    return document


def supplements_document(
    stability: Sequence[StabilityTest], series: Sequence[ArtefactSeries]
) -> Document:
    found = {
        "curves": [
            {"test": test.name, **_pick(test, "time_unit", "unit"), "lab": curve.lab}
            | {"times": list(curve.times), "values": list(curve.values)}
            for test in stability
            for curve in test.curves
        ],
        "series": [
            _pick(artefact, "point", "artefact", "unit")
            | _pick(one, "lab", "stage", "mean", "std")
            | {"n": len(one.values) if one.stated_std is None else None}
            for artefact in series
            for one in artefact.series
        ],
    }
    return {key: rows for key, rows in found.items() if rows}


def _labs(point: PointEvaluation) -> list[Document]:
    labs = [
        _pick(lab.entry, "lab", "value", "u")
        | _pick(lab, "in_reference", "d", "u_d", "U_d", "En", "reason")
        for lab in point.labs
    ]
    if point.tree:
        u, expanded = zip(*((s.u, s.U) for s in point.tree.consensus.without_dark), strict=True)
        _add(labs, u_d_without_tau=u, U_d_without_tau=expanded)
    return labs


def _of_the_tree(point: PointEvaluation) -> Document:
    if not (tree := point.tree):
        return {}
    found, way = tree.consensus, tree.way
    keys = ("question", "statistic", "p", "level", "yes")
    document = {
        "leaf": tree.leaf if point.method == TREE else None,
        "recommended": way and way.leaf,
        "tests": way and [_pick(one, *keys) | {"asked": one in way.asked} for one in way.answers],
        "tau_interval": found.tau_interval and list(found.tau_interval),
        "location": found.location and dict(zip(("value", "u"), found.location, strict=True)),
        "bootstrap": found.bootstrap and _pick(found.bootstrap, "u", "U"),
    }
    return {key: value for key, value in document.items() if value is not None}


def _reference(reference: Reference) -> Document:
    tau = () if reference.tau is None else ("tau",)
    return _pick(reference, "value", "u", "U", "chi2", "dof", "p", *tau)


def _corrected(one: Corrected) -> Document:
    return _pick(one.before, "lab", "artefact", "unit") | {
        "date": _date(one.before.date),
        "measured": one.before.value,
        "corrections": dict(one.corrections),
        "u_corrections": one.u,
        **_pick(one.after, "value", "u"),
    }


def _difference(one: Difference) -> Document:
    return _pick(one, "lab", "artefact", "unit") | {
        "date": _date(one.date),
        **_pick(one.own, "value", "u"),
        "against": one.against.value,
        "u_against": one.against.u,
        "d": one.d.value,
        "u_d": one.d.u,
    }


def _drift(one: Drift) -> Document:
    steps = [{"date": _date(s.date)} | _pick(s, "value", "u", "reason") for s in one.steps]
    line = _pick(one, "value", "u", "slope", "u_slope")
    return {"artefact": one.artefact, "date": _date(one.date), **line, "steps": steps}


def _joint(fit: JointFit) -> Document:
    tests = _pick(fit, "drift", "without_biases", "link")
    residuals = [
        _pick(one.entry, "lab", "artefact")
        | {"date": _date(one.entry.date)}
        | _pick(one, "value", "u")
        for one in fit.residuals
    ]
    found = {name: test and _pick(test, "chi2", "dof", "p") for name, test in tests.items()}
    return found | {"residuals": residuals}


def _date(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat()


def _pick(source: object, *keys: str) -> Document:
    return {key: getattr(source, key) for key in keys}


def _add(rows: list[Document], **columns: tuple[float, ...]) -> None:
    for key, values in columns.items():
        for row, value in zip(rows, values, strict=True):
            row[key] = value
