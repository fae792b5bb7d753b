"""A run's further plots. One that has nothing to show, and never will, has no tab."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QTabWidget

from ....procedures.toolkit.charts import Chart
from ..backend.charts import ALLAN, FAILED
from ..backend.frames import Analysis
from ..widgets.basic import Choice
from ..widgets.plots import ChartView

_USUAL_SLOTS = 2


def has_points(chart: Chart) -> bool:
    return any(len(curve.x) for curve in chart.curves)


class ChartTabs(QTabWidget):
    def __init__(self, equip: Callable[[ChartView], object]) -> None:
        """`equip` is called with each plot, when it is made."""
        super().__init__()
        self._equip = equip
        self._analysis = Analysis(-1, -1)
        self._is_chosen = False
        self.allan, self.environment = ChartView(), ChartView()
        self.special: dict[str, ChartView] = {}
        self._slots: list[ChartView] = []
        self.quantity = Choice(name="Quantity of the environment")
        self.quantity.activated.connect(self._draw_environment)
        self.environment.add_control(self.quantity)
        for view, title in ((self.allan, ALLAN), (self.environment, "Environment")):
            self.addTab(view, title)
            equip(view)
        self._add_slots(_USUAL_SLOTS)  # now, for making a plot during a run would be felt
        self.tabBar().currentChanged.connect(self._notice_choice)

    def show_charts(self, analysis: Analysis, allan: Chart) -> bool:
        """Returns whether there is anything to see."""
        is_chosen = self._is_chosen and analysis.run == self._analysis.run
        self._analysis = analysis
        self._add_slots(len(analysis.special))
        titles = [chart.title for chart in analysis.special]
        self.special = dict(zip(titles, self._slots, strict=False))
        names = [chart.title for chart in analysis.environment]
        self.quantity.offer(names, min(max(self.quantity.currentIndex(), 0), len(names) - 1))
        self.quantity.setVisible(len(names) > 1)
        self._draw_environment()
        unused = [Chart("")] * (len(self._slots) - len(titles))
        charts = (*analysis.special, *unused, allan)
        for place, (view, chart) in enumerate(zip((*self._slots, self.allan), charts, strict=True)):
            note = chart.note or f"The plot “{chart.title}” will appear here."
            view.draw(replace(chart, note=note))
            self.setTabText(place, chart.title.replace("&", "&&"))
        drawn = [has_points(chart) or chart.title == FAILED for chart in charts]
        drawn.append(any(map(has_points, analysis.environment)))
        awaited = [place < len(titles) and not analysis.ended for place in range(len(drawn))]
        shown = [one or other for one, other in zip(drawn, awaited, strict=True)]
        for place, is_shown in enumerate(shown):
            if self.isTabVisible(place) != is_shown:
                self.setTabVisible(place, is_shown)
        if any(shown) and not (is_chosen and shown[self.currentIndex()]):
            self.setCurrentIndex((drawn if any(drawn) else shown).index(True))
        self._is_chosen = is_chosen
        return any(shown)

    def _notice_choice(self) -> None:
        self._is_chosen = True

    def _add_slots(self, count: int) -> None:
        for place in range(len(self._slots), count):
            self._slots.append(ChartView())
            self._equip(self._slots[place])
            self.insertTab(place, self._slots[place], "")

    def _draw_environment(self) -> None:
        charts = self._analysis.environment
        self.environment.draw(charts[self.quantity.currentIndex()] if charts else Chart(""))
