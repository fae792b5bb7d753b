"""A certificate that has come in, and what its signature showed."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ....analysis.dcc.content import Dcc
from ....analysis.dcc.document import read_file
from ....analysis.dcc.reader import read_dcc
from ....analysis.errors import InputError
from ..signatures import extra
from ..signatures.verification import Verdict, is_signed, verify_content


@dataclass(frozen=True)
class Received:
    path: Path
    sha256: str
    dcc: Dcc
    verdict: Verdict | None
    """None if it is signed, and the optional extra that could check that is not installed."""
    objection: str = ""
    """Why its signature forbids its use."""

    @property
    def signature(self) -> str:
        """In one sentence."""
        if self.objection:
            return f"It FAILED verification. {self.objection}"
        if self.verdict is None:
            return f"Its signature was NOT checked: that needs metrobench[sign]. {extra.INSTALL}"
        if not self.verdict.signer:
            return "It is not signed."
        what = "It" if self.verdict.signed else "Its DCC"
        trust = "who is trusted" if self.verdict.trusted else "whose identity was not checked"
        return f"{what} is unchanged since it was signed by {self.verdict.signer}, {trust}."

    @property
    def lines(self) -> list[str]:
        dcc = self.dcc
        lines = [f"Certificate {dcc.number}" + f" of {dcc.laboratory}" * bool(dcc.laboratory)]
        lines += ["It is SIMULATED, and certifies nothing."] * dcc.simulated
        lines.append(f"Calibrated on {dcc.calibrated}" + f", due on {dcc.due}" * bool(dcc.due))
        for item in dcc.items:
            serials = ", ".join(item.serials)
            lines.append(f"Item: {item.name}" + f", serial number {serials}" * bool(serials))
        return [*lines, self.signature]


def read_offers(path: Path, trust: Sequence[Path] = ()) -> Received:
    """With `trust`, only a certificate whose signer leads to one of those roots may be used."""
    content = read_file(path)
    try:
        dcc = read_dcc(content)
        can_tell = extra.is_installed() or trust or not is_signed(content)
    except InputError as error:
        raise error.in_file(path) from None
    verdict = verify_content(path, content, trust) if can_tell else None
    objections = [one.fault or one.distrust for one in verdict.signatures] if verdict else []
    if trust and not objections:
        objections = ["It is not signed, so its signer cannot be trusted."]
    objection = " ".join(dict.fromkeys(filter(None, objections)))
    return Received(path, hashlib.sha256(content).hexdigest(), dcc, verdict, objection)
