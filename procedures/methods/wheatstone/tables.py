"""What the Wheatstone balance records."""

import enum

from ....recording.session import Column
from ...toolkit.sampling import POLARITY

READINGS, APPROACH, SOURCES = "balance", "approach", "sources"
# The names of the blocks in which the sources are read.
CALIBRATION, RECHECK = "source calibration", "source recheck"
# The notes of what the search found, with each reference.
SEARCHES = ("search", "second search")


class Stage(enum.IntEnum):
    """The numbers are stored in session files."""

    ZERO = 0
    APPROACH = 1
    BALANCE = 2
    TRIAL = 3


_SET_POINTS = (
    Column("unknown_set", "V", "Set point of the unknown's source, as read back"),
    Column("reference_set", "V", "Set point of the reference's source, as read back"),
)
LABELS = (
    Column("stage", "", "0 circuit zero, 1 approach to null, 2 balance, 3 trial step", "integer"),
    POLARITY,
    *_SET_POINTS,
)
CALIBRATION_LABELS = (
    Column("source", "", "0 the unknown's source, 1 the reference's", "integer"),
    Column("range", "V", "The meter's range"),
    Column("cycle", "", "Of reversals, or -1 while the leads are proved", "integer"),
    POLARITY,
    Column("set", "V", "Set point of the source, as read back"),
)
APPROACH_COLUMNS = (
    POLARITY,
    Column("step", "", "Corrections made so far in this approach", "integer"),
    *_SET_POINTS,
    Column("unbalance", "", "Relative excess of the unknown's current over the reference's"),
)
