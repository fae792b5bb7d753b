"""The present result, large enough to read from across the room."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ....analysis.quantities import prefix_exponent, prefixed
from ....analysis.rounding import deviation_scale, format_uncertainty, round_to_uncertainty
from ...sessions.summary import conditions_text, result_text, truth_text, value_text
from ..backend.frames import Analysis, Shown
from ..text.words import in_words
from ..widgets.axes import grouped
from ..widgets.basic import STRETCH, Choice, Line, column, row, set_role, tip


class Headline(QWidget):
    chosen = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._analysis = Analysis(-1, -1)
        self._wanted = ""
        self.step = Line(role="heading")
        self.name = Line()
        self.choice = Choice(name="Result")
        self.choice.textActivated.connect(self.choose)
        self.standing = Line(role="quiet")
        self.value = Line(role="waiting")
        self.details = Line(role="quiet")
        names = row(self.step, self.name, self.choice, self.standing, STRETCH)
        self.setLayout(column(names, self.value, self.details, gap=2))

    @property
    def shown(self) -> Shown | None:
        """The result that the operator chose; or else the first, or while running the newest."""
        results = self._analysis.shown
        newest = max(results, key=lambda one: round(one.result.measurand.ended), default=None)
        usual = results[0] if results and self._analysis.final else newest
        return next((one for one in results if one.result.name == self._wanted), usual)

    def choose(self, name: str) -> None:
        self._wanted = name
        self.show_analysis(self._analysis)
        self.chosen.emit()

    def show_analysis(self, analysis: Analysis) -> None:
        self._analysis = analysis
        shown, names = self.shown, [one.result.name for one in analysis.shown]
        self.choice.offer(names, names.index(shown.result.name) if shown else -1)
        self.choice.setVisible(len(names) > 1)
        self.name.setVisible(len(names) == 1)
        self.step.setText(analysis.title or "Result")
        set_role(self.value, "result" if shown else "waiting")
        if shown is None:
            self.standing.clear()
            self.value.setText("No result" if analysis.ended else "No result yet")
            self.details.setText(in_words(analysis.why_none))
            return
        result = shown.result
        self.name.setText(result.name)
        standing = "" if analysis.final else "provisional: the step has not finished"
        self.standing.setText("changed, not saved" if shown.before else standing)
        text = value_text(result.value, result.U, result.measurand.unit)
        self.value.setText(grouped(text) + "  ⚠" * bool(analysis.flags))
        parts = [result_text(result).removeprefix(text).lstrip(", ")]
        if result.measurand.unit == "V" and "/V" in parts[0]:
            parts[0] = parts[0].replace("U =", f"U = {format_uncertainty(result.U, 'V')} or", 1)
        if shown.before:
            parts.append(f"moved by {_difference(shown, shown.before.value, finely=True)}")
        elif shown.nominal:
            parts.append(f"{_difference(shown, shown.nominal)} from nominal")
        self.details.setText(grouped("   ·   ".join(parts)))
        truth = "" if shown.truth is None else truth_text(result, shown.truth)
        self.setToolTip(tip(f"{conditions_text(result)}\n{truth}".strip()))


def _difference(shown: Shown, origin: float, finely: bool = False) -> str:
    result = shown.result
    scale, unit = deviation_scale(result.measurand.unit, shown.nominal or 0.0)
    difference = (result.value - origin) * scale
    precision = min(abs(difference), result.U * scale) if finely else result.U * scale
    exponent = prefix_exponent(max(abs(difference), precision), unit)
    number = round_to_uncertainty(difference, precision, exponent)[0]
    return f"{'' if number.startswith('-') else '+'}{number} {prefixed(unit, exponent)}"
