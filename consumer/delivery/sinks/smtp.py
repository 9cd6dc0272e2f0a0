"""Hands a mail to an SMTP server. No error that leaves it holds the password."""

import asyncio
import ssl
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import aiosmtplib

from consumer import network
from consumer.codes import Cause
from consumer.delivery.sink import RejectedError, TryAgainError
from consumer.delivery.sinks.accounts import shared
from consumer.delivery.sinks.http import NotConnectedError
from consumer.delivery.sinks.oauth import Tokens
from consumer.delivery.sinks.redaction import quote
from consumer.i18n import recognised

_TLS_PORT, _LOGIN_PORT, _RELAY_PORT = 465, 587, 25
_TOO_MANY_RECIPIENTS = 552
"""Old servers say it in place of 452."""
_CLOSING, _TOO_MANY_CONNECTIONS = 421, 432
_MOST_REFUSALS = 9
"""In one connection. By default Postfix takes a second for each answer after 10, and hangs up after 20."""


class Refusal(NamedTuple):
    cause: str
    temporary: bool


class _Mailbox:
    """Microsoft 365 allows three connections to a mailbox, and answers a fourth with 432."""

    def __init__(self) -> None:
        self.connections = asyncio.Semaphore(3)
        self.is_limited = False


class MailServer:
    def __init__(self, url: str, timeout: float, tokens: Tokens | None = None, mailbox: str = "") -> None:
        """With `tokens` it logs in by XOAUTH2, to `mailbox` unless the URL names a user."""
        parts = urlsplit(url)
        self.host = parts.hostname or ""
        self.user, self._password = unquote(parts.username or ""), unquote(parts.password or "")
        self._tokens = tokens
        if tokens:
            self.user = self.user or mailbox
        self._tls = parts.scheme == "smtps" or parts.port == _TLS_PORT
        self.port = parts.port or (_TLS_PORT if self._tls else _LOGIN_PORT if self.user else _RELAY_PORT)
        self._timeout = timeout
        self.is_microsoft = self.host.endswith(".office365.com")
        self._mailbox = shared(_Mailbox, (self.host, self.port, self.user.casefold()))
        self._mailbox.is_limited |= self.is_microsoft or tokens is not None

    async def send(self, sender: str, recipients: Sequence[str], mail: str) -> dict[str, Refusal | None]:
        """Who was refused, and with None who has got it. The others need another connection.

        It settles at least one address, or raises TryAgainError.
        """
        async with self._mailbox.connections if self._mailbox.is_limited else nullcontext():
            return await self._send(sender, recipients, mail)

    async def _send(self, sender: str, recipients: Sequence[str], mail: str) -> dict[str, Refusal | None]:
        client = self._client(sender)
        accepted: list[str] = []
        refused: dict[str, Refusal | None] = {}
        try:
            await client.connect()
            await client.mail(sender)
            for recipient in recipients:
                if refusal := await self._offer(client, recipient):
                    refused[recipient] = refusal
                else:
                    accepted.append(recipient)
                if len(refused) == _MOST_REFUSALS:
                    break
            if accepted:
                # Servers scan a mail before they answer, and giving up on that would send it twice.
                await client.data(mail, timeout=3 * self._timeout)
            with suppress(aiosmtplib.SMTPException, OSError):
                await client.quit(timeout=1)
            return refused | dict.fromkeys(accepted)
        except (aiosmtplib.SMTPException, OSError, ValueError) as error:
            code = error.code if isinstance(error, aiosmtplib.SMTPResponseException) else None
            if refused and (code == _CLOSING or isinstance(error, ConnectionError)):
                # It allows fewer refusals than most, as Postfix does under load: a single one.
                return refused
            self._mailbox.is_limited |= code == _TOO_MANY_CONNECTIONS
            failure = self._failure(error)
        finally:
            client.close()
        raise failure

    def _client(self, sender: str) -> aiosmtplib.SMTP:
        verified = self._tls or bool(self.user)
        return aiosmtplib.SMTP(
            hostname=self.host,
            port=self.port,
            username=self.user or None,
            password=None if self._tokens else self._password,
            oauth_token_generator=self._tokens.current if self._tokens else None,
            # The default asks DNS for this machine's name, which can take seconds.
            local_hostname=sender.rpartition("@")[2],
            timeout=self._timeout,
            use_tls=self._tls,
            # True refuses to go on in the clear; None encrypts if the server offers to.
            start_tls=not self._tls if verified else None,
            tls_context=network.tls_context() if verified else _unverified(),
        )

    async def _offer(self, client: aiosmtplib.SMTP, recipient: str) -> Refusal | None:
        try:
            await client.rcpt(recipient)
        except aiosmtplib.SMTPRecipientRefused as error:
            if error.code in (_CLOSING, _TOO_MANY_CONNECTIONS):
                raise
            return Refusal(self._said(error), error.code < 500 or error.code == _TOO_MANY_RECIPIENTS)
        except ValueError:
            return Refusal(Cause.ADDRESS_NOT_ASCII(), temporary=False)
        return None

    def _failure(self, error: Exception) -> TryAgainError:
        if isinstance(error, aiosmtplib.SMTPDataError) and error.code >= 500:
            return RejectedError(self._said(error))
        if isinstance(error, aiosmtplib.SMTPAuthenticationError) and error.code != _TOO_MANY_CONNECTIONS:
            if self._tokens:
                self._tokens.forget()
            return NotConnectedError(Cause.LOGIN_REFUSED(cause=self._said(error)))
        if isinstance(error, aiosmtplib.SMTPResponseException):
            return TryAgainError(self._said(error))
        if isinstance(error, TimeoutError):
            return TryAgainError(Cause.NO_ANSWER(seconds=self._timeout))
        cause = error.__cause__ if isinstance(error, aiosmtplib.SMTPConnectError) else error
        if isinstance(cause, ssl.SSLError) or (isinstance(cause, OSError) and cause is not error):
            return NotConnectedError(Cause.CANNOT_CONNECT(cause=network.explain(cause)))
        if isinstance(error, aiosmtplib.SMTPException):
            return TryAgainError(recognised(quote(error.message, (self._password,))))
        return TryAgainError(Cause.MAIL_NOT_SENT(error=type(error).__name__))

    def _said(self, error: aiosmtplib.SMTPResponseException) -> str:
        return Cause.SMTP_ANSWER(status=error.code, answer=quote(error.message, (self._password,)))


def _unverified() -> ssl.SSLContext:
    """For a relay that would take the mail in the clear too. Most such have a self-signed certificate."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
