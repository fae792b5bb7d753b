"""Throw-away keys of made-up organisations, and a software token that holds them."""

import shutil
import subprocess
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12

PASSWORD = "only för tests"
LABORATORY = "Made-up Laboratory"


@dataclass(frozen=True)
class Party:
    key: object
    certificate: x509.Certificate
    issuers: tuple = ()

    def p12(self, path, password=PASSWORD):
        lock = serialization.NoEncryption()
        if password:
            lock = serialization.BestAvailableEncryption(password.encode())
        parts = (b"key", self.key, self.certificate, list(self.issuers), lock)
        Path(path).write_bytes(pkcs12.serialize_key_and_certificates(*parts))
        return Path(path)

    def pem(self, path):
        Path(path).write_bytes(self.certificate.public_bytes(serialization.Encoding.PEM))
        return Path(path)


def new_key(kind):
    if kind.startswith("rsa"):
        return rsa.generate_private_key(65537, int(kind[3:] or 2048))
    return ec.generate_private_key({"ec": ec.SECP256R1, "ec521": ec.SECP521R1}[kind]())


def party(name=LABORATORY, issuer=None, kind="ec", days=(-30, 30), authority=False, uses=(1, 1)):
    """`uses` are digitalSignature and nonRepudiation."""
    key, now = new_key(kind), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.ORGANIZATION_NAME, name)])
    usage = x509.KeyUsage(*map(bool, (*uses, not any(uses), 0, 0, authority, authority, 0, 0)))
    builder = x509.CertificateBuilder(
        issuer.certificate.subject if issuer else subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        *((now + timedelta(days=day)).replace(tzinfo=None) for day in days),
    )
    builder = builder.add_extension(x509.BasicConstraints(authority, None), True)
    certificate = builder.add_extension(usage, True).sign(
        issuer.key if issuer else key, hashes.SHA256()
    )
    return Party(key, certificate, (issuer.certificate, *issuer.issuers) if issuer else ())


def authority(name="Made-up Authority", issuer=None):
    return party(name, issuer, days=(-3000, 3000), authority=True)


def program(name, *arguments):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    return subprocess.run([name, *map(str, arguments)], capture_output=True, text=True)


def software_token(folder, monkeypatch, pin, parties):
    """A SoftHSM token "seal" with each party's key under its label. Returns the library."""
    import pkcs11
    from pkcs11.util.rsa import decode_rsa_private_key
    from pkcs11.util.x509 import decode_x509_certificate

    places = ("usr/lib", "usr/lib64", "usr/local/lib", "opt/homebrew/lib")
    found = [lib for place in places for lib in Path("/", place).glob("softhsm/libsofthsm2.so")]
    if not found:
        pytest.skip("SoftHSM is not installed")
    (folder / "tokens").mkdir()
    (folder / "softhsm.conf").write_text(f"directories.tokendir = {folder / 'tokens'}\n")
    monkeypatch.setenv("SOFTHSM2_CONF", str(folder / "softhsm.conf"))
    secrets = ("--pin", pin, "--so-pin", "00000000")
    made = program("softhsm2-util", "--init-token", "--free", "--label", "seal", *secrets)
    assert made.returncode == 0, made.stderr
    forms = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8)
    for number, (label, one) in enumerate(parties.items(), start=1):
        file = folder / "key.pem"
        file.write_bytes(one.key.private_bytes(*forms, serialization.NoEncryption()))
        names = ("--token", "seal", "--label", label, "--id", f"{number:02x}", "--pin", pin)
        assert program("softhsm2-util", "--import", file, *names).returncode == 0
    private = {pkcs11.Attribute.CLASS: pkcs11.ObjectClass.PRIVATE_KEY}
    traditional = serialization.PrivateFormat.TraditionalOpenSSL
    plain_rsa = (serialization.Encoding.DER, traditional, serialization.NoEncryption())
    library = pkcs11.lib(str(found[0]))
    library.reinitialize()
    with library.get_token(token_label="seal").open(user_pin=pin, rw=True) as session:
        for number, (label, one) in enumerate(parties.items(), start=1):
            stored = decode_x509_certificate(
                one.certificate.public_bytes(serialization.Encoding.DER)
            )
            names = {pkcs11.Attribute.LABEL: label, pkcs11.Attribute.ID: bytes([number])}
            session.create_object(stored | names | {pkcs11.Attribute.TOKEN: True})
            if label == "each-time":  # as on a card for qualified signatures
                (imported,) = session.get_objects(names | private)
                imported.destroy()
                der = one.key.private_bytes(*plain_rsa)
                always = {pkcs11.Attribute.ALWAYS_AUTHENTICATE: True, pkcs11.Attribute.TOKEN: True}
                session.create_object(decode_rsa_private_key(der) | names | always)
    return found[0]
