"""Reads the keys that say where a route sends. Which there are depends on its sink."""

import base64
import re
from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import chain
from typing import TYPE_CHECKING, Literal
from urllib.parse import quote, urlsplit

from consumer.i18n import tr
from consumer.settings import scalars
from consumer.settings.model import CallFor, OAuth, SinkName
from consumer.settings.value import Value, keyword

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Reader = Callable[[Value], object]

SINK_WORDS = {sink.value: sink for sink in SinkName} | {
    "メール": SinkName.EMAIL,
    "eメール": SinkName.EMAIL,
    "電子メール": SinkName.EMAIL,
    "e_mail": SinkName.EMAIL,
    "mail": SinkName.EMAIL,
    "lineworks": SinkName.LINE_WORKS,
}
_CONTENT_TYPES: dict[str, Literal["json", "cloudevents"]] = {
    "json": "json",
    "cloudevents": "cloudevents",
    "application/json": "json",
    "application/cloudevents+json": "cloudevents",
}
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")
_OWN_HEADERS = ("content-length", "transfer-encoding", "webhook-id", "webhook-timestamp", "webhook-signature")
# Old carrier addresses have dots where the standard allows none.
_ADDRESS = r'(?:"[!#-~]+"|[^\s"<>@,;:()\\]+)@[\w-]+(?:\.[\w-]+)*'
_MAILBOX = re.compile(rf"(?:(?P<name>[^<>]*)<(?=.*>))?(?P<address>{_ADDRESS})>?")
_ROOM = re.compile(r"(?:.*rid)?([0-9]{1,20})")
_NTFY_TOPIC = "[A-Za-z0-9_-]{1,64}"
_SMALLEST_PART = 1000
_MICROSOFT_TOKENS = "https://login.microsoftonline.com/{tenant}/oauth2/v2.0/token"
_MICROSOFT_MAIL = "https://outlook.office365.com/.default"

# Each sink's own keys: those it needs, and those it may have.
_PEOPLE = ("mention", "note", "quiet", "batch")
_CHAT = (("url",), (*_PEOPLE, "accept_status"))
_SINK_KEYS: dict[SinkName, tuple[tuple[str, ...], tuple[str, ...]]] = {
    SinkName.WEBHOOK: (("url",), ("secret", "headers", "content_type", "max_bytes", "accept_status")),
    SinkName.LINE: (("token", "to"), ("url", *_PEOPLE, "accept_status")),
    SinkName.CHATWORK: (("token", "to"), ("url", *_PEOPLE, "accept_status")),
    SinkName.NTFY: (("url",), ("token", "answer_topic", *_PEOPLE, "accept_status")),
    SinkName.PUSHOVER: (("token", "to"), ("url", *_PEOPLE, "accept_status")),
    SinkName.TWILIO: (
        ("token", "from", "to"),
        ("url", "call_for", "note", "quiet", "batch", "accept_status"),
    ),
    SinkName.EMAIL: (("url", "from", "to"), ("oauth", *_PEOPLE)),
    SinkName.MQTT: (("url",), ("topic", "home_assistant", "max_bytes")),
    SinkName.APPRISE: (("url",), _PEOPLE),
    SinkName.REDIS: ((), ("max_bytes",)),
    SinkName.STDOUT: ((), _PEOPLE),
}
_OF_SOME_SINKS = (*dict.fromkeys(key for keys in _SINK_KEYS.values() for key in chain(*keys)), "options")


@cache
def installed_sinks() -> dict[str, "EntryPoint"]:
    """Those that other packages add."""
    from importlib.metadata import entry_points

    return {keyword(entry.name): entry for entry in entry_points(group="keiho.sinks")}


def _sink(value: Value) -> SinkName | str:
    built_in = SINK_WORDS.get(keyword(value.text()))
    return built_in or value.choice({name: name for name in installed_sinks()} | SINK_WORDS)


def needed_keys(sink: SinkName) -> tuple[str, ...]:
    return _SINK_KEYS.get(sink, _CHAT)[0]


