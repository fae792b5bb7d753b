"""Signatures of a PDF: PAdES, level B-B."""

import io
from datetime import UTC
from typing import Any

from cryptography.x509 import Certificate, load_der_x509_certificate
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import fields, signers
from pyhanko.sign.diff_analysis import ModificationLevel
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko.sign.validation.status import SignatureCoverageLevel
from pyhanko_certvalidator import ValidationContext
from pyhanko_certvalidator.registry import SimpleCertificateStore

from .findings import CHANGED, MOST_SIGNATURES, Finding
from .holders import Holder
from .identity import as_asn1

_LONGEST_SIGNATURE = 1024
_ADDED = "Something was added to it after it was signed."


class _Signer(signers.Signer):
    def __init__(self, holder: Holder) -> None:
        store = SimpleCertificateStore.from_certs(map(as_asn1, holder.others))
        super().__init__(signing_cert=as_asn1(holder.certificate), cert_registry=store)
        self._holder = holder

    async def async_sign_raw(
        self, data: bytes, digest_algorithm: str, dry_run: bool = False
    ) -> bytes:
        return bytes(_LONGEST_SIGNATURE) if dry_run else self._holder.sign(data)


def sign(pdf: bytes, holder: Holder) -> bytes:
    """Invisibly, because the library's stamp uses a font that PDF/A forbids."""
    details = signers.PdfSignatureMetadata(
        field_name="Signature",
        md_algorithm="sha256",
        subfilter=fields.SigSeedSubFilter.PADES,
        certify=True,
        docmdp_permissions=fields.MDPPerm.NO_CHANGES,
    )
    writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
    signed: Any = signers.sign_pdf(writer, details, _Signer(holder))
    return signed.getvalue()


def check(pdf: bytes) -> list[Finding]:
    """One finding for each signature."""
    try:
        reader = PdfFileReader(io.BytesIO(pdf), strict=False)
        if reader.encrypted:
            reader.decrypt("")
        if len(reader.embedded_signatures) > MOST_SIGNATURES:
            return [Finding(f"It has more than {MOST_SIGNATURES} signatures, which is the limit.")]
        signatures = reader.embedded_regular_signatures
        findings = [_check_one(pdf, one, one is signatures[-1]) for one in signatures]
    except Exception as error:  # a damaged file fails anywhere in the library
        return [Finding(f"It is damaged, or its signature cannot be read ({error}).")]
    if not findings and not reader.embedded_signatures:
        return [Finding("Its signature was removed or damaged after it was signed.")]
    return findings


def _check_one(pdf: bytes, signature: Any, is_last: bool) -> Finding:
    # Trust is judged elsewhere. With no context the library would ask the system's authorities.
    nobody = ValidationContext(trust_roots=[], allow_fetching=False, revocation_mode="none")
    status = validate_pdf_signature(signature, nobody, nobody)
    if not status.intact:  # `valid` alone stays true for a changed file
        return Finding(CHANGED)
    if not status.valid:
        return Finding("Its signature does not hold.")
    if status.md_algorithm in ("md2", "md5", "sha1"):
        return Finding(f"Its signature rests on {status.md_algorithm.upper()}, which is broken.")
    notes = ()
    if status.coverage == SignatureCoverageLevel.ENTIRE_REVISION:
        if not _only_evidence_follows(pdf, status, is_last):
            return Finding(_ADDED)
        added = "Time stamps or revocation data" if is_last else "Further signatures"
        notes = (f"{added} were added to it later. They leave its content as it was.",)
    elif status.coverage != SignatureCoverageLevel.ENTIRE_FILE:
        return Finding("Its signature covers only a part of it.")
    time = status.signer_reported_dt
    time = time and (time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC))
    others = tuple(map(_converted, signature.other_embedded_certs))
    return Finding("", _converted(status.signing_cert), others, time, notes)


def _only_evidence_follows(pdf: bytes, status: Any, is_last: bool) -> bool:
    """Stray bytes at the end are no modification to the library, so they are looked for here."""
    allowed = [ModificationLevel.LTA_UPDATES] + [ModificationLevel.FORM_FILLING] * (not is_last)
    is_allowed = status.modification_level in allowed and status.docmdp_ok is not False
    return is_allowed and pdf.rstrip(b"\r\n").endswith(b"%%EOF")


def _converted(certificate: Any) -> Certificate:
    return load_der_x509_certificate(certificate.dump())
