"""The key to a coded report, which only the pilot gets."""

import hashlib
from pathlib import Path

from ...comparisons.evaluate import Comparison
from ...documents.workbook import Sheet, write_workbook


def key_beside(comparison: Comparison, report: Path) -> Path | None:
    """Where the key goes. There is none for codes that the pilot has given."""
    is_needed = comparison.key and not comparison.plan.report.codes
    return report.with_name(f"{report.stem}-key.xlsx") if is_needed else None


def write_key(comparison: Comparison, path: Path) -> None:
    """A key with other codes is kept, for a draft may have gone out with them."""
    digest = hashlib.sha256(repr(comparison.key).encode()).hexdigest()[:16]
    sheet = Sheet("Key", [("lab", "code"), *comparison.key], (40, 16), header=True)
    write_workbook(path, [sheet], f"key {digest}")
