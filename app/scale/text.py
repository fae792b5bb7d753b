"""A scale in rows and sentences, for the terminal and for the report."""

from ...analysis.result import Result
from ...analysis.rounding import dof_text, format_result, round_to_uncertainty
from ...analysis.scale.evaluation import Scale
from ..documents.workbook import Number

Rows = tuple[tuple[str, ...], list[tuple[str, ...]]]
_MOST_BLIND_SPOTS = 3
# Lines below this part of a value's uncertainty are summed up in one row.
_SMALL = 0.03


def unit_of(scale: Scale) -> tuple[float, str]:
    """The factor and the unit in which this scale's uncertainties read best."""
    finest = min(result.u / result.value for result in scale.fit.values.values())
    is_fine = finest < 1e-7 and max(scale.fit.sizes) < 1e-5
    return (1e9, "nΩ/Ω") if is_fine else (1e6, "µΩ/Ω")


def opening(scale: Scale) -> str:
    day = f" The values hold on {scale.day}." if scale.day else ""
    counts = f"Standards: {len(scale.fit.values)}. Ratios: {len(scale.links)}."
    return f"Origin: {', '.join(scale.origins)}. {counts}{day}"


def verdict(scale: Scale) -> str:
    if scale.p is None:
        return "There is no loop, and so no χ²."
    degrees = f"{scale.dof} degree{'s' * (scale.dof > 1)} of freedom"
    return f"χ² = {scale.fit.chi2:.3f} with {degrees}, p = {scale.p:.2g}."


def value_table(scale: Scale) -> Rows:
    factor, unit = unit_of(scale)
    rows = [
        (
            name,
            format_result(result.value, result.U, "Ω"),
            _size(result.u / result.value * factor),
            f"{result.k:.2f}",
            ", ".join(
                ["origin"] * (name in scale.origins) + ["FLAGGED"] * bool(scale.flags_of(name))
            ),
        )
        for name, result in scale.fit.values.items()
    ]
    return ("Standard", "Value ± U (95 %)", f"u ({unit})", "k", ""), rows


def ratio_table(scale: Scale) -> Rows:
    (factor, unit), fit, rows = unit_of(scale), scale.fit, []
    for n, link in enumerate(scale.links):
        u, score = float(fit.sizes[n]), fit.scores[n]
        rows.append(
            (
                f"{scale.numbers[n]}. {link.name}" + " (flagged)" * bool(link.flags),
                Number(link.value, round_to_uncertainty(link.value, u * link.value)[0]),
                _size(u * factor),
                "" if score is None else _signed(float(fit.residuals[n]) * factor, u * factor),
                "in no loop" if score is None else Number(score, f"{score:+.1f}"),
                link.source,
            )
        )
    return ("Ratio", "Value", f"u ({unit})", f"Residual ({unit})", "Score", "Source"), rows


def loop_table(scale: Scale) -> Rows:
    factor, unit = unit_of(scale)
    rows = [
        (
            f"{number}. {scale.route(loop)}",
            ", ".join(str(scale.numbers[place]) for place, _ in loop.way),
            _signed(loop.closure * factor, loop.u * factor),
            _size(loop.u * factor),
            "OPEN" if loop.is_open else "closes",
        )
        for number, loop in enumerate(scale.fit.loops, start=1)
    ]
    return ("Loop", "Ratios", f"Closure ({unit})", f"u ({unit})", ""), rows


def blind_spots(scale: Scale) -> list[str]:
    (factor, unit), sentences = unit_of(scale), []
    for number, loop in enumerate(scale.fit.loops, start=1):
        named = [f"{name} ({_size(size * factor)} {unit})" for name, size in loop.blind_to]
        more = len(named) - _MOST_BLIND_SPOTS
        if listed := "; ".join(named[:_MOST_BLIND_SPOTS]) + f"; and {more} more" * (more > 0):
            sentences.append(f"Loop {number} cannot reveal what cancels around it: {listed}.")
    return sentences


def budget_table(scale: Scale, result: Result) -> Rows:
    factor, unit = unit_of(scale)
    per_ohm = factor / result.value

    def share(size: float) -> str:
        return f"{100 * (size / result.u) ** 2:.1f} %" if result.u else ""

    rows: list[tuple[str, ...]] = []
    small = [line for line in result.budget if line.contribution < _SMALL * result.u]
    small = small if len(small) > 1 else []
    for line in result.budget[: len(result.budget) - len(small)]:
        effect = line.sensitivity * line.u * per_ohm
        figures = (dof_text(line.dof), _signed(effect, abs(effect)), share(line.contribution))
        rows.append((line.quantity, line.evaluation, *figures))
    if rest := sum(line.contribution**2 for line in small) ** 0.5:
        rows.append((f"{len(small)} smaller lines", "", "", _size(rest * per_ohm), share(rest)))
    rows.append(("combined", "", dof_text(result.dof), _size(result.u * per_ohm), share(result.u)))
    return ("Cause", "Type", "dof", f"Effect ({unit})", "Share"), rows


def correlation_table(scale: Scale) -> Rows:
    names = list(scale.fit.values)
    rows = zip(names, scale.fit.correlations.tolist(), strict=True)
    return ("", *names), [(name, *(Number(r, f"{r:.2f}") for r in row)) for name, row in rows]


def _size(u: float) -> Number:
    return Number(u, round_to_uncertainty(0, u)[1])


def _signed(value: float, u: float) -> Number:
    text = round_to_uncertainty(value, u)[0]
    return Number(value, "+" * (float(text) > 0) + text)
