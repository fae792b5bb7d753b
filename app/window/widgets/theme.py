"""Light and dark. Data colours are Okabe and Ito's, which colour-blind people can tell apart."""

from dataclasses import asdict, dataclass
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    window: str
    card: str
    field: str
    line: str
    text: str
    quiet: str
    accent: str
    on_accent: str
    tint: str
    good: str
    warning: str
    warning_ground: str
    bad: str
    bad_ground: str
    discarded: str
    series: tuple[str, ...]
    """The first two are for positive and negative polarity."""

    def colour(self, number: int) -> str:
        return self.series[number % len(self.series)]


LIGHT = Theme(
    window="#f1f3f6",
    card="#ffffff",
    field="#ffffff",
    line="#d3d9e0",
    text="#1b2430",
    quiet="#5a6675",
    accent="#0b66a8",
    on_accent="#ffffff",
    tint="#e0edf8",
    good="#00694d",
    warning="#744a00",
    warning_ground="#fdf1d3",
    bad="#b3261e",
    bad_ground="#fce9e7",
    discarded="#b9c0c9",
    series=("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
)
DARK = Theme(
    window="#15191f",
    card="#1e242c",
    field="#161b21",
    line="#38424e",
    text="#e4e9ef",
    quiet="#9ba7b5",
    accent="#5cb3ee",
    on_accent="#0c1620",
    tint="#233a4e",
    good="#5fd0ab",
    warning="#f3cd7a",
    warning_ground="#3a2f15",
    bad="#ff9d94",
    bad_ground="#43211f",
    discarded="#56606c",
    series=("#56b4e9", "#e69f00", "#2fc39b", "#dd93bc", "#f0e442", "#ef7b2e"),
)
CHOICES = ("system", "light", "dark")

_STYLE = Template("""
QFrame[role=card] { background: $card; border: 1px solid $line; border-radius: 8px; }
QFrame[role=header] { background: $card; border-bottom: 1px solid $line; }
QLabel[role=quiet] { color: $quiet; }
QLabel[role=heading] { font-weight: 600; }
QLabel[role=title] { font-size: 13pt; font-weight: 600; }
QLabel[role=result] { font-size: 23pt; font-weight: 600; }
QLabel[role=waiting] { font-size: 23pt; color: $quiet; }
QLabel[role=overload], QLabel[role=high] { font-size: 23pt; font-weight: 600; color: $bad; }
QLabel[role=on] { font-size: 23pt; font-weight: 600; color: $warning; }
QLabel[role=good] { color: $good; }
QLabel[role=bad] { color: $bad; }
QLabel[role=warning], QLabel[role=problem], QLabel[role=note] {
    border-radius: 6px; padding: 5px 9px; }
QLabel[role=note] { color: $text; background: $tint; }
QLabel[role=warning] { color: $warning; background: $warning_ground; }
QLabel[role=problem] { color: $bad; background: $bad_ground; }
QLabel[role=simulated], QLabel[role=real] {
    font-weight: 700; border-radius: 6px; padding: 5px 12px; }
QLabel[role=simulated] { color: $accent; background: $tint; border: 2px dashed $accent; }
QLabel[role=real] { color: $card; background: $text; border: 2px solid $text; }
QLabel[role=live], QLabel[role=danger], QLabel[role=safe], QLabel[role=idle] {
    font-size: 11pt; font-weight: 700; padding: 0 12px; border-radius: 6px; }
QLabel[role=live] { color: #1b1400; background: #f5c431; }
QLabel[role=danger] { color: #ffffff; background: #b3261e; }
QLabel[role=safe] { color: $good; background: $window; font-weight: 400; }
QLabel[role=idle] { color: $quiet; background: $window; font-weight: 400; }
QPushButton { background: $card; border: 1px solid $line; border-radius: 6px; padding: 5px 12px; }
QPushButton:hover, QPushButton:checked { background: $tint; }
QPushButton:focus { border-color: $accent; }
QPushButton[role=primary] {
    background: $accent; color: $on_accent; border-color: $accent; font-weight: 600; }
QPushButton[role=primary]:focus, QPushButton[role=primary]:hover { border-color: $text; }
QPushButton:disabled { color: $discarded; background: $window; border-color: $line; }
QPushButton[role=off] {
    background: #b3261e; color: #ffffff; border-color: #b3261e; font-weight: 700;
    padding: 7px 16px; }
QPushButton[role=off]:hover, QPushButton[role=off]:pressed { background: #8f1c16; }
QPushButton::menu-indicator { subcontrol-position: right center; right: 6px; }
QPushButton[role=menu] { padding-right: 22px; }
QPushButton[role=small] { padding: 3px 8px; border-radius: 4px; }
QPushButton[role=fold] {
    border-color: transparent; padding: 3px 4px 3px 0; font-weight: 600; color: $accent; }
QPushButton[role=fold]:focus { border-color: $accent; }
QPlainTextEdit[role=entry] { background: $field; border: 1px solid $line; border-radius: 4px; }
QPlainTextEdit[role=entry]:focus { border-color: $accent; }
QCalendarWidget QTableView::item { padding: 0; }
QLineEdit { background: $field; border: 1px solid $line; border-radius: 4px; padding: 3px 5px; }
QLineEdit:focus { border-color: $accent; }
QLineEdit[role=invalid] { border-color: $bad; background: $bad_ground; }
Choice { background: $card; border: 1px solid $line; border-radius: 4px;
    padding: 4px 20px 4px 6px; combobox-popup: 0; }
Choice:focus { border-color: $accent; }
Choice::drop-down { border: none; width: 0; }
Choice QAbstractItemView { background: $card; border: 1px solid $line;
    selection-background-color: $tint; selection-color: $text; }
Choice QAbstractItemView::item { padding: 3px 4px; }
Choice QAbstractItemView::item:selected { background: $tint; color: $text; }
QTableView::item { padding: 0 5px; }
QTableView::item:selected { background: $tint; color: $text; }
QCheckBox::indicator:unchecked { width: 12px; height: 12px; border: 1px solid $quiet;
    border-radius: 2px; background: $field; }
QRadioButton::indicator:unchecked { width: 12px; height: 12px; border: 1px solid $quiet;
    border-radius: 7px; background: $field; }
QRadioButton::indicator:disabled { border-color: $line; }
QSlider { min-height: 18px; }
QSlider::groove { height: 6px; background: $line; border-radius: 3px; }
QSlider::sub-page { background: $accent; border-radius: 3px; }
QSlider::handle { width: 12px; margin: -5px 0; background: $card; border: 2px solid $accent;
    border-radius: 8px; }
QTabWidget::pane { border: none; }
QTabBar::tab { color: $quiet; background: transparent; padding: 4px 10px;
    border-bottom: 2px solid transparent; }
QTabBar::tab:hover { color: $text; }
QTabBar::tab:selected { color: $text; border-bottom-color: $accent; }
QTabBar[role=pages] { font-size: 11pt; }
QTabBar[role=pages]::tab { padding: 12px 9px; border-bottom-width: 3px; }
QTableView, QListWidget, QPlainTextEdit { background: $card; border: none; outline: none;
    selection-background-color: $tint; selection-color: $text; }
QListWidget::item { padding: 6px; border-radius: 5px; }
QListWidget::item:selected { background: $tint; color: $text; }
QHeaderView { background: $card; }
QHeaderView::section, QTableCornerButton::section { color: $quiet; background: $card;
    border: none; border-bottom: 1px solid $line; padding: 3px 8px; }
QProgressBar { background: $line; border: none; border-radius: 3px; max-height: 6px; }
QProgressBar::chunk { background: $accent; border-radius: 3px; }
QScrollArea, QWidget[role=scrolled] { background: $card; border: none; }
QScrollBar { background: transparent; }
QScrollBar:vertical { width: 10px; }
QScrollBar:horizontal { height: 10px; }
QScrollBar::handle { background: $discarded; border-radius: 3px; margin: 2px;
    min-height: 24px; min-width: 24px; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page, QSplitter::handle { background: transparent; }
QFileDialog QToolButton { background: #d3d9e0; border-radius: 4px; padding: 2px; }
QMenuBar { background: $card; }
QStatusBar { color: $quiet; }
QToolTip { color: $text; background: $card; border: 1px solid $line; padding: 4px; }
""")
_current = LIGHT


def current() -> Theme:
    return _current


def apply(choice: str) -> None:
    """Every widget that has a `restyle` method is told."""
    global _current
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme = DARK if choice == "dark" or (choice == "system" and system_is_dark) else LIGHT
    if theme is _current and application.styleSheet():
        return
    _current = theme
    if not application.styleSheet():
        application.setStyle("Fusion")
    application.setPalette(_palette(theme))
    application.setStyleSheet(_STYLE.substitute(asdict(theme)))
    for widget in application.allWidgets():
        if restyle := getattr(widget, "restyle", None):
            restyle()


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.card), QColor(theme.window))
    for colour, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.field, (role.Base,)),
        (theme.card, (role.Button, role.ToolTipBase)),
        (theme.window, (role.Window, role.AlternateBase)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        (theme.on_accent, (role.HighlightedText,)),
        (theme.quiet, (role.PlaceholderText,)),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(theme.discarded))
    return palette
