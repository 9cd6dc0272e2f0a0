"""Plain-text e-mail, as a carrier's phone mail can show it."""

import re
import uuid
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from email.encoders import encode_base64
from email.header import Header
from email.mime.base import MIMEBase
from email.mime.multipart import MIMEMultipart
from email.mime.text import MIMEText
from email.utils import format_datetime, formataddr
from functools import partial

from consumer.delivery.sink import Addressing, Parcel, Surroundings
from consumer.delivery.sinks.chat import ChatSink, Page
from consumer.delivery.sinks.http import Endpoint
from consumer.delivery.sinks.markup import as_text
from consumer.delivery.sinks.oauth import Tokens
from consumer.delivery.sinks.pace import Limit
from consumer.delivery.sinks.recipients import Recipients
from consumer.delivery.sinks.smtp import MailServer
from consumer.i18n import tr
from consumer.routing.router import Scope
from consumer.settings.model import ConfigError, Route
from consumer.wording.spreadsheet import as_csv
from handlers.model import JST, Severity

_MOST_BYTES = 60_000
"""Gmail clips a mail at about 100 kB."""
_MICROSOFT_LIMITS = (Limit(every=0.5), Limit(every=3.1, burst=10))
"""30 a minute for a mailbox."""
_IMPORTANT = {"Importance": "high", "X-Priority": "1"}
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_ODD_DOTS = re.compile(r"^\.|\.\.|\.$")


class EmailSink(ChatSink):
    limits = (Limit(every=0.1),)
    idempotent = True

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        name, _, sender = route.sender.rstrip(">").rpartition("<")
        oauth = route.oauth
        tokens = Tokens(oauth, Endpoint(replace(route, url=oauth.token_url), surroundings)) if oauth else None
        self._server = server = MailServer(route.url, surroundings.timeout, tokens, sender)
        super().__init__(route, scope, surroundings)
        self._sender = _for_smtp(sender)
        if not self._sender.isascii():
            raise ConfigError(tr("route {name}: the address in `from` must be ASCII", name=route.name))
        self._from = formataddr((name.strip().strip('"') or "keiho", self._sender))
        addresses = [_for_smtp(address) for address in route.to.split()]
        alone = len(addresses) == 1 and addresses[0].isascii()
        self._to = addresses[0] if alone else "undisclosed-recipients:;"
        self._recipients = Recipients(route.name, addresses, partial(server.send, self._sender), surroundings)

    def destination(self) -> Hashable:
        return self._server.host, self._server.port, self._server.user

    def rate_limits(self) -> Sequence[Limit]:
        return _MICROSOFT_LIMITS if self._server.is_microsoft else self.limits

    def fits(self, page: Page) -> bool:
        return len(as_text(page.message, str, page.mention).encode()) <= _MOST_BYTES

    async def post(self, page: Page) -> None:
        await self._recipients.deliver(self._mail(page), Addressing())

    async def send_to(self, parcels: Sequence[Parcel], addressing: Addressing) -> tuple[str, ...]:
        if addressing.text:
            async with self.pace.turn():
                return await self._recipients.deliver(addressing.text, addressing)
        owed: list[str] = []

        async def post(page: Page) -> None:
            owed.extend(await self._recipients.deliver(self._mail(page), addressing))

        await self.send_by(parcels, post)
        return tuple(dict.fromkeys(owed))

    def _mail(self, page: Page) -> str:
        text = as_text(page.message, str, page.mention) + "\n"
        unique = uuid.uuid5(uuid.NAMESPACE_OID, page.occasion).hex
        mail: MIMEBase = MIMEText(text.replace("\n", "\r\n"), "plain", "utf-8")
        if page.message.table and page.is_first:
            mail = MIMEMultipart("mixed", f"=_{unique}", [mail, self._attachment(page)])
        # Some programs decode twice, and would take =?…?= for an encoded word with a line break in it.
        subject = _CONTROLS.sub(" ", page.message.title).replace("=?", "=？")
        mail["Subject"] = Header(subject, "utf-8", header_name="Subject").encode()
        mail["From"], mail["To"] = self._from, self._to
        mail["Date"] = format_datetime(self.surroundings.now())
        domain = self._sender.rpartition("@")[2]
        mail["Message-ID"] = f"<{unique}@{domain}>"
        mail["Auto-Submitted"] = "auto-generated"
        if not page.drill and page.message.severity.rank >= Severity.URGENT.rank:
            for name, value in _IMPORTANT.items():
                mail[name] = value
        return mail.as_string()

    def _attachment(self, page: Page) -> MIMEBase:
        part = MIMEBase("text", "csv", charset="utf-8")
        part.set_payload(as_csv(page.message.table))
        encode_base64(part)
        name = f"keiho-{self.surroundings.now().astimezone(JST):%Y%m%d-%H%M}.csv"
        part.add_header("Content-Disposition", "attachment", filename=name)
        return part


def _for_smtp(address: str) -> str:
    local, _, domain = address.rpartition("@")
    with suppress(UnicodeError):
        domain = domain.encode("idna").decode()
    # Old carrier addresses have dots where the standard allows them only within quotes.
    return f'"{local}"@{domain}' if _ODD_DOTS.search(local) and local[0] != '"' else f"{local}@{domain}"


SINK = EmailSink
