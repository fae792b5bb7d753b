"""The report of a comparison."""

from pathlib import Path

from ...analysis.comparison.core import PointEvaluation
from ..comparing import Comparison, difference_unit, equivalence_table, reference_text
from .figures import BLUE, RED, new_plot
from .html import require_html, write_page


def write_comparison_report(comparison: Comparison, path: Path) -> None:
    require_html(path)
    points = [
        (point, reference_text(point), equivalence_table(point), _equivalence_plot(point))
        for point in comparison.points
    ]
    values = {"comparison": comparison, "simulated": comparison.simulated, "points": points}
    write_page("comparison.html", path, title=f"Comparison: {path.stem}", **values)


def _equivalence_plot(point: PointEvaluation) -> bytes:
    exponent, unit = difference_unit(point)
    scale = 10.0**-exponent
    with new_plot() as plot:
        axes, band = plot.axes[0], point.reference.U * scale
        axes.axhspan(-band, band, color=BLUE, alpha=0.12, lw=0)
        axes.axhline(0, color=BLUE, lw=1)
        for position, lab in enumerate(point.labs):
            style = {"color": BLUE} if lab.in_reference else {"color": RED, "mfc": "white"}
            axes.errorbar(position, lab.d * scale, lab.U_d * scale, fmt="o", capsize=3, **style)
        names = [lab.entry.lab for lab in point.labs]
        axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
        axes.set(xlim=(-0.5, len(names) - 0.5), ylabel=f"d ({unit})" if unit else "d")
        return plot.svg()
