"""Whose key a certificate names, what it may be used for, and whether a root vouches for it."""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from asn1crypto import x509 as asn1
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import Certificate, NameOID
from pyhanko_certvalidator import CertificateValidator, ValidationContext
from pyhanko_certvalidator.errors import PathError, ValidationError

from ....analysis.dcc.document import read_file
from ....analysis.errors import InputError

_NAME_PARTS = (NameOID.COMMON_NAME, NameOID.ORGANIZATIONAL_UNIT_NAME, NameOID.ORGANIZATION_NAME)
_MOST_MEGABYTES = 2


def name_of(name: x509.Name) -> str:
    """On one line, so that a name cannot pose as a line of the report."""
    parts = (str(one.value) for oid in _NAME_PARTS for one in name.get_attributes_for_oid(oid))
    text = ", ".join(dict.fromkeys(parts)) or name.rfc4514_string()
    return "".join(sign if sign.isprintable() else " " for sign in text)


def fingerprint(certificate: Certificate) -> str:
    return certificate.fingerprint(SHA256()).hex()


def is_valid_at(certificate: Certificate, moment: datetime) -> bool:
    return certificate.not_valid_before_utc <= moment <= certificate.not_valid_after_utc


def span_of(certificate: Certificate) -> str:
    return f"from {certificate.not_valid_before_utc:%F} to {certificate.not_valid_after_utc:%F}"


def signing_usages(certificate: Certificate) -> set[str] | None:
    """None if the certificate does not limit its key's use."""
    if (usage := _extension(certificate, x509.KeyUsage)) is None:
        return None
    has = {"digitalSignature": usage.digital_signature, "nonRepudiation": usage.content_commitment}
    return {name for name, stated in has.items() if stated}


def as_asn1(certificate: Certificate) -> Any:
    return asn1.Certificate.load(certificate.public_bytes(Encoding.DER))


def read_roots(paths: Sequence[Path]) -> list[Certificate]:
    roots: list[Certificate] = []
    for path in paths:
        content = read_file(path, _MOST_MEGABYTES)
        try:
            if b"-----BEGIN" in content:
                roots += x509.load_pem_x509_certificates(content)
            else:
                roots.append(x509.load_der_x509_certificate(content))
        except ValueError:
            raise InputError(
                f"{path}: it holds no X.509 certificate. Name the issuer's certificate, as PEM "
                "or DER."
            ) from None
    return roots


def distrust(
    certificate: Certificate,
    others: Sequence[Certificate],
    roots: Sequence[Certificate],
    moment: datetime,
) -> str:
    """Why the signer is not trusted; nothing if they are. Only `roots` count, not the web's."""
    if not is_valid_at(certificate, moment):
        return f"The key is valid only {span_of(certificate)}."
    if signing_usages(certificate) == set():
        return "The key's certificate does not allow it to sign."
    if certificate in roots:
        return ""
    # Trust in a signer's own certificate does not extend to keys that they vouch for.
    authorities = [as_asn1(root) for root in roots if _may_issue(root)]
    context = ValidationContext(
        trust_roots=authorities, moment=moment, allow_fetching=False, revocation_mode="none"
    )
    validator = CertificateValidator(as_asn1(certificate), list(map(as_asn1, others)), context)
    try:
        asyncio.run(validator.async_validate_path())
    except (PathError, ValidationError, ValueError):
        return f"No valid chain leads from {name_of(certificate.issuer)} to one of your roots."
    return ""


def _may_issue(certificate: Certificate) -> bool:
    constraints = _extension(certificate, x509.BasicConstraints)
    return constraints.ca if constraints else certificate.version == x509.Version.v1


def _extension(certificate: Certificate, kind: Any) -> Any:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except x509.ExtensionNotFound:
        return None
