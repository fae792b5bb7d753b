"""Signatures in a terminal: asking for a key's password, and printing what a check found."""

import contextlib
import getpass
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...analysis.errors import InputError
from ..certificates.signatures import keys, password
from .options import print_json

if TYPE_CHECKING:
    from ..certificates.signatures.verification import Verdict

SignOption = Annotated[
    str | None,
    typer.Option(
        metavar="KEY.p12",
        help="Sign with this key file, or with pkcs11:token=LABEL?module-path=LIBRARY. The "
        f"password or PIN is asked for, or taken from {password.VARIABLE}.",
    ),
]
TrustOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="ROOT.pem", help="Require a signer whose key leads to this certificate."),
]


@contextlib.contextmanager
def signing_key(source: str | None) -> Iterator[keys.SigningKey | None]:
    if source is None:
        yield None
        return
    keys.check_source(source)
    secret = password.from_environment()
    if secret is None:
        secret = _ask("PIN of the token: " if keys.is_token(source) else f"Password of {source}: ")
    try:
        key = keys.open_key(source, secret)
    except InputError as error:
        remedy = f" Type it when asked, or set {password.VARIABLE}."
        raise error.followed_by(remedy * (not secret and " needs " in str(error))) from None
    with key:
        yield key


def _ask(prompt: str) -> str:
    with contextlib.suppress(OSError, EOFError, ValueError):
        if sys.stdin and sys.stdin.isatty():
            return getpass.getpass(prompt)
        print(prompt, file=sys.stderr, flush=True)
        return sys.stdin.readline().rstrip("\r\n") if sys.stdin else ""
    return ""


def is_certificate(file: Path) -> bool:
    """By its start, and by its name where that tells nothing."""
    start = b""
    with contextlib.suppress(OSError), file.open("rb") as opened:
        start = opened.read(32)
    if start.startswith((b"\x89HDF", b"metrobench journal")):
        return False
    return start.startswith((b"%PDF-", b"<?xml")) or file.suffix.lower() in (".pdf", ".xml")


def print_verdict(file: Path, trust: list[Path], as_json: bool) -> bool:
    from ..certificates.signatures.verification import verify_certificate

    found = verify_certificate(file, trust)
    if as_json:
        print_json({"file": str(file), **verdict_json(found)})
    else:
        print(f"{file}: {'verified' if found.ok else 'FAILED verification'}")
        print("\n".join([*found.lines, f"SHA-256 of the file: {found.sha256}"]))
    return found.ok


def verdict_json(found: "Verdict") -> dict[str, object]:
    keys = ("ok", "sha256", "signed", "unchanged", "trusted", "simulated", "problems", "notes")
    signatures = [
        {key: getattr(one, key) for key in ("part", "signer", "issuer", "fingerprint", "trusted")}
        | {"unchanged": not one.fault, "time": one.time and one.time.isoformat()}
        for one in found.signatures
    ]
    whole = {key: getattr(found, key) for key in keys}
    return whole | {"signer": found.signer or None, "signatures": signatures}
