"""The dialogs for other programs' tables."""
