"""A plot's right-click menu: copy or save its picture or its data."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QBuffer, QObject, QPoint, Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QApplication, QMenu, QWidget

from ...jobs import writing
from ..backend.viewing import plot_data
from ..state.workers import Lane
from ..widgets import dialogs, theme
from ..widgets.plots import ChartView, Plot

Job = tuple[Any, ...]
_SHARPNESS = 2


class PlotMenu(QObject):
    def __init__(
        self,
        plot: Plot,
        lane: Lane,
        beside: Callable[[], Path | None] = lambda: None,
        rows: Callable[[], Job] | None = None,
    ) -> None:
        """Files are offered `beside` that one. `rows` gives the job for data of no chart."""
        super().__init__(plot)
        self._plot, self._lane, self._beside, self._rows = plot, lane, beside, rows
        plot.canvas.menu_asked.connect(self._open)

    def _open(self, at: QPoint) -> None:
        menu = QMenu(self._plot)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Copy picture", lambda: QApplication.clipboard().setPixmap(self._picture()))
        menu.addAction("Save picture…", self._save_picture)
        menu.addAction("Copy data", self._copy_data)
        menu.addAction("Save data…", self._save_data)
        menu.addSeparator()
        menu.addAction("Show all", self._plot.canvas.show_all)
        menu.popup(at)

    def _picture(self) -> QPixmap:
        picture = QPixmap(self._plot.size() * _SHARPNESS)
        picture.setDevicePixelRatio(_SHARPNESS)
        picture.fill(theme.current().card)
        self._plot.render(picture, renderFlags=QWidget.RenderFlag.DrawChildren)
        return picture

    def _job(self) -> Job:
        if self._rows:
            return self._rows()
        assert isinstance(self._plot, ChartView)
        return plot_data.chart_rows, self._plot.chart

    def _copy_data(self) -> None:
        failed = dialogs.complaint(self._plot, "Nothing was copied")
        done = QApplication.clipboard().setText
        self._lane.submit(plot_data.clipboard_text, *self._job(), done=done, failed=failed)

    def _save_data(self) -> None:
        self._save("Save the data", "Text table (*.csv)", plot_data.save_rows, *self._job())

    def _save_picture(self) -> None:
        buffer = QBuffer()
        self._picture().save(buffer, "PNG")
        content = bytes(buffer.data().data())
        self._save("Save the picture", "Picture (*.png)", plot_data.save_bytes, content)

    def _save(self, title: str, kind: str, job: Callable[..., Any], *arguments: Any) -> None:
        def write(to: Path) -> None:
            failed = dialogs.complaint(self._plot, "Nothing was saved")
            done = lambda written: dialogs.show_written(self._plot, *written)  # noqa: E731
            self._lane.submit(writing, job, to, *arguments, done=done, failed=failed)

        beside = self._beside() or Path.home() / "plot"
        name = "-".join((beside.stem, *re.findall(r"[^\W_]+", self._plot.title.lower())))
        suggestion = beside.with_name(name + kind.rpartition("*")[2][:-1])
        dialogs.choose_target(self._plot, title, suggestion, kind, write)
