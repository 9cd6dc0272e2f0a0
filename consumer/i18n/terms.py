"""The configuration's words for JMA's terms. Either language may be written in a route."""

from collections.abc import Iterable

from consumer.i18n import Text, bilingual, joined, phrase, tr
from handlers.model import Product, Severity
from handlers.registry import hazard_name, traits

WEEKDAYS = (
    phrase("Mon"),
    phrase("Tue"),
    phrase("Wed"),
    phrase("Thu"),
    phrase("Fri"),
    phrase("Sat"),
    phrase("Sun"),
)
_SEVERITIES = {
    Severity.NOTICE: tr("notice"),
    Severity.ADVISORY: tr("advisory"),
    Severity.WARNING: tr("warning"),
    Severity.URGENT: tr("urgent"),
    Severity.EMERGENCY: tr("emergency"),
}


def severity(rank: Severity) -> Text:
    return _SEVERITIES[rank]


def hazards(*names: str) -> Text:
    return joined(bilingual(name, hazard_name(name)[0]) for name in names)


def products(some: Iterable[Product], separator: str = ", ") -> Text:
    return joined((bilingual(product, traits(product).japanese) for product in some), separator)


def span(seconds: float) -> Text:
    minutes, rest = divmod(round(seconds), 60)
    if minutes and rest:
        return tr("{minutes} min {seconds} s", minutes=minutes, seconds=rest)
    return tr("{minutes} min", minutes=minutes) if minutes else tr("{seconds} s", seconds=rest)
