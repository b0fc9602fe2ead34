"""The class's self-signed certificate. Browsers give MIDI and the microphone to other computers only over HTTPS.

A browser warns of each new certificate, and a page that is open cannot reconnect to one. So there is one for each
address that this computer has had, kept with its key in a file that only the user can read.
"""

import datetime
import ipaddress
import os
import ssl
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from scores.data_folder import data_folder
from scores.errors import InputError
from scores.files import replacing

BACKDATING = datetime.timedelta(days=2)  # a pupil's clock may be behind
VALIDITY = datetime.timedelta(days=390)  # a school year, and under the 398 days that the strictest browsers allow
RENEWAL = datetime.timedelta(days=14)  # before its end, so that none ends while Ripieno is running
FORMAT_LINE = b"Ripieno certificate, format 1\n"  # PEM readers pass over it


def load_certificate(context: ssl.SSLContext, address: str, run_folder: Path) -> str:
    """Give the context the certificate for this address, and return its SHA-256 fingerprint.

    If the data folder cannot be written, the certificate is kept in `run_folder`, and lasts for this run.
    """
    now = datetime.datetime.now(datetime.UTC)
    try:
        path = kept_certificate(data_folder() / "certificates", address, now)
    except (OSError, InputError):
        path = kept_certificate(run_folder, address, now)
    context.load_cert_chain(path)
    return x509.load_pem_x509_certificate(path.read_bytes()).fingerprint(hashes.SHA256()).hex(" ").upper()


def kept_certificate(folder: Path, address: str, now: datetime.datetime) -> Path:
    """The file of a key and its certificate, which is made anew unless it will serve."""
    path = folder / f"{ipaddress.IPv4Address(address)}.pem"
    if not _will_serve(path, address, now):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.touch(mode=0o600)
            scratch.write_bytes(_new_pem(address, now))
    return path


def _will_serve(path: Path, address: str, now: datetime.datetime) -> bool:
    try:
        is_exposed = os.name == "posix" and path.stat().st_mode & 0o077  # others may have copied the key
        certificate = x509.load_pem_x509_certificate(path.read_bytes())
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(path, password="")  # the key is whole, and its own
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (OSError, ValueError, x509.ExtensionNotFound):
        return False
    is_current = certificate.not_valid_before_utc <= now < certificate.not_valid_after_utc - RENEWAL
    return is_current and _name_of(address) in names and not is_exposed


def _new_pem(address: str, now: datetime.datetime) -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "Ripieno")])
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), x509.random_serial_number(), now - BACKDATING, now + VALIDITY
        )
        .add_extension(x509.SubjectAlternativeName([_name_of(address)]), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return FORMAT_LINE + secret + certificate.public_bytes(pem)


def _name_of(address: str) -> x509.IPAddress:
    return x509.IPAddress(ipaddress.IPv4Address(address))
