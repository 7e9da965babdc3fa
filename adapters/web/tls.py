"""The certificate of the HTTP port."""

import ssl

from ircur.adapters.errors import UserError
from ircur.adapters.web.options import WebOptions


def tls_context(options: WebOptions) -> ssl.SSLContext | None:
    certificate = options.tls_certificate
    key = options.tls_key
    if certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        # With an empty password, OpenSSL never prompts for one.
        context.load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        raise UserError(
            f"{certificate} and tls_key must be a PEM certificate and its own key, with no passphrase"
        ) from None
    except OSError as error:
        # The key itself may have been pasted in place of its path.
        raise UserError(
            f"cannot read tls_certificate or tls_key: {error.strerror}; check their paths"
        ) from None
    return context
