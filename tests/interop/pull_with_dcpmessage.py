"""Pulls the last hour with dcpmessage, and writes each message and a line feed."""

import sys

from dcpmessage.dcp_message import DcpMessage

host, port, user, password, tls_mode = sys.argv[1:]
messages = DcpMessage.get(
    username=user,
    password=password,
    search_criteria={"DRS_SINCE": "now - 1 hour", "DRS_UNTIL": "now"},
    host=host,
    port=int(port),
    tls_mode=int(tls_mode),
)
sys.stdout.buffer.write("".join(f"{message}\n" for message in messages).encode())
