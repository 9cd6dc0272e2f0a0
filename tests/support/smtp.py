"""A real SMTP server, with STARTTLS and a login."""

import asyncio
import email
import email.policy
from collections import defaultdict

from aiosmtpd.smtp import SMTP, AuthResult

USER, PASSWORD = "alerts@example.com", "a pass/word"
LOGIN = "alerts%40example.com:a%20pass%2Fword@"


class MailServer:
    """`refusals` has replies for an address's next tries, and `after_data` for the next mails."""

    def __init__(self, tls=None, *, starttls=True, login=True):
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

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self._login and not session.authenticated:
            return "530 Log in first"
        if self.refusals[address]:
            return self.refusals[address].pop(0)
        if len(envelope.rcpt_tos) == 100:
            return "452 Too many recipients"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        assert envelope.content.isascii() and max(map(len, envelope.content.split(b"\r\n"))) <= 998
        assert b"\n" not in envelope.content.replace(b"\r\n", b"")
        self.offered.append(mail := email.message_from_bytes(envelope.content, policy=email.policy.default))
        if self.after_data:
            return self.after_data.pop(0)
        for address in envelope.rcpt_tos:
            self.inboxes[address].append(mail)
        return "250 OK"
