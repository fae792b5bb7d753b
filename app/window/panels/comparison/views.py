"""A comparison's plots and tables, each chosen from a list."""

from collections.abc import Collection, Mapping

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from .....procedures.toolkit.charts import Chart
from ...backend.comparisons import PAIRS, Exhibit
from ...widgets import theme
from ...widgets.axes import grouped
from ...widgets.basic import STRETCH, Choice, Grid, Line, column, label, row
from ...widgets.plots import ChartView


def _offer(choice: Choice, names: Collection[str]) -> None:
    """What was chosen stays so, as long as there is such a thing."""
    options, chosen = list(names), choice.currentText()
    choice.offer(options, options.index(chosen) if chosen in options else 0)


class Plots(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._charts: Mapping[str, Chart] = {}
        self.choice, self.view = Choice(name="Plot"), ChartView()
        self.choice.activated.connect(self._draw)
        top = row(label("Plot", "quiet"), self.choice, STRETCH)
        self.setLayout(column(top, self.view, grow=self.view, gap=0))

    def offer(self, charts: Mapping[str, Chart]) -> None:
        self._charts = charts
        _offer(self.choice, charts)
        self._draw()

    def _draw(self) -> None:
        self.view.draw(self._charts[self.choice.currentText()])


class Tables(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._tables: Mapping[str, Exhibit] = {}
        self._outside: Collection[str] = ()
        self.choice, self.caption = Choice(name="Table"), Line(role="quiet")
        self.grid = Grid("The chosen table", stretch=None)
        self.choice.activated.connect(self._fill)
        top = row(label("Table", "quiet"), self.choice, self.caption, grow=self.caption)
        self.setLayout(column(top, self.grid, grow=self.grid, gap=4))

    def offer(self, tables: Mapping[str, Exhibit], outside: Collection[str]) -> None:
        """`outside` are the laboratories outside the reference."""
        self._tables, self._outside = tables, outside
        _offer(self.choice, tables)
        self._fill()

    def _fill(self) -> None:
        """Red where the report has it; among the pairs, grey outside the reference."""
        table, colours = self._tables[self.choice.currentText()], theme.current()
        (headings, rows), names = table.rows, table.text_columns
        wordy = {n for cells in rows for n, text in enumerate(cells) if text[:1].isalpha()}
        self.grid.numbers = [n for n in range(names, len(headings)) if n not in wordy]
        self.grid.clearContents()
        self.grid.fill(headings, [(*r[:names], *map(grouped, r[names:])) for r in rows])
        self.caption.setText(table.caption.replace("Red italics are", "In red:"))
        for number, place in table.marked:
            self.grid.cell(number, place).setForeground(QColor(colours.bad))
        for number, cells in enumerate(rows if table.title == PAIRS else ()):
            for place, other in enumerate(headings[1:], start=1):
                if cells[0] in self._outside or other in self._outside:
                    self.grid.cell(number, place).setBackground(QColor(colours.window))
