"""Hands a mail to an SMTP server. No error that leaves it holds the password."""

import ssl
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import aiosmtplib

from consumer import network
from consumer.delivery.sink import RejectedError, TryAgainError
from consumer.delivery.sinks.http import NotConnectedError
from consumer.delivery.sinks.redaction import quote

_TLS_PORT, _LOGIN_PORT, _RELAY_PORT = 465, 587, 25
_TOO_MANY_RECIPIENTS = 552
"""Old servers say it in place of 452."""


class Refusal(NamedTuple):
    cause: str
    temporary: bool


class MailServer:
    def __init__(self, url: str, timeout: float) -> None:
        parts = urlsplit(url)
        self.host = parts.hostname or ""
        self.user, self._password = unquote(parts.username or ""), unquote(parts.password or "")
        self._tls = parts.scheme == "smtps" or parts.port == _TLS_PORT
        self.port = parts.port or (_TLS_PORT if self._tls else _LOGIN_PORT if self.user else _RELAY_PORT)
        self._timeout = timeout

    async def send(self, sender: str, recipients: Sequence[str], mail: str) -> dict[str, Refusal]:
        """Returns those that the server refused. It raises TryAgainError if it took the mail for nobody."""
        client = self._client(sender)
        try:
            await client.connect()
            await client.mail(sender)
            refused = {to: refusal for to in recipients if (refusal := await self._offer(client, to))}
            if len(refused) < len(recipients):
                # Servers scan a mail before they answer, and giving up on that would send it twice.
                await client.data(mail, timeout=3 * self._timeout)
            with suppress(aiosmtplib.SMTPException, OSError):
                await client.quit(timeout=1)
            return refused
        except (aiosmtplib.SMTPException, OSError, ValueError) as error:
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
            password=self._password,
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
            return Refusal(self._said(error), error.code < 500 or error.code == _TOO_MANY_RECIPIENTS)
        except ValueError:
            return Refusal("the address is not ASCII", temporary=False)
        return None

    def _failure(self, error: Exception) -> TryAgainError:
        if isinstance(error, aiosmtplib.SMTPDataError) and error.code >= 500:
            return RejectedError(self._said(error))
        if isinstance(error, aiosmtplib.SMTPAuthenticationError):
            return NotConnectedError(f"the login was refused ({self._said(error)})")
        if isinstance(error, aiosmtplib.SMTPResponseException):
            return TryAgainError(self._said(error))
        if isinstance(error, TimeoutError):
            return TryAgainError(f"no answer within {self._timeout:g} s")
        cause = error.__cause__ if isinstance(error, aiosmtplib.SMTPConnectError) else error
        if isinstance(cause, ssl.SSLError) or (isinstance(cause, OSError) and cause is not error):
            return NotConnectedError(f"cannot connect: {network.explain(cause)}")
        if isinstance(error, aiosmtplib.SMTPException):
            return TryAgainError(quote(error.message, (self._password,)))
        return TryAgainError(f"the mail was not sent ({type(error).__name__})")

    def _said(self, error: aiosmtplib.SMTPResponseException) -> str:
        return f"SMTP {error.code}: {quote(error.message, (self._password,))}"


def _unverified() -> ssl.SSLContext:
    """For a relay that would take the mail in the clear too. Most such have a self-signed certificate."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
