"""A real SMTP server, with STARTTLS and a login."""

import asyncio
import email
import email.policy
import math
from collections import defaultdict

from aiosmtpd.smtp import SMTP, AuthResult

USER, PASSWORD = "alerts@example.com", "a pass/word"
LOGIN = "alerts%40example.com:a%20pass%2Fword@"


class MailServer:
    """`refusals` has replies for an address's next tries, and `after_data` for the next mails.

    Like Postfix, it hangs up after `error_limit` refusals. Like Microsoft 365, it can limit connections.
    """

    def __init__(self, tls=None, *, starttls=True, login=True):
        self.error_limit, self.most_errors = 20, 0
        self.connection_limit, self.turned_away, self.scan_seconds = math.inf, 0, 0
        self._sending = set()
        self.commands = []
        """Each address offered, and `DATA` for each mail."""
        self._tls, self._starttls, self._login = tls, starttls, login
        self.inboxes = defaultdict(list)
        self.refusals = defaultdict(list)
        self.after_data = []
        self.offered, self.passwords = [], []

    async def __aenter__(self):
        def session():
            return SMTP(
                self,
                hostname="mail.test",
                tls_context=self._tls if self._starttls else None,
                authenticator=self._authenticate,
                auth_require_tls=False,
            )

        tls = None if self._starttls else self._tls
        self._server = await asyncio.get_running_loop().create_server(session, "127.0.0.1", 0, ssl=tls)
        port = self._server.sockets[0].getsockname()[1]
        self.url = f"{'smtps' if tls else 'smtp'}://{LOGIN if self._login else ''}127.0.0.1:{port}"
        return self

    async def __aexit__(self, *error):
        self._server.close()

    def subjects(self, address):
        return [mail["Subject"] for mail in self.inboxes[address]]

    def _authenticate(self, server, session, envelope, mechanism, given):
        self.passwords.append(given.password)
        return AuthResult(success=given == (USER.encode(), PASSWORD.encode()), handled=False)

    async def handle_MAIL(self, server, session, envelope, address, options):
        if len(self._sending) >= self.connection_limit:
            self.turned_away += 1
            return "432 4.3.2 Concurrent connections limit exceeded"
        self._sending.add(session)
        envelope.mail_from, session.errors = address, 0
        return "250 OK"

    async def handle_QUIT(self, server, session, envelope):
        self._sending.discard(session)
        return "221 Bye"

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.commands.append(address)
        if self._login and not session.authenticated:
            return "530 Log in first"
        if self.refusals[address]:
            session.errors += 1
            self.most_errors = max(self.most_errors, session.errors)
            if session.errors < self.error_limit:
                return self.refusals[address].pop(0)
            asyncio.get_running_loop().call_soon(server.transport.close)
            return f"{self.refusals[address].pop(0)}\r\n421 4.7.0 Error: too many errors"
        if len(envelope.rcpt_tos) == 100:
            return "452 Too many recipients"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        assert envelope.content.isascii() and max(map(len, envelope.content.split(b"\r\n"))) <= 998
        assert b"\n" not in envelope.content.replace(b"\r\n", b"")
        self.offered.append(mail := email.message_from_bytes(envelope.content, policy=email.policy.default))
        self.commands.append("DATA")
        await asyncio.sleep(self.scan_seconds)
        if self.after_data:
            return self.after_data.pop(0)
        for address in envelope.rcpt_tos:
            self.inboxes[address].append(mail)
        return "250 OK"
