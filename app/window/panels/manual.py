"""The manual, in a window of its own. It needs no network."""

from collections.abc import Iterator
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QPainter,
    QTextBlock,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextTable,
)
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from ..backend import manual
from ..backend.manual import ManualPage, Topic
from ..state.workers import Lane, Latest
from ..widgets import dialogs, theme
from ..widgets.basic import STRETCH, button, card, column, holding, row

_PICTURE_WIDTH = 720
_SHARPNESS = 2


class _Text(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.pictures: dict[str, bytes] = {}
        self.setOpenLinks(False)
        self.setAccessibleName("The manual's page")
        self.setFrameShape(self.Shape.NoFrame)
        self.document().setDocumentMargin(14)

    def loadResource(self, kind: int, name: Any) -> Any:
        """Only what came with the page, so that this thread opens no file."""
        content = self.pictures.get(name.toString(), b"")
        if not name.toString().endswith(".svg"):
            image = QImage.fromData(content)
            if image.width() > _PICTURE_WIDTH:
                ratio, smooth = self.devicePixelRatio(), Qt.TransformationMode.SmoothTransformation
                image = image.scaledToWidth(round(_PICTURE_WIDTH * ratio), smooth)
                image.setDevicePixelRatio(ratio)
            return image
        drawing = QSvgRenderer(content)
        size = drawing.defaultSize()
        size *= _SHARPNESS * min(1.0, _PICTURE_WIDTH / max(size.width(), 1))
        image = QImage(size, QImage.Format.Format_RGB32)
        image.fill("white")  # figures are drawn for paper
        with QPainter(image) as painter:
            drawing.render(painter)
        image.setDevicePixelRatio(_SHARPNESS)
        return image

    def blocks(self) -> Iterator[QTextBlock]:
        block = self.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def show_page(self, page: ManualPage) -> None:
        self.pictures, document, colours = page.pictures, self.document(), theme.current()
        document.clear()
        document.setLayoutEnabled(False)
        features = QTextDocument.MarkdownFeature
        document.setMarkdown(page.text, features.MarkdownDialectGitHub | features.MarkdownNoHTML)
        headings = {}
        for block in self.blocks():
            shape, cursor = block.blockFormat(), QTextCursor(block)
            if shape.headingLevel():
                headings.setdefault(manual.anchor_of(block.text()), block)
                shape.setTopMargin(18)
                shape.setBottomMargin(8)
            elif shape.nonBreakableLines() or shape.hasProperty(shape.Property.BlockCodeFence):
                shape.setBackground(QColor(colours.window))
                shape.setNonBreakableLines(False)
            cursor.setBlockFormat(shape)
        for table in document.rootFrame().childFrames():
            if isinstance(table, QTextTable):
                shape = table.format()
                shape.setBorder(1)
                shape.setBorderCollapse(True)
                shape.setBorderBrush(QColor(colours.line))
                shape.setCellPadding(5)
                shape.setTopMargin(8)
                shape.setBottomMargin(8)
                table.setFormat(shape)
        if heading := headings.get(page.anchor):
            cursor, mark = QTextCursor(heading), QTextCharFormat()
            cursor.movePosition(cursor.MoveOperation.NextCharacter, cursor.MoveMode.KeepAnchor)
            mark.setAnchor(True)
            mark.setAnchorNames([page.anchor])
            cursor.mergeCharFormat(mark)
        document.setLayoutEnabled(True)
        self.moveCursor(QTextCursor.MoveOperation.Start)
        self.scrollToAnchor(page.anchor)


class Manual(QDialog):
    def __init__(self, parent: QWidget, lane: Lane) -> None:
        super().__init__(parent)
        self.setWindowTitle("The metrobench manual")
        self.page: ManualPage | None = None
        self._topics: list[Topic] = []
        self._listed: list[Topic] = []
        self._trail: list[str] = []
        self._home = ""
        failed = dialogs.complaint(self, "The manual cannot be shown")
        self._reader = Latest(lane, self._take, failed)
        self.text, self.contents = _Text(), QListWidget()
        self.text.anchorClicked.connect(self._follow)
        self.contents.setAccessibleName("Contents")
        self.contents.setWordWrap(True)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.contents.currentRowChanged.connect(self._choose)
        self.search = QLineEdit(placeholderText="Search the manual")
        self.search.setAccessibleName("Search the manual")
        self.search.textChanged.connect(self._list)
        self.back = button("‹ Back", self._go_back)
        self.home = button("This page of the window", lambda: self.go(self._home))
        side = holding(column(self.search, self.contents, grow=self.contents))
        side.setFixedWidth(240)
        text = card(self.text, margin=4)
        body = column(
            row(self.back, self.home, STRETCH, button("Close", self.close)), text, grow=text
        )
        self.setLayout(row(side, body, grow=body, margin=10))
        self.resize(1080, 640)
        lane.submit(manual.topics, done=self._take_topics, failed=failed)

    def restyle(self) -> None:
        if self.page:
            self.text.show_page(self.page)

    def open_at(self, place: str, procedure: str = "") -> None:
        self._home = place
        self.go(place, procedure)
        self.show()
        self.raise_()
        self.activateWindow()
        self.text.setFocus()

    def go(self, place: str, procedure: str = "") -> None:
        self._reader.ask(manual.page, place, procedure)

    def _take(self, page: ManualPage) -> None:
        self.page, place = page, f"{page.name}#{page.anchor}".rstrip("#")
        self._trail += [place] * (self._trail[-1:] != [place])
        self.back.setEnabled(len(self._trail) > 1)
        self.home.setEnabled(place != self._home)
        self.text.show_page(page)
        if not page.anchor and (words := self.search.text().split()):
            self.text.find(words[0])
        self._list()

    def _take_topics(self, topics: list[Topic]) -> None:
        self._topics = topics
        self._list()

    def _list(self) -> None:
        words = self.search.text().casefold().split()
        listed = [topic for topic in self._topics if all(word in topic.words for word in words)]
        names = [topic.name for topic in listed]
        self.contents.blockSignals(True)
        if listed != self._listed:
            self._listed = listed
            self.contents.clear()
            self.contents.addItems(
                [topic.title for topic in listed] or ["No page has these words."]
            )
        name = self.page.name if self.page else ""
        self.contents.setCurrentRow(names.index(name) if name in names else -1)
        self.contents.blockSignals(False)

    def _choose(self, number: int) -> None:
        if 0 <= number < len(self._listed):
            self.go(self._listed[number].name)

    def _follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        elif self.page:
            self.go(manual.linked(self.page.name, link.toString()))

    def _go_back(self) -> None:
        del self._trail[-1]
        self.back.setEnabled(False)
        self.go(self._trail[-1])
