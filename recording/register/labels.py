"""How a session is known to the register: by its job, and by what it measured."""

import hashlib
import json
from dataclasses import asdict, dataclass

from ..session import Header

_MARK = "# metrobench job: "
_LONGEST = 20_000


@dataclass(frozen=True)
class JobLabel:
    uid: str
    number: int
    customer: str
    item: str
    """The item's name in the session."""
    description: str = ""

    @property
    def line(self) -> str:
        """The first line of the job's sequence. As a comment, every release can read it."""
        return f"{_MARK}{json.dumps(asdict(self))}\n"


def job_named_in(sequence_text: str) -> JobLabel | None:
    line = sequence_text[:_LONGEST].partition("\n")[0]
    if not line.startswith(_MARK):
        return None
    try:
        said = json.loads(line.removeprefix(_MARK))
        texts = {key: str(said[key]) for key in ("uid", "customer", "item", "description")}
        return JobLabel(number=int(said["number"]), **texts)
    except (ValueError, TypeError, LookupError, RecursionError, OverflowError):
        return None


def measurement_key(header: Header) -> str:
    """The same for a session, its copies and its re-analyses."""
    facts = (header.started, header.name, header.seed, header.bench_text, header.sequence_text)
    return hashlib.sha256(json.dumps(facts).encode("ascii")).hexdigest()[:32]
