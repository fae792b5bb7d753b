"""Enveloped signatures of a DCC: XAdES is written, and plain XMLDSig is read too."""

import base64
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml.etree import Comment, tostring
from signxml.algorithms import SignatureMethod
from signxml.exceptions import InvalidDigest, InvalidSignature
from signxml.verifier import SignatureConfiguration, XMLVerifier
from signxml.xades.xades import XAdESDataObjectFormat, XAdESSigner, XAdESVerifier

from ....analysis.dcc.document import DCC, DS, SI, Element, parse
from .findings import CHANGED, MOST_SIGNATURES, Finding
from .holders import Holder

_XADES = "{http://uri.etsi.org/01903/v1.3.2#}"
_WHOLE_TRANSFORMS = ("enveloped-signature", "c14n")
_MOST_REFERENCES = _MOST_CERTIFICATES = 8
_PARTIAL = "Its signature covers only a part of it."
_SPLIT = (
    "A comment splits a value in its XML. Comments are not signed: metrobench ignores it, but "
    "another program may read only the value's first part."
)


class _Key:
    """As much of a private key as signxml uses, so that a token can stand in for one."""

    def __init__(self, holder: Holder) -> None:
        self._holder, self.public_key = holder, holder.certificate.public_key
        public: Any = self.public_key()
        self.key_size: int = public.key_size

    def sign(self, data: bytes, **_: Any) -> bytes:
        return self._holder.sign(data)


class _Verifier(XMLVerifier):
    def _get_signature(self, root: Element) -> Element:
        """The root's last one. signxml would take the first, at any depth."""
        return root.findall(f"{DS}Signature")[-1]


class _XadesVerifier(_Verifier, XAdESVerifier):  # pyright: ignore[reportIncompatibleMethodOverride]
    pass


def sign(xml: bytes, holder: Holder) -> bytes:
    is_rsa = isinstance(holder.certificate.public_key(), rsa.RSAPublicKey)
    # The canonical form stays the default: with the exclusive one, signxml's XAdES is invalid.
    signer = XAdESSigner(
        signature_algorithm=SignatureMethod.RSA_SHA256 if is_rsa else SignatureMethod.ECDSA_SHA256,
        data_object_format=XAdESDataObjectFormat("Digital Calibration Certificate", "text/xml"),
    )
    key: Any = _Key(holder)
    chain = [holder.certificate, *holder.others]
    root = signer.sign(parse(xml), key=key, cert=chain, always_add_key_value=False)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def check(xml: bytes) -> list[Finding]:
    """One finding for each signature. A later signature must cover the earlier ones."""
    root = parse(xml, keep_comments=True)
    signatures = list(root.iter(f"{DS}Signature"))
    if len(signatures) > MOST_SIGNATURES:
        return [Finding(f"It has more than {MOST_SIGNATURES} signatures, which is the limit.")]
    if any(signature.getparent() is not root for signature in signatures):
        return [Finding("Its signature is not that of the whole: it lies inside another element.")]
    notes = (_SPLIT,) if any(map(_splits_a_value, root.iter(Comment))) else ()
    findings = []
    for signature in reversed(signatures):
        findings.append(replace(_check_one(root, signature), notes=notes))
        _remove(signature)
    return findings[::-1]


def _check_one(root: Element, signature: Element) -> Finding:
    if next(signature.iter(f"{DCC}*", f"{SI}*"), None) is not None:
        return Finding("Calibration data lie inside its signature, which does not cover them.")
    references = signature.findall(f"{DS}SignedInfo/{DS}Reference")
    if not any(_covers_all(root, reference) for reference in references):
        return Finding(_PARTIAL)
    stored = signature.findall(f"{DS}KeyInfo/{DS}X509Data/{DS}X509Certificate")
    if not stored:
        return Finding("Its signature brings no certificate, so it cannot be checked.")
    if len(references) > _MOST_REFERENCES or len(stored) > _MOST_CERTIFICATES:
        return Finding("Its signature has more than 8 references or certificates, the limit.")
    is_xades = any(one.get("Type", "").endswith("#SignedProperties") for one in references)
    try:
        chain = [x509.load_der_x509_certificate(base64.b64decode(one.text)) for one in stored]
        issuers = [one.issuer for one in chain if one.issuer != one.subject]
        signer = next((one for one in chain if one.subject not in issuers), chain[0])
        # Integrity is judged at a time when the key was valid; its dates are judged apart.
        config = SignatureConfiguration(
            expect_references=len(references),
            verification_time=signer.not_valid_before_utc,
        )
        verifier = _XadesVerifier() if is_xades else _Verifier()
        results: Any = verifier.verify(
            tostring(root.getroottree()), x509_cert=signer, expect_config=config
        )
    except InvalidDigest:
        return Finding(CHANGED)
    except InvalidSignature as error:
        return Finding(f"Its signature does not hold ({str(error).strip(': ')}).")
    except Exception as error:  # a damaged signature fails anywhere in three libraries
        return Finding(f"Its signature is damaged, or of a kind that is not read ({error}).")
    others = tuple(one for one in chain if one != signer)
    return Finding("", signer, others, _signing_time(results) if is_xades else None)


def _covers_all(root: Element, reference: Element) -> bool:
    names = ["", *(f"#{root.get(key)}" for key in ("Id", "ID", "id") if root.get(key))]
    transforms = (one.get("Algorithm", "") for one in reference.iter(f"{DS}Transform"))
    is_plain = all(any(word in one for word in _WHOLE_TRANSFORMS) for one in transforms)
    return is_plain and reference.get("URI") in names


def _signing_time(results: Any) -> datetime | None:
    """Only from what the signature covers."""
    for result in results:
        if (signed := getattr(result, "signed_properties", None)) is not None:
            try:
                time = datetime.fromisoformat(signed.findtext(f"{_XADES}SigningTime", "").strip())
                return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
            except (ValueError, OverflowError):
                return None
    return None


def _splits_a_value(comment: Element) -> bool:
    return bool((comment.tail or "").strip())


def _remove(element: Element) -> None:
    """As the enveloped transform does: the text after it stays."""
    parent, before = element.getparent(), element.getprevious()
    if before is None:
        parent.text = (parent.text or "") + (element.tail or "")
    else:
        before.tail = (before.tail or "") + (element.tail or "")
    parent.remove(element)
