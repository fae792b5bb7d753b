"""Where a private key is held: in a PKCS#12 file, or on a PKCS#11 token."""

import contextlib
import hashlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509 import Certificate, load_der_x509_certificate

from ....analysis.dcc.document import read_file
from ....analysis.errors import InputError
from .extra import INSTALL

_MOST_MEGABYTES = 1
_URI_KEYS = ("module-path", "token", "serial", "manufacturer", "model", "object", "id", "type")
_URI_EXAMPLE = "pkcs11:token=LABEL?module-path=LIBRARY"


@dataclass(frozen=True)
class Holder:
    certificate: Certificate
    others: tuple[Certificate, ...]
    sign: Callable[[bytes], bytes] = field(repr=False)
    """With SHA-256, and PKCS#1 v1.5 or DER-encoded ECDSA."""


def scheme_of(key: Any) -> tuple[Any, ...]:
    """The last arguments of this key's `sign` or `verify`."""
    is_rsa = isinstance(key, rsa.RSAPrivateKey | rsa.RSAPublicKey)
    return (padding.PKCS1v15(), SHA256()) if is_rsa else (ec.ECDSA(SHA256()),)


def from_file(path: Path, password: str) -> Holder:
    content = read_file(path, _MOST_MEGABYTES)
    if not content.startswith(b"\x30"):
        raise InputError(
            f"{path}: it is no PKCS#12 file. Export the key with its certificate as .p12 or .pfx."
        )
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*BER")  # as Windows writes them
            secret = password.encode("utf-8", "surrogateescape") or None
            key, certificate, others = pkcs12.load_key_and_certificates(content, secret)
    except (ValueError, UnsupportedAlgorithm):
        cause = "the password is wrong" if password else "it needs a password"
        raise InputError(f"{path}: {cause}, or it is no sound PKCS#12 file.") from None
    if key is None or certificate is None:
        raise InputError(f"{path}: it must hold a private key and its certificate. Export both.")
    private: Any = key
    return Holder(certificate, tuple(others), lambda data: private.sign(data, *scheme_of(key)))


def token_of(uri: str) -> dict[str, str]:
    """The attributes of a PKCS#11 URI. No message repeats it, since it might hold a PIN."""
    path, _, query = uri.partition(":")[2].partition("?")
    pairs = (part.partition("=") for part in (*path.split(";"), *query.split("&")) if part)
    found = {key: unquote(value, "latin-1" if key == "id" else "utf-8") for key, _, value in pairs}
    if any(key.startswith("pin") for key in found):
        raise InputError("A PIN is not taken from the token's address. Leave it out to be asked.")
    if found.keys() - set(_URI_KEYS) or not found.get("module-path"):
        raise InputError(
            f"Write a token's address like {_URI_EXAMPLE}. Its keys are {', '.join(_URI_KEYS)}."
        )
    return found


@contextlib.contextmanager
def from_token(uri: str, pin: str) -> Iterator[Holder]:
    """The PIN is tried once, because a token locks after a few wrong ones."""
    wanted = token_of(uri)
    try:
        import pkcs11
    except ImportError:
        raise InputError(f"A token needs the optional extra metrobench[sign]. {INSTALL}") from None
    with _token_errors(wanted):
        tokens = [t for t in pkcs11.lib(wanted["module-path"]).get_tokens() if _is_meant(t, wanted)]
        if len(tokens) != 1:
            many = f"{len(tokens)} tokens fit. Name one with token=LABEL or serial=NUMBER."
            raise InputError(many if tokens else f"{_title(wanted)} is not there. Plug it in.")
        if not pin:
            raise InputError(f"{_title(wanted)} needs its PIN.")
        session = tokens[0].open(user_pin=pin)
    try:
        with _token_errors(wanted):
            holder = _holder_in(session, wanted, pin)
        yield holder
    finally:
        with contextlib.suppress(pkcs11.PKCS11Error):
            session.close()


def _is_meant(token: Any, wanted: dict[str, str]) -> bool:
    from pkcs11 import TokenFlag

    has = {"token": token.label, "manufacturer": token.manufacturer_id, "model": token.model}
    has["serial"] = token.serial.decode("latin-1").strip()
    is_ready = bool(token.flags & TokenFlag.TOKEN_INITIALIZED)
    return is_ready and all(wanted.get(key, value) == value for key, value in has.items())


def _holder_in(session: Any, wanted: dict[str, str], pin: str) -> Holder:
    from pkcs11 import Attribute, KeyType, Mechanism, ObjectClass, PKCS11Error

    query: dict[Any, Any] = {Attribute.CLASS: ObjectClass.PRIVATE_KEY, Attribute.SIGN: True}
    query |= {Attribute.LABEL: wanted["object"]} if "object" in wanted else {}
    query |= {Attribute.ID: wanted["id"].encode("latin-1")} if "id" in wanted else {}
    keys = list(session.get_objects(query))
    if len(keys) != 1:
        labels = ", ".join(sorted(key.label for key in keys))
        many = f"several keys ({labels}). Name one with ;object=LABEL after the token."
        raise InputError(f"{_title(wanted)} holds {many if keys else 'no such key for signing.'}")
    key = keys[0]
    stored = list(session.get_objects({Attribute.CLASS: ObjectClass.CERTIFICATE}))
    own = [one for one in stored if key.id and one[Attribute.ID] == key.id]
    own = own or [one for one in stored if one[Attribute.LABEL] == key.label]
    if not own:
        raise InputError(f"{_title(wanted)} holds no certificate for the key '{key.label}'.")
    again = {}
    with contextlib.suppress(PKCS11Error):
        again = {"pin": pin} if key[Attribute.ALWAYS_AUTHENTICATE] else {}

    def sign(data: bytes) -> bytes:
        with _token_errors(wanted):
            if key.key_type == KeyType.RSA:
                return key.sign(data, mechanism=Mechanism.SHA256_RSA_PKCS, **again)
            raw = key.sign(hashlib.sha256(data).digest(), mechanism=Mechanism.ECDSA, **again)
        half = len(raw) // 2
        return utils.encode_dss_signature(int.from_bytes(raw[:half]), int.from_bytes(raw[half:]))

    def load(objects: list[Any]) -> list[Certificate]:
        return [load_der_x509_certificate(one[Attribute.VALUE]) for one in objects]

    # A renewed certificate often lies beside the old one.
    return Holder(max(load(own), key=lambda c: c.not_valid_after_utc), tuple(load(stored)), sign)


def _title(wanted: dict[str, str]) -> str:
    return f"The token '{wanted['token']}'" if "token" in wanted else "The token"


@contextlib.contextmanager
def _token_errors(wanted: dict[str, str]) -> Iterator[None]:
    import pkcs11

    try:
        yield
    except (pkcs11.PinIncorrect, pkcs11.PinLenRange, pkcs11.PinInvalid):
        raise InputError(
            f"{_title(wanted)} refused the PIN. It was tried once; a few wrong PINs lock a token."
        ) from None
    except (pkcs11.PinLocked, pkcs11.PinExpired):
        raise InputError(f"{_title(wanted)} is locked. Unlock it with its own software.") from None
    except (pkcs11.PKCS11Error, RuntimeError, OSError) as error:
        raise InputError(
            f"{_title(wanted)} cannot be used ({str(error) or type(error).__name__}). Check that "
            f"it is plugged in, and that {wanted['module-path']} is its library."
        ) from None
