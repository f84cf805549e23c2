"""A mail server on loopback that demands STARTTLS and a login. It prints its address, and then each message as a line of JSON."""

import asyncio
import json
import ssl
import sys

from aiosmtpd.smtp import SMTP, AuthResult

certificate, key, user, password = sys.argv[1:]


class Printer:
    async def handle_DATA(self, server, session, envelope):
        print(json.dumps({"To": envelope.rcpt_tos, "Text": envelope.content.decode()}), flush=True)
        return "250 OK"


def check(server, session, envelope, mechanism, login):
    return AuthResult(success=(login.login.decode(), login.password.decode()) == (user, password), handled=False)


async def serve():
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(certificate, key)
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(Printer(), hostname="localhost", tls_context=tls, require_starttls=True, auth_required=True, authenticator=check), "127.0.0.1", 0
    )
    print("127.0.0.1:%d" % server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


asyncio.run(serve())
