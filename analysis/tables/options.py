"""What settles an ambiguous table, and how large a table may be."""

from dataclasses import dataclass, replace
from typing import Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]
UncertaintyKind = Literal["standard", "expanded"]


@dataclass(frozen=True)
class TableOptions:
    """Each is None where the table is left to speak for itself."""

    __pydantic_config__ = {"extra": "forbid"}  # noqa: RUF012

    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    uncertainty: UncertaintyKind | None = None
    coverage_factor: float | None = None
    sheet: str | None = None
    header_line: int | None = None

    def over(self, defaults: "TableOptions") -> "TableOptions":
        """These options, and `defaults` where they are silent."""
        return replace(defaults, **{k: v for k, v in vars(self).items() if v is not None})


@dataclass(frozen=True)
class Limits:
    megabytes: int
    rows: int
    columns: int = 1000


DEFAULT_OPTIONS = TableOptions()
TABLE_LIMITS = Limits(megabytes=20, rows=100_000)
LOG_LIMITS = Limits(megabytes=250, rows=5_000_000)
