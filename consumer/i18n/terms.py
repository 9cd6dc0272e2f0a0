"""The configuration's words for JMA's terms. Either language may be written in a route."""

from collections.abc import Iterable

from consumer.i18n import Text, bilingual, joined
from handlers.model import Product, Severity
from handlers.registry import hazard_name, traits

_SEVERITIES = dict(zip(Severity, ("レベル1", "注意報", "警報", "危険警報", "特別警報"), strict=True))


def severity(rank: Severity) -> Text:
    return bilingual(rank, _SEVERITIES[rank])


def hazards(*names: str) -> Text:
    return joined(bilingual(name, hazard_name(name)[0]) for name in names)


def products(some: Iterable[Product], separator: str = ", ") -> Text:
    return joined((bilingual(product, traits(product).japanese) for product in some), separator)