def is_refused(sink: str, key: str) -> bool:
    """Whether that key of a route is only for other sinks."""
    if sink not in set(SinkName):
        return False
    return key in _OF_SOME_SINKS and key not in chain(*_SINK_KEYS.get(SinkName(sink), _CHAT))


def sink_of(item: Value, keys: Mapping[str, Value]) -> SinkName | str:
    """A route's sink, once it is sure that the route has that sink's keys and no other's."""
    if "sink" not in keys and not (keys.keys() - _PEOPLE).isdisjoint(_OF_SOME_SINKS):
        raise item.error(tr("this route needs a `sink`, one of: {names}", names=", ".join(SinkName)))
    sink = _sink(keys["sink"]) if "sink" in keys else SinkName.STDOUT
    if not isinstance(sink, SinkName):
        return sink
    needed, optional = _SINK_KEYS.get(sink, _CHAT)
    for key in _OF_SOME_SINKS:
        if key in needed and key not in keys:
            raise item.error(tr("a {sink} route needs `{key}`", sink=sink, key=key))
        if key in keys and key not in needed + optional:
            raise keys[key].error(
                tr("a {sink} route does not use it; remove it, or change the sink", sink=sink)
            )
    return sink


def read_secrets(value: Value) -> tuple[str, ...]:
    secrets = tuple(secret for item in value.items() for secret in item.text().split())
    if len(secrets) > 2:
        raise value.error(tr("takes one secret, or two during a rotation"))
    for secret in secrets:
        encoded = secret.removeprefix("whsec_").rstrip("=")
        try:
            key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        except ValueError:
            key = b""
        if not key:
            raise value.error(
                tr('must be whsec_ and base64; make one with: echo "whsec_$(openssl rand -base64 32)"')
            )
    return secrets


def _headers(value: Value) -> tuple[tuple[str, str], ...]:
    headers = {}
    for key, item in value.pairs():
        name, text = key.text(), item.text()
        if not _HEADER_NAME.fullmatch(name):
            raise key.error(tr("{shown} is not a header's name", shown=key.shown))
        if name.lower() in _OWN_HEADERS:
            raise key.error(tr("keiho sets {name} itself; remove it", name=name))
        if not text.isprintable():
            raise item.error(tr("must not hold line breaks or control characters"))
        headers[name.lower()] = name, text
    return tuple(headers.values())


def _max_bytes(value: Value) -> int:
    if (size := scalars.size(value)) < _SMALLEST_PART:
        raise value.error(
            tr(
                "no event fits in under {least} bytes; write a size such as 100kB",
                least=_SMALLEST_PART,
            )
        )
    return size


def _status(value: Value) -> int:
    if not 200 <= (status := scalars.count(value)) <= 599:
        raise value.error(tr("{shown} is not an HTTP status; write a list such as [302]", shown=value.shown))
    return status


def _mailbox(value: Value) -> re.Match[str]:
    text = scalars.narrow(value)
    if not text.isprintable() or not (match := _MAILBOX.fullmatch(text)):
        raise value.error(
            tr("{shown} is not an e-mail address; write one like alerts@example.com", shown=value.shown)
        )
    return match


def recipient(value: Value) -> str:
    return _mailbox(value)["address"]


def _recipients(value: Value) -> str:
    return " ".join(dict.fromkeys(map(recipient, value.items())))


def _oauth(value: Value) -> OAuth:
    keys = value.mapping(("tenant", "token_url", "client_id", "client_secret", "scope"))
    for key in ("token_url" if "token_url" in keys else "tenant", "client_id", "client_secret"):
        if key not in keys:
            raise value.error(tr("a {sink} route needs `{key}`", sink=SinkName.EMAIL, key=f"oauth.{key}"))
    if "token_url" not in keys:
        url = _MICROSOFT_TOKENS.format(tenant=quote(scalars.token(keys["tenant"]), safe=""))
    elif urlsplit(url := scalars.http_url(keys["token_url"])).hostname not in (
        "localhost",
        "127.0.0.1",
        "::1",
    ):
        # The secret must not leave this machine in the clear.
        url = scalars.server_url(keys["token_url"], ("https",))
    return OAuth(
        token_url=url,
        client_id=scalars.token(keys["client_id"]),
        client_secret=keys["client_secret"].text(),
        scope=keys["scope"].text() if "scope" in keys else _MICROSOFT_MAIL,
    )


