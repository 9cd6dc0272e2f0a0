"""Reads a route's house rules: what is worth telling, in which words, and when."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import time

from consumer.i18n import tr
from consumer.settings import scalars
from consumer.settings.model import Batch, Notes, Quiet, Texts, Thresholds
from consumer.settings.value import Value, keyword, suggestion
from handlers import registry
from handlers.model import Product, Severity
from handlers.traits import Threshold
from handlers.vocabulary import hazard_words, product_words, severity_words, threshold_words

_DEFAULT = ("default", "既定", "デフォルト")
_LONGEST_NOTE = 500
_LONGEST_BATCH = 24 * 3600
_TIME = re.compile(r"([0-9]{1,2})(?::([0-5][0-9])(?::([0-5][0-9]))?|時(?:([0-5]?[0-9])分)?)")
_KIND = re.compile(r"(?:レベル[1-5])?(.+?)((?:危険|特別)?警報|注意報)")


def _level(value: Value) -> Value:
    """People add 以上, and a space before a number."""
    word = re.sub(r"[ _]+(?=[0-9])|以上$", "", keyword(value.text()))
    return value.part(re.sub("^level", "レベル", word) or value.text())


def severity(value: Value) -> Severity:
    return _level(value).choice(severity_words())


def hazard_in(value: Value) -> str:
    return _no_level(value, hazard_words()).choice(hazard_words())


def product_in(value: Value) -> Product:
    return _no_level(value, product_words()).choice(product_words())


def _no_level(value: Value, words: Collection[str]) -> Value:
    """People write a level, or the whole name of a warning, where its subject belongs."""
    word = _level(value).text()
    if keyword(value.text()) in words:
        return value
    if word in severity_words():
        problem = tr(
            "{shown} is a level; remove it here, and write `min_severity: {level}`",
            shown=value.shown,
            level=word,
        )
        raise value.error(problem)
    if (name := _KIND.fullmatch(word)) and name[1] in hazard_words():
        problem = tr(
            "{shown} is a hazard with a level; write `hazards: [{hazard}]` and `min_severity: {level}`",
            shown=value.shown,
            hazard=name[1],
            level=name[2],
        )
        raise value.error(problem)
    return value


def thresholds(value: Value) -> tuple[Severity, Thresholds]:
    """The default, and what differs from it."""
    pairs = list(value.pairs()) if value.is_mapping else [(value.part(_DEFAULT[0]), value)]
    default = Threshold(Severity.WARNING)
    products: dict[Product, Threshold] = {}
    hazards: dict[str, Threshold] = {}
    seen: dict[object, Value] = {}
    for key, item in pairs:
        word = keyword(key.text())
        if word in _DEFAULT:
            subject: object = None
            default = _threshold(item, None)
        elif word in product_words():
            subject = product = product_words()[word]
            products[product] = _threshold(item, product)
        elif word in hazard_words():
            subject = ("hazard", hazard := hazard_words()[word])
            hazards[hazard] = _threshold(_without_hazard(item, hazard), _only_product(hazard))
        else:
            advice = suggestion(word, {"default": None} | hazard_words() | product_words())
            raise key.error(
                tr("{shown} is neither a product nor a hazard; {advice}", shown=key.shown, advice=advice)
            )
        if (first := seen.setdefault(subject, key)) is not key:
            raise key.error(
                tr("{shown} means the same as {first}; remove one", shown=key.shown, first=first.shown)
            )
    for product, threshold in products.items():
        if threshold.hazard:
            # An intensity says nothing of a Nankai Trough advisory, so it must not hide one.
            hazards.setdefault(threshold.hazard, threshold)
            products[product] = Threshold(min(threshold.severity, default.severity, key=lambda s: s.rank))
    if default.hazard and default.below and _only_product(default.hazard) not in products:
        hazards.setdefault(default.hazard, default)
    return default.severity, Thresholds(tuple(sorted(products.items())), tuple(sorted(hazards.items())))


def _threshold(value: Value, product: Product | None) -> Threshold:
    word = _level(value)
    return replace(word.choice(threshold_words(product)), written=word.text())


def _without_hazard(value: Value, hazard: str) -> Value:
    """People write JMA's whole name for a kind: 暴風警報, レベル4大雨危険警報."""
    name = _KIND.fullmatch(_level(value).text())
    return value.part(name[2]) if name and hazard_words().get(name[1]) == hazard else value


