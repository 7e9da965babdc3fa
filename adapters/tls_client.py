"""Checking the certificate of a camera or a broker."""

import ssl
from pathlib import Path

from ircur.adapters.errors import UserError
from ircur.adapters.text_files import read_text

# These are OpenSSL's codes for a certificate of another host name, and of another address.
NAME_MISMATCH = (62, 64)


def client_context(verify: bool, ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.set_ciphers("DEFAULT")  # Python's own list leaves out all the ciphers that older cameras have.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if not verify:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    elif ca_file:
        text = certificates(ca_file)
        try:
            context.load_verify_locations(cadata=text)
        except (ssl.SSLError, ValueError):
            raise UserError(f"{ca_file} holds no readable certificate; save it in PEM form") from None
    else:
        context.load_default_certs()
    return context


def certificates(ca_file: Path) -> str:
    """Its text, however it was saved."""
    lines = read_text(ca_file, "ca_file").splitlines()
    return "".join(f"{line.strip()}\n" for line in lines if line.isascii() and line.strip())


def complaint(error: ssl.SSLCertVerificationError, host: str, has_ca_file: bool) -> str:
    """What follows "the certificate", with fixes that work."""
    if error.verify_code in NAME_MISMATCH:
        text = (
            f"is trusted, but does not name {host}; use the host name that is in it, make one that names this"
        )
    elif "expired" in error.verify_message or "not yet valid" in error.verify_message:
        text = "is out of date; renew it, check both clocks"
    elif has_ca_file:
        text = "is not the one in ca_file, nor signed by it; export the present one"
    else:
        text = "is not known; if it is a self-made one, give it as ca_file"
    return f"{text}, or set verify_tls = false"
