"""A run's channels, as the operator knows them."""

from .....procedures.catalogue import all_procedures
from .....procedures.equipment import ambient
from .....procedures.toolkit.sampling import POLARITY
from .....recording.session import Column, RunRecord, Table

_LONGEST_DESCRIPTION = 40
_FEW = 3


def main_channel(run: RunRecord) -> tuple[str, str]:
    """Its table and column, as far as the procedure names them."""
    procedure = all_procedures().get(run.procedure)
    table, _, column = (procedure.main_channel if procedure else "").partition("/")
    return table, column


def channels_of(run: RunRecord) -> dict[str, tuple[str, Column]]:
    """Each channel's table and column, by its title. The most telling comes first."""
    main_table, main_column = main_channel(run)

    def rank(item: tuple[str, Table]) -> tuple[float, ...]:
        """Until the main table has rows, the one that was last written to."""
        name, table = item
        age = -float(table["elapsed"][-1]) if len(table) else 0.0
        return not len(table), name != main_table, len(table) < _FEW, name == ambient.TABLE, age

    found = {}
    for name, table in sorted(run.tables.items(), key=rank):
        columns = [column for column in table.columns if column.kind == "reading"]
        where = "room" if name == ambient.TABLE else name
        is_plain = name == main_table or len(run.tables) == 1
        for column in sorted(columns, key=lambda column: column.name != main_column):
            title = f"{'' if is_plain else f'{where}: '}{_words(column, columns, name)}"
            title = title.replace("_", " ")
            found[title if is_plain else title[0].upper() + title[1:]] = (name, column)
    return found


def _words(column: Column, beside: list[Column], table: str) -> str:
    text = column.description
    is_telling = sum(other.description == text for other in beside) == 1 and table != ambient.TABLE
    return text if is_telling and 0 < len(text) <= _LONGEST_DESCRIPTION else column.name


def level_labels(run: RunRecord, table: Table) -> list[str]:
    """The columns that tell the levels of this table's readings apart."""
    procedure = all_procedures().get(run.procedure)
    names = procedure.level_labels if procedure else (POLARITY.name,)
    return [name for name in names if name in table]
