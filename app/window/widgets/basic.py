"""Small parts that every page is made of. Users' text is never taken for markup."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence

from PySide6.QtCore import QEvent, QPointF, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QSplitter,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..text.words import in_words

GAP = 8
STRETCH = None
Part = QWidget | QLayout | None
_MIDDLE = Qt.AlignmentFlag.AlignVCenter
_MESSAGES = ("problem", "warning", "bad", "note")
"""The roles of labels that show the product's messages, which are put in the window's words."""


def set_role(widget: QWidget, role: str) -> None:
    """The theme styles a widget by its role."""
    if (widget.property("role") or "") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        QApplication.sendEvent(widget, QEvent(QEvent.Type.StyleChange))  # for the new padding


def tip(text: str) -> str:
    return f"<p>{html.escape(text)}</p>".replace("\n", "<br>") if text else ""


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    widget = QLabel(in_words(text) if text and role in _MESSAGES else text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    if wrap:
        widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        widget.setMinimumWidth(40)  # or else one long path would widen the window
    return widget


def say(widget: QLabel, text: str, role: str | None = None) -> None:
    """A label that takes no room while it has nothing to say."""
    if role is not None:
        set_role(widget, role)
    widget.setText(in_words(text) if text and widget.property("role") in _MESSAGES else text)
    widget.setVisible(bool(text))


class Line(QLabel):
    """One line that ends in "…" where it does not fit, and never widens the window."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)

    def minimumSizeHint(self) -> QSize:
        return QSize(20, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        shown = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideRight, area.width() + 1
        )
        self.setToolTip("" if shown == self.text() else tip(self.text()))
        with QPainter(self) as painter:
            painter.setPen(self.palette().color(self.foregroundRole()))
            painter.drawText(area, self.alignment(), shown)


def button(text: str, action: Callable[[], object], role: str = "", hint: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.setToolTip(tip(hint))
    widget.setAutoDefault(False)
    widget.clicked.connect(lambda: action())
    return widget


def menu_button(text: str, actions: Mapping[str, Callable[[], object]]) -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", "menu")
    widget.setMenu(menu := QMenu(widget))
    for name, action in actions.items():
        menu.addAction(name.replace("&", "&&"), action)
    return widget


class Choice(QComboBox):
    def __init__(self, options: Iterable[str] = (), name: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToContents)
        self.setMaxVisibleItems(24)
        self.addItems(list(options))

    @property
    def options(self) -> list[str]:
        return [self.itemText(index) for index in range(self.count())]

    def offer(self, options: Sequence[str], chosen: int) -> None:
        """Quietly, and without disturbing an open list that has not changed."""
        with QSignalBlocker(self):
            if list(options) != self.options:
                self.clear()
                self.addItems(list(options))
            if self.currentIndex() != chosen:
                self.setCurrentIndex(chosen)

    def showPopup(self) -> None:
        # Qt's own delegate paints a menu, in which the theme's mark of the chosen row is lost.
        if not isinstance(self.itemDelegate(), QStyledItemDelegate):
            self.setItemDelegate(QStyledItemDelegate(self))
        super().showPopup()

    def minimumSizeHint(self) -> QSize:
        return super().minimumSizeHint().boundedTo(QSize(90, 100))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        x, y = self.width() - 12, self.height() / 2
        with QPainter(self) as painter:  # a style sheet could only take the arrow from a file
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(self.palette().placeholderText(), 1.5))
            painter.drawPolyline([QPointF(x - 4, y - 2), QPointF(x, y + 2), QPointF(x + 4, y - 2)])

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling through a form must not change its values


def _fill(layout: QBoxLayout, parts: Iterable[Part], grow: Part, margin: int, gap: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(gap)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))


def row(*parts: Part, grow: Part = None, margin: int = 0, gap: int = GAP) -> QHBoxLayout:
    _fill(layout := QHBoxLayout(), parts, grow, margin, gap)
    return layout


def column(*parts: Part, grow: Part = None, margin: int = 0, gap: int = GAP) -> QVBoxLayout:
    _fill(layout := QVBoxLayout(), parts, grow, margin, gap)
    return layout


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(*parts: Part, grow: Part = None, margin: int = 12, gap: int = GAP) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "card")
    frame.setLayout(column(*parts, grow=grow, margin=margin, gap=gap))
    return frame


def split(name: str, *parts: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    """Parts with their shares. The window remembers a splitter by its name."""
    splitter = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    splitter.setObjectName(name)
    splitter.setHandleWidth(GAP)
    splitter.setChildrenCollapsible(False)
    for widget, _ in parts:
        splitter.addWidget(widget)
    splitter.setSizes([100 * share for _, share in parts])
    return splitter


class Scrolled(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self._content: QWidget | None = None
        self._layout = column()
        self._ground = holding(self._layout)
        self._ground.setProperty("role", "scrolled")
        self.setWidget(self._ground)

    def hold(self, *parts: Part) -> None:
        """Each change of parent restyles all of a widget's children, so the parts have only one."""
        if old := self._content:
            self._layout.removeWidget(old)
            old.hide()
            old.deleteLater()  # later, for it may be what sent the signal
        self._content = content = QWidget(self._ground)
        content.setLayout(layout := column(*parts, STRETCH))
        layout.setContentsMargins(0, 0, GAP, 0)
        self._layout.addWidget(content)
        content.show()
        self.verticalScrollBar().setValue(0)


class Grid(QTableWidget):
    """A table to read. Ctrl+C copies the selected rows for a spreadsheet."""

    def __init__(self, name: str, stretch: int | None = 0, numbers: Sequence[int] = ()) -> None:
        super().__init__()
        self._stretch, self.numbers = stretch, numbers
        self.setAccessibleName(name)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(60)

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        with QSignalBlocker(self):
            self.setColumnCount(len(headings))
            self.setRowCount(len(rows))
            for place, heading in enumerate(headings):
                self.setHorizontalHeaderItem(place, self._item(heading, place))
            for number, cells in enumerate(rows):
                for place, text in enumerate(cells):
                    old = self.item(number, place)
                    if old is None or old.text() != text:
                        self.setItem(number, place, self._item(text, place))
        for place in range(len(headings)):
            if place == self._stretch:
                self.horizontalHeader().setSectionResizeMode(place, QHeaderView.ResizeMode.Stretch)
            else:
                self.resizeColumnToContents(place)

    def cell(self, number: int, place: int) -> QTableWidgetItem:
        item = self.item(number, place)
        assert item is not None
        return item

    def texts(self, number: int) -> list[str]:
        return [self.cell(number, place).text() for place in range(self.columnCount())]

    def selected_rows(self) -> list[int]:
        return sorted(index.row() for index in self.selectionModel().selectedRows())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            lines = ("\t".join(self.texts(number)) for number in self.selected_rows())
            QApplication.clipboard().setText("\n".join(lines))
        else:
            super().keyPressEvent(event)

    def _item(self, text: str, place: int) -> QTableWidgetItem:
        item = QTableWidgetItem(text)
        side = Qt.AlignmentFlag.AlignRight if place in self.numbers else Qt.AlignmentFlag.AlignLeft
        item.setTextAlignment(side | _MIDDLE)
        if place == self._stretch:
            item.setToolTip(tip(text))
        return item


def empty_state(title: str, text: str, *buttons: QPushButton) -> QFrame:
    """What a page shows until it has something to show."""
    lines = label(title, "title"), label(text, "quiet", wrap=True)
    for line in lines:
        line.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return card(STRETCH, *lines, row(STRETCH, *buttons, STRETCH), STRETCH, gap=12)
