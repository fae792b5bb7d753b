"""A key that is ready to sign certificates."""

import contextlib
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ....analysis.errors import InputError
from . import extra

if TYPE_CHECKING:
    from .findings import Finding
    from .holders import Holder

_LEAST_RSA_BITS, _LEAST_EC_BITS = 2048, 256


class KeyRefusedError(InputError):
    """The key cannot be opened, or may not sign."""


class SigningKey:
    """Made by `open_key`. Close it, or use it in `with`, to log out of a token."""

    def __init__(self, holder: "Holder", closing: contextlib.ExitStack) -> None:
        from . import identity

        self._holder, self._closing = holder, closing
        self.name = identity.name_of(holder.certificate.subject)
        lacking = {"digitalSignature", "nonRepudiation"}
        lacking -= identity.signing_usages(holder.certificate) or set()
        warning = (
            f"The certificate of the key does not state the usage {' and '.join(sorted(lacking))}. "
            "Some programs will not trust its signatures."
        )
        self.warnings = (warning,) if lacking else ()

    def sign_xml(self, xml: bytes) -> bytes:
        """XAdES. Not even the indentation may change afterwards."""
        from . import xades

        signed = xades.sign(xml, self._holder)
        return _checked(signed, xades.check(signed))

    def sign_pdf(self, pdf: bytes) -> bytes:
        """PAdES. Sign the XML before attaching it."""
        from . import pades

        signed = pades.sign(pdf, self._holder)
        return _checked(signed, pades.check(signed))

    def close(self) -> None:
        self._closing.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def can_sign() -> bool:
    return extra.is_installed()


def is_token(source: str | Path) -> bool:
    return str(source).lower().startswith("pkcs11:")


def check_source(source: str | Path) -> None:
    """Refuse what is wrong whatever the password, before anyone is asked for it."""
    extra.require("Signing")
    from .holders import token_of

    if is_token(source):
        token_of(str(source))
    elif not Path(source).is_file():
        raise KeyRefusedError(f"{source}: there is no such key file. Check its name and folder.")


def open_key(source: str | Path, password: str) -> SigningKey:
    """From a PKCS#12 file or a PKCS#11 URI. It signs once on trial, so that it fails here."""
    try:
        check_source(source)
        from . import holders

        with contextlib.ExitStack() as closing:
            if is_token(source):
                holder = closing.enter_context(holders.from_token(str(source), password))
            else:
                holder = holders.from_file(Path(source), password)
            if objection := _objection(holder):
                raise InputError(f"{'The token' if is_token(source) else source}: {objection}")
            return SigningKey(_with_its_issuers(holder), closing.pop_all())
    except InputError as error:
        raise KeyRefusedError(str(error)) from None


def _objection(holder: "Holder") -> str:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric import ec, rsa

    from . import holders, identity

    certificate, public = holder.certificate, holder.certificate.public_key()
    if not isinstance(public, rsa.RSAPublicKey | ec.EllipticCurvePublicKey):
        return "the key is neither RSA nor EC. Use a key of one of those kinds."
    least = _LEAST_RSA_BITS if isinstance(public, rsa.RSAPublicKey) else _LEAST_EC_BITS
    if public.key_size < least:
        return f"a key of {public.key_size} bits is too weak. Use one of {least} or more."
    if not identity.is_valid_at(certificate, now := datetime.now(UTC)):
        state = "has expired" if now > certificate.not_valid_after_utc else "is not yet valid"
        return f"the key {state}: it holds {identity.span_of(certificate)}. Use a valid one."
    if identity.signing_usages(certificate) == set():
        return "the key's certificate does not allow it to sign. Use a key for signatures."
    try:
        public.verify(holder.sign(b"trial"), b"trial", *holders.scheme_of(public))
    except InvalidSignature:
        return "the private key does not belong to its certificate. Store the two again."
    return ""


def _with_its_issuers(holder: "Holder") -> "Holder":
    """Other certificates that lie beside the key are nobody else's business."""
    chain = [holder.certificate]
    for _ in holder.others:
        issuers = (c for c in holder.others if c.subject == chain[-1].issuer and c not in chain)
        if issuer := max(issuers, key=lambda c: c.not_valid_after_utc, default=None):
            chain.append(issuer)
    return replace(holder, others=tuple(chain[1:]))


def _checked(signed: bytes, findings: "list[Finding]") -> bytes:
    faults = [one.fault for one in findings if one.fault] if findings else ["It is missing."]
    if faults:
        raise KeyRefusedError(f"The new signature does not hold, and is not used. {faults[0]}")
    return signed
