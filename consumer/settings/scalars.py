"""Converts text to durations, addresses and the other kinds of value that several keys take."""

import re
import unicodedata
from collections.abc import Sequence
from urllib.parse import urlsplit

from consumer.i18n import joined, tr
from consumer.settings.value import Value, keyword

_UNITS = {
    name: seconds
    for seconds, names in (
        (0.001, "ms"),
        (1, "s sec secs second seconds 秒"),
        (60, "m min mins minute minutes 分"),
        (3600, "h hr hour hours 時間"),
        (86400, "d day days 日"),
        (7 * 86400, "w week weeks 週 週間"),
        (366 * 86400, "y year years 年"),
    )
    for name in names.split()
}
_SPAN = re.compile(r"([0-9]+(?:\.[0-9]*)?|\.[0-9]+) *([^0-9. ]*) *")
_YEAR = 366 * 86400
_SIZE_UNITS = {"": 1, "k": 1000, "m": 1000**2, "ki": 1024, "mi": 1024**2}
_SIZE = re.compile(r"([0-9]{1,10}(?:\.[0-9]+)?)([km]i?)?b?")
_LISTEN = re.compile(r"(?:(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]*)):)?([0-9]{1,5})")
LONGEST_NAME = 64
UNSAFE_IN_NAMES = "*?[]{}\\:|"
_REDIS_SCHEMES = ("redis", "rediss", "unix", "redis+sentinel", "rediss+sentinel")


def narrow(value: Value) -> str:
    """The text with full-width letters and digits made plain."""
    return unicodedata.normalize("NFKC", value.text())


def seconds_in(text: str) -> float | None:
    """None if it is no duration."""
    spans = _SPAN.findall(text)
    if len(spans) == 1 and not spans[0][1]:
        spans = [(spans[0][0], "s")]
    if _SPAN.sub("", text) or any(unit not in _UNITS for _, unit in spans):
        return None
    return sum(float(number) * _UNITS[unit] for number, unit in spans)


def duration(value: Value, years: int = 1) -> float:
    if (seconds := seconds_in(narrow(value).lower())) is None:
        raise value.error(
            tr("{shown} is not a duration; write seconds, or 30s, 5m or 24h", shown=value.shown)
        )
    if not 0 < seconds <= years * _YEAR:
        longer = tr("must be more than zero and at most {count} years", count=years)
        raise value.error(longer if years > 1 else tr("must be more than zero and at most a year"))
    return seconds


def count(value: Value) -> int:
    text = narrow(value)
    if not re.fullmatch(r"[1-9][0-9]{0,8}|[1-9][0-9]{0,2}([,_][0-9]{3}){1,2}", text):
        raise value.error(tr("{shown} is not a whole number above zero", shown=value.shown))
    return int(re.sub("[,_]", "", text))


def size(value: Value) -> int:
    """In bytes."""
    match = _SIZE.fullmatch(re.sub("[,_ ]", "", narrow(value).lower()))
    if match is None:
        raise value.error(tr("{shown} is not a size; write bytes, or 100kB or 1MB", shown=value.shown))
    return int(float(match[1]) * _SIZE_UNITS[match[2] or ""])


def http_url(value: Value) -> str:
    return server_url(value, ("http", "https"))


def server_url(value: Value, schemes: Sequence[str]) -> str:
    text = _url(value, schemes)
    try:
        parts = urlsplit(text)
        sound = bool(parts.hostname) and parts.port != 0
    except ValueError:
        sound = False
    if not sound:
        raise value.error(tr("is not a valid address; check its host and port"))
    return text


def redis_url(value: Value) -> str:
    return _url(value, _REDIS_SCHEMES)


def _url(value: Value, schemes: Sequence[str]) -> str:
    scheme, separator, rest = value.text().partition("://")
    if scheme.lower() not in schemes or not rest:
        starts = joined((f"{name}://" for name in schemes), " or ")
        if scheme.startswith(("$", "%")):
            raise value.error(
                tr("must begin with {starts}; write ${{NAME}} to read the environment", starts=starts)
            )
        raise value.error(tr("must begin with {starts}", starts=starts))
    if re.search(r"[\s\x00-\x1f\x7f]", rest):
        raise value.error(tr("must not hold spaces or line breaks"))
    return f"{scheme.lower()}{separator}{rest}"


def token(value: Value) -> str:
    text = narrow(value)
    if not re.fullmatch(r"[!-~]+", text):
        raise value.error(tr("must be ASCII, without spaces or line breaks"))
    return text


def listen(value: Value) -> tuple[str, int] | None:
    if keyword(value.text()) in ("off", "false", "no", "none"):
        return None
    match = _LISTEN.fullmatch(narrow(value).lower())
    if match is None or int(match[3]) > 65535:
        raise value.error(
            tr("{shown} is not an address; write one like 127.0.0.1:8390, or off", shown=value.shown)
        )
    return match[1] or match[2] or ("127.0.0.1" if match[2] is None else "0.0.0.0"), int(match[3])


def key_part(value: Value) -> str:
    """Text that is safe within a Redis key, a channel pattern, a log line and a metric's label."""
    text = narrow(value)
    if len(text) > LONGEST_NAME or not text.isprintable() or not set(text).isdisjoint(UNSAFE_IN_NAMES):
        raise value.error(
            tr("must be one line of at most 64 characters, without {names}", names=" ".join(UNSAFE_IN_NAMES))
        )
    return text