def _room(value: Value) -> str:
    if not (match := _ROOM.fullmatch(scalars.narrow(value))):
        raise value.error(tr("must be the room's number, which follows `rid` in its address"))
    return match[1]


def _ntfy_url(value: Value) -> str:
    url = scalars.http_url(value)
    if not re.fullmatch(f".*/{_NTFY_TOPIC}/?", urlsplit(url).path):
        raise value.error(tr("must end in the topic: up to 64 ASCII letters, digits, - and _"))
    return url


def _answer_topic(value: Value) -> str:
    """A name; or a whole address, where phones know the server by another name than keiho does."""
    if "://" in value.text():
        return _ntfy_url(value).rstrip("/")
    if not re.fullmatch(_NTFY_TOPIC, topic := scalars.narrow(value)):
        raise value.error(tr("must be a topic's name: up to 64 ASCII letters, digits, - and _"))
    return topic


def _twilio_login(value: Value) -> str:
    if not re.fullmatch(r"\w+:.+", login := scalars.token(value)):
        raise value.error(tr("must be the account's SID and its auth token, with a colon between them"))
    return login


def _phone_number(value: Value) -> str:
    """In E.164. One that begins with a single 0 is Japanese."""
    number = re.sub(r"^(?:\+81)?0(?=[1-9])", "+81", re.sub(r"[ ().\-‐−ー]", "", scalars.narrow(value)))
    if not re.fullmatch(r"\+[1-9][0-9]{7,14}", number):
        raise value.error(tr("must be a telephone number with its country code, such as +819012345678"))
    return number


def _topic(value: Value) -> str:
    topic = value.text().rstrip("/")
    if not 0 < len(topic) <= 200 or not topic.isprintable() or topic[0] == "$" or set(topic) & set("+#"):
        raise value.error(tr("must be one line of at most 200 characters, without + or # or a leading $"))
    return topic


READERS: dict[str, Reader] = {
    "sink": _sink,
    "url": scalars.http_url,
    "secret": read_secrets,
    "headers": _headers,
    "content_type": lambda value: value.choice(_CONTENT_TYPES),
    "max_bytes": _max_bytes,
    "accept_status": lambda value: frozenset(map(_status, value.items())),
    "token": scalars.token,
    "to": scalars.token,
    "from": lambda value: _mailbox(value)[0],
    "oauth": _oauth,
    "answer_topic": _answer_topic,
    "call_for": lambda value: frozenset(item.choice({c.value: c for c in CallFor}) for item in value.items()),
    "topic": _topic,
    "home_assistant": Value.boolean,
    "options": lambda value: tuple((key.text(), item.text()) for key, item in value.pairs()),
}
_FREE_FORM: dict[str, Reader] = {"url": Value.text, "to": Value.text, "from": Value.text}
_OWN_READERS: dict[SinkName | str, dict[str, Reader]] = {
    SinkName.APPRISE: _FREE_FORM,
    SinkName.CHATWORK: {"to": _room},
    SinkName.EMAIL: {"url": partial(scalars.server_url, schemes=("smtp", "smtps")), "to": _recipients},
    SinkName.MQTT: {"url": partial(scalars.server_url, schemes=("mqtt", "mqtts"))},
    SinkName.NTFY: {"url": _ntfy_url},
    SinkName.TWILIO: {
        "token": _twilio_login,
        "from": _phone_number,
        "to": lambda value: " ".join(dict.fromkeys(map(_phone_number, value.items()))),
    },
}


def own_readers(sink: SinkName | str) -> Mapping[str, Reader]:
    """For the keys that this sink reads in a way of its own."""
    return _OWN_READERS.get(sink, {}) if isinstance(sink, SinkName) else _FREE_FORM
