"""E-mail, ntfy and the many other services of Apprise, an optional extra."""

import json
import logging
from collections.abc import Hashable

from consumer import network
from consumer.codes import Cause
from consumer.delivery.sink import Surroundings, TryAgainError
from consumer.delivery.sinks.blocking import BlockingCalls
from consumer.delivery.sinks.chat import ChatSink, Page
from consumer.delivery.sinks.markup import as_text, disarm, disarm_broadcasts, utf16_length
from consumer.delivery.sinks.pace import Limit
from consumer.i18n import tr
from consumer.routing.router import Scope
from consumer.settings.model import ConfigError, Route
from handlers.model import Severity

_LOGGERS_OF_URLS = ("apprise", "urllib3", "requests_oauthlib", "oauthlib")
_TYPES = {Severity.WARNING: "warning", Severity.URGENT: "failure", Severity.EMERGENCY: "failure"}
_SHORTEST_PAGE = 1000
"""Below this (SMS, say) pages would be mostly title and footer, so Apprise splits the text instead."""
_NTFY_BYTES = 3000
_NTFY_JSON = 7000
"""Apprise escapes all but ASCII, and past 8,000 bytes of that it sends a file."""


class AppriseSink(ChatSink):
    limits = (Limit(every=1.05),)

    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        for logger in map(logging.getLogger, _LOGGERS_OF_URLS):
            logger.setLevel(logging.CRITICAL + 1)
            logger.propagate = False
        network.configure_requests()
        try:
            import apprise
        except ImportError:
            raise ConfigError(
                tr(
                    "route {name}: the apprise sink needs an extra; install keiho as keiho[apprise]",
                    name=route.name,
                )
            ) from None
        service = apprise.Apprise.instantiate(route.url)
        if service is None:
            raise ConfigError(
                tr(
                    "route {name}: Apprise cannot use this url; it takes its own, such as "
                    "mailtos://user:password@example.com or ntfys://topic",
                    name=route.name,
                )
            )
        # By default Apprise cuts off, or leaves the service to refuse, a text that is too long.
        service.overflow_mode = apprise.OverflowMode.SPLIT
        self._longest = service.body_maxlen
        self._to_ntfy = service.service_name == "ntfy"
        self._titled = service.title_maxlen > 0
        self._apprise = apprise.Apprise(service)
        self._calls = BlockingCalls[bool](surroundings.timeout, Cause.NO_ANSWER(seconds=surroundings.timeout))

    def destination(self) -> Hashable:
        return self.route.url

    def fits(self, page: Page) -> bool:
        text = _text(page)
        if self._to_ntfy:
            # Apprise counts characters, but ntfy counts bytes.
            return len(text.encode()) <= _NTFY_BYTES and len(json.dumps(text)) <= _NTFY_JSON
        return self._longest < _SHORTEST_PAGE or utf16_length(text) <= self._longest

    async def post(self, page: Page) -> None:
        if not await self._calls.run(page.occasion, lambda: self._notify(page)):
            raise TryAgainError(Cause.APPRISE_FAILED())

    def _notify(self, page: Page) -> bool:
        # The mention goes in the body: many services take none from a title.
        body = _text(page)
        title = _inert(page.message.title) if self._titled else ""
        body = body.removeprefix(title).lstrip()
        kind = _TYPES.get(page.message.rise, "info") if page.message.rise else "info"
        # Apprise escapes what is declared as text, a mention like <!channel> too. The rest is disarmed.
        body_format = None if "<" in page.mention else "text"
        try:
            return bool(self._apprise.notify(body, title, notify_type=kind, body_format=body_format))
        except Exception:  # Whatever a plugin raises may quote the URL.
            return False


def _text(page: Page) -> str:
    return as_text(page.message, _inert, page.mention)


def _inert(text: str) -> str:
    """Any service may be behind Apprise, so the markup of all of them is disarmed."""
    return disarm_broadcasts(disarm(text))


SINK = AppriseSink
