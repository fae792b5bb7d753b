"""Which `sim serve` of this user, if any, is behind an address that somebody has typed."""

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ...recording.disk import discard
from ...recording.locking import Claim, is_locked
from ..simulator.served import served_at
from .control_socket import own_folder

_SUFFIX = ".served"
"""Ports belong to the whole computer, so these cards do not follow METROBENCH_RUNNING."""


@contextlib.contextmanager
def announced(port: int, addresses: Mapping[str, Sequence[Any]]) -> Iterator[None]:
    """While this lasts, `server_of` knows the server whose desk is at this port."""
    card = own_folder() / f"{port}{_SUFFIX}"
    claim = Claim(card)
    claim.take()
    try:
        card.write_text(json.dumps(addresses), "ascii")
        yield
    finally:
        discard(card)
        claim.release()


def server_of(instruments: Iterable[tuple[str, str | None]]) -> int | None:
    """The port of the server that has any of these addresses and gateways. Dials nothing."""
    wanted = list(instruments)
    for card in own_folder().glob(f"*{_SUFFIX}"):
        with contextlib.suppress(OSError, ValueError):
            addresses = json.loads(card.read_bytes())
            if is_locked(card) and any(served_at(addresses, *one) for one in wanted):
                return int(card.stem)
    return None
