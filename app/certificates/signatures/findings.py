"""What the check of one signature found."""

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cryptography.x509 import Certificate


@dataclass(frozen=True)
class Finding:
    """Of integrity alone. Who the signer is, and whether to trust them, is judged later."""

    fault: str = ""
    """Why the file does not count as unchanged."""
    certificate: "Certificate | None" = None
    others: "tuple[Certificate, ...]" = ()
    """The further certificates that came with the signature."""
    time: datetime | None = None
    """When the signer claims to have signed."""
    notes: tuple[str, ...] = ()


CHANGED = "It was changed after it was signed."
MOST_SIGNATURES = 8