def _only_product(hazard: str) -> Product | None:
    having = [product for product in registry.products() if hazard in registry.hazards_of(product)]
    return having.pop() if len(having) == 1 else None


def mention(value: Value) -> tuple[tuple[Severity, str], ...]:
    if not value.is_mapping:
        raise value.error(tr('give a mention for each severity, as in {emergency: "<!channel>"}'))
    texts = {severity(key): item.text() for key, item in value.pairs() if not item.is_blank_cell}
    return tuple(sorted(texts.items(), key=lambda pair: pair[0].rank))


def note(value: Value) -> tuple[tuple[tuple[Severity, str], ...], Notes]:
    """The default, and what differs from it. A key is a severity, a product, a hazard or `default`."""
    default: dict[Severity, str] = {}
    products: dict[Product, Texts] = {}
    hazards: dict[str, Texts] = {}
    for key, item in value.pairs() if value.is_mapping else [(value.part(_DEFAULT[0]), value)]:
        word = keyword(key.text())
        # `warning` names a product too, but has always meant the severity here.
        if _level(key).text() in severity_words() and not item.is_mapping:
            default |= {} if item.is_blank_cell else {severity(key): own_words(item)}
        elif word in _DEFAULT:
            default |= {least.severity: text for least, text in _texts(item, None)}
        elif word in product_words():
            products[product_words()[word]] = _texts(item, product_words()[word])
        elif word in hazard_words():
            hazards[hazard_words()[word]] = _texts(item, _only_product(hazard_words()[word]))
        else:
            advice = suggestion(word, {"default": None} | severity_words() | hazard_words() | product_words())
            raise key.error(
                tr("{shown} is no severity, product or hazard; {advice}", shown=key.shown, advice=advice)
            )
    notes = Notes(tuple(sorted(products.items())), tuple(sorted(hazards.items())))
    return tuple(sorted(default.items(), key=lambda pair: pair[0].rank)), notes


def _texts(value: Value, product: Product | None) -> Texts:
    if not value.is_mapping:
        return () if value.is_blank_cell else ((Threshold(Severity.NOTICE), own_words(value)),)
    texts = (
        (_threshold(key, product), own_words(item)) for key, item in value.pairs() if not item.is_blank_cell
    )
    return tuple(sorted(texts, key=lambda pair: (pair[0].severity.rank, len(pair[0].below))))


def own_words(value: Value) -> str:
    if len(text := value.text()) > _LONGEST_NOTE:
        raise value.error(
            tr("must be at most {most} characters, so that every service shows it whole", most=_LONGEST_NOTE)
        )
    return text


def quiet(value: Value) -> Quiet:
    keys = value.mapping(("from", "until", "below")) if value.is_mapping else {}
    if "from" not in keys or "until" not in keys:
        raise value.error(tr('needs `from` and `until`, as in {from: "22:00", until: "06:00"}'))
    start, until = time_of_day(keys["from"]), time_of_day(keys["until"])
    if start == until:
        raise value.error(tr("`from` and `until` are the same, so held news would never be sent"))
    return Quiet(start, until, severity(keys["below"]) if "below" in keys else Severity.WARNING)


def batch(value: Value) -> Batch:
    keys = value.mapping(("every", "below")) if value.is_mapping else {"every": value}
    if "every" not in keys:
        raise value.error(tr("needs `every`, as in {every: 30m}"))
    if (every := scalars.duration(keys["every"])) > _LONGEST_BATCH:
        raise keys["every"].error(tr("must be at most 24h, or news would be stale when it comes"))
    return Batch(every, severity(keys["below"]) if "below" in keys else Severity.URGENT)


def time_of_day(value: Value) -> time:
    match = _TIME.fullmatch(scalars.narrow(value))
    parts = (int(match[1]), int(match[2] or match[4] or 0), int(match[3] or 0)) if match else None
    if parts is None or parts > (24, 0, 0):
        raise value.error(tr('{shown} is not a time of day; write one like "07:00"', shown=value.shown))
    return time(parts[0] % 24, parts[1], parts[2])
