"""What `queue run` prints."""

import contextlib
from datetime import datetime

from ..register import runner
from ..runs.operator import TerminalOperator
from .run_output import RunOutput


class QueueOutput(runner.Listener):
    def say(self, news: str) -> None:
        with contextlib.suppress(OSError):  # the terminal may be gone
            print(f"{datetime.now().astimezone():%a %H:%M:%S}  {news}", flush=True)

    def for_run(self, person: TerminalOperator) -> RunOutput:
        return RunOutput(False, False, person)
