"""What every page of the window offers."""

from PySide6.QtCore import QSettings


class Page:
    manual = "window.md"
    """Its place in the manual, which Help opens: a file under docs/, perhaps with "#heading"."""

    @property
    def procedure_in_view(self) -> str:
        """The name of the procedure that it shows, if any. Help then opens that one's page."""
        return ""

    def save_state(self) -> dict[str, object]:
        """What to remember until the window is next opened, by its key in the settings."""
        return {}

    def restore_state(self, stored: QSettings) -> None:
        """Any key may be missing."""
