"""Whether a certificate is unchanged and, apart from that, who signed it."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ....analysis.dcc.attachment import attached_dccs, is_pdf
from ....analysis.dcc.document import DS, ROOT, MalformedError, parse, read_file
from ....analysis.dcc.reader import is_simulated
from ....analysis.errors import InputError
from . import extra
from .findings import Finding

_PDF_SIGNATURE = re.compile(rb"/ByteRange\s*\[|/SubFilter\s*/(ETSI\.CAdES|adbe\.pkcs7)")
_PDF, _ATTACHED, _XML = "The PDF", "The attached DCC", "The DCC"


@dataclass(frozen=True)
class Signature:
    part: str
    """What it signs: "The PDF", "The attached DCC" or "The DCC"."""
    fault: str = ""
    """Why that part does not count as unchanged. Nothing else is known of such a signature."""
    signer: str = ""
    issuer: str = ""
    fingerprint: str = ""
    """The SHA-256 of the signer's certificate."""
    time: datetime | None = None
    """The signer's claim."""
    trusted: bool | None = None
    """None if no root was given, and nothing speaks against the key."""
    distrust: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdict:
    sha256: str
    signed: bool
    """Whether the file itself is, and not only its attachment."""
    signatures: tuple[Signature, ...]
    simulated: bool = False

    @property
    def is_broken(self) -> bool:
        return any(one.fault for one in self.signatures)

    @property
    def unchanged(self) -> bool | None:
        """None if nothing can tell."""
        return False if self.is_broken else self.signed or None

    @property
    def trusted(self) -> bool | None:
        judged = [one.trusted for one in self.signatures]
        return False if False in judged else (bool(judged) and all(judged)) or None

    @property
    def signer(self) -> str:
        return "; ".join(dict.fromkeys(one.signer for one in self.signatures if one.signer))

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def problems(self) -> list[str]:
        found = [] if self.signed else ["It is not signed, so a change would not show."]
        found += (f"{one.part}: {one.fault}" for one in self.signatures if one.fault)
        found += (one.distrust for one in self.signatures if one.distrust)
        return list(dict.fromkeys(found))

    @property
    def notes(self) -> list[str]:
        found = ["It is marked SIMULATED, and certifies nothing."] * self.simulated
        found += (note for one in self.signatures for note in one.notes)
        if self.signer:
            found.append("The time is the signer's own claim. Revocation was not checked.")
        return list(dict.fromkeys(found))

    @property
    def lines(self) -> list[str]:
        faults = [f"{one.part}: {one.fault}" for one in self.signatures if one.fault]
        sound = [one for one in self.signatures if not one.fault]
        parts = " and ".join(dict.fromkeys(one.part.replace("The", "the") for one in sound))
        if faults:
            lines = ["Unchanged: NO. " + " ".join(dict.fromkeys(faults))]
        elif self.signed:
            lines = [f"Unchanged: yes. The signatures hold for all of {parts}."]
        else:
            lines = ["Unchanged: unknown. It is not signed, so a change would not show."]
        if sound and (faults or not self.signed):
            lines.append(f"The signature holds only for {parts}.")
        for one in {one.fingerprint: one for one in reversed(sound)}.values():
            when = f", at {one.time:%F %T} UTC" if one.time else ""
            trust = {
                True: "yes. The key leads to one of your roots.",
                False: f"NO. {one.distrust}",
                None: "not checked. Without a root to check it against, the name is only a claim.",
            }
            lines += [
                f"Signed by: {one.signer}{when}",
                f"Key issued by: {one.issuer}",
                f"SHA-256 of the key's certificate: {one.fingerprint}",
                f"Trusted: {trust[one.trusted]}",
            ]
        return lines + self.notes


def verify_certificate(path: Path, trust: Sequence[Path] = ()) -> Verdict:
    return verify_content(path, read_file(path), trust)


def verify_content(path: Path, content: bytes, trust: Sequence[Path] = ()) -> Verdict:
    """`path` only names the content in messages."""
    try:
        parts = _parts(content)
        signed = [(name, part) for name, part in parts if _has_signature(name, part)]
    except InputError as error:
        raise error.in_file(path) from None
    signatures: list[Signature] = []
    if signed:
        extra.require("Checking a signature")
        from .identity import read_roots

        roots = read_roots(trust) if trust else None
        for name, part in signed:
            signatures += (_judged(name, found, roots) for found in _findings(name, part))
    return Verdict(
        sha256=hashlib.sha256(content).hexdigest(),
        signed=any(one.part != _ATTACHED for one in signatures),
        signatures=tuple(signatures),
        simulated=any(_is_simulated(part) for name, part in parts if name != _PDF),
    )


def is_signed(content: bytes) -> bool:
    """Whether it or its attachment has a signature. This needs no optional library."""
    return any(_has_signature(name, part) for name, part in _parts(content))


def _is_simulated(xml: bytes) -> bool:
    try:
        return is_simulated(parse(xml))
    except MalformedError:
        return False


def _parts(content: bytes) -> list[tuple[str, bytes]]:
    if is_pdf(content) or (b"%%EOF" in content[-1024:] and _PDF_SIGNATURE.search(content)):
        return [(_PDF, content), *((_ATTACHED, xml) for xml in attached_dccs(content))]
    return [(_XML, content)]


def _has_signature(name: str, content: bytes) -> bool:
    if name == _PDF:
        return bool(_PDF_SIGNATURE.search(content))
    try:
        root = parse(content)
    except MalformedError:
        if DS.strip("{}").encode() in content:
            return True
        if name == _ATTACHED:
            return False
        raise
    has_signature = next(root.iter(f"{DS}Signature"), None) is not None
    if not has_signature and root.tag != ROOT:
        raise InputError("it is XML, but no Digital Calibration Certificate.")
    return has_signature


def _findings(name: str, content: bytes) -> list[Finding]:
    from . import pades, xades

    try:
        return pades.check(content) if name == _PDF else xades.check(content)
    except MalformedError as error:
        return [Finding(f"It is damaged: {error}")]


def _judged(part: str, found: Finding, roots: list[Any] | None) -> Signature:
    from . import identity

    if found.fault or (certificate := found.certificate) is None:
        return Signature(part, " ".join(found.fault.split()))
    now, notes = datetime.now(UTC), found.notes
    moment = found.time or now
    distrust = ""
    if found.time and not identity.is_valid_at(certificate, found.time):
        distrust = f"The key was not valid then: it holds {identity.span_of(certificate)}."
    elif roots is not None:
        distrust = identity.distrust(certificate, found.others, roots, moment)
    if now > certificate.not_valid_after_utc:
        judged = "at the time of signing" if found.time else "now, as no time of signing is stated"
        end = certificate.not_valid_after_utc
        notes += (f"The key expired on {end:%F}. It is judged {judged}.",)
    signature = Signature(
        part,
        signer=identity.name_of(certificate.subject),
        issuer=identity.name_of(certificate.issuer),
        fingerprint=identity.fingerprint(certificate),
        time=found.time,
        notes=notes,
    )
    if distrust or roots is not None:
        return replace(signature, trusted=not distrust, distrust=distrust)
    return signature
