"""An FTPS server on loopback with Irida's folders and rights. It prints its port.

Usage, in a folder with cert.pem, key.pem and mailbox/: ftps_server.py explicit|implicit PASSWORD
"""

import sys

from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import TLS_FTPHandler
from pyftpdlib.servers import FTPServer


class ImplicitHandler(TLS_FTPHandler):  # type: ignore[misc]
    """Greets only after the TLS handshake."""

    def handle(self) -> None:
        self.secure_connection(self.ssl_context)

    def handle_ssl_established(self) -> None:
        super().handle()


def main(mode: str, password: str) -> None:
    handler = ImplicitHandler if mode == "implicit" else TLS_FTPHandler
    handler.certfile, handler.keyfile = "cert.pem", "key.pem"
    handler.tls_control_required = handler.tls_data_required = True
    handler.auth_failed_timeout = 0.01
    handler.authorizer = DummyAuthorizer()
    handler.authorizer.add_user("me", password, "mailbox", perm="elr")
    handler.authorizer.override_perm("me", "mailbox/upload", "elw", recursive=True)
    server = FTPServer(("127.0.0.1", 0), handler)
    print(server.address[1], flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])
