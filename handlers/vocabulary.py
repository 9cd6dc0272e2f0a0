"""The words by which people name products, hazards and thresholds, in English and in Japanese."""

from functools import cache

from handlers import registry
from handlers.model import Product, Severity
from handlers.traits import Threshold
from handlers.unknown import CLASS_WORDS

_LEVELS = {f"{prefix}{n}": each for prefix in ("レベル", "警戒レベル") for n, each in enumerate(Severity, 1)}
_COMMON = {each.value: each for each in Severity} | dict(reversed(CLASS_WORDS.items())) | _LEVELS


@cache
def product_words() -> dict[str, Product]:
    products = registry.products().values()
    return {word: each.product for each in products for word in (each.product, each.japanese, *each.aliases)}


@cache
def hazard_words() -> dict[str, str]:
    named = {hazard: registry.hazard_traits(hazard) for hazard in registry.hazards()}
    return {word: hazard for hazard, each in named.items() for word in (hazard, each.japanese, *each.aliases)}


@cache
def threshold_words(product: Product | None = None) -> dict[str, Threshold]:
    """What JMA means by each word for a product. With none, also the words that only one product has."""
    common = {word: Threshold(severity) for word, severity in _COMMON.items()}
    if product is not None:
        return common | dict(registry.traits(product).thresholds)
    products = registry.products().values()
    return {word: own for each in products for word, own in each.thresholds.items()} | common


@cache
def severity_words() -> dict[str, Severity]:
    return {word: threshold.severity for word, threshold in threshold_words().items()}
