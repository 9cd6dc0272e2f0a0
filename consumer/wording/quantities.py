"""Wind, waves, rain and the like, reduced to the worst value of each."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from consumer.wording.voice import Voice
from handlers import english
from handlers.hazards import LOWER_IS_WORSE

_MOST_LOCALITIES = 3


class Quantity(NamedTuple):
    name: str
    value: float
    unit: str
    locality: str | None = None
    at: datetime | None = None


def extremes(quantities: Iterable[Quantity], voice: Voice, *, several: bool) -> Iterator[str]:
    """A line for each quantity, as in 最大風速：海上 25 m/s、陸上 20 m/s."""
    worst: dict[str, dict[str | None, Quantity]] = {}
    given = list(quantities)
    for quantity in sorted(given, key=lambda q: q.value if q.name in LOWER_IS_WORSE else -q.value):
        found = worst.setdefault(quantity.name, {})
        # The time of the worst is enough, and a value for nowhere in particular adds nothing to it.
        if not found:
            found[quantity.locality] = quantity
        elif quantity.locality:
            found.setdefault(quantity.locality, quantity._replace(at=None))
    for name in dict.fromkeys(quantity.name for quantity in given):
        values = voice.join(_value(value, voice) for value in list(worst[name].values())[:_MOST_LOCALITIES])
        label = voice.say("Expected {name}", name=voice.named(name, english.words(name)))
        yield voice.pair(voice.aside(label, voice.say("worst place") if several else ""), values)


def _value(quantity: Quantity, voice: Voice) -> str:
    amount, locality = f"{quantity.value:g} {quantity.unit}", quantity.locality or ""
    locality = voice.named(locality, english.words(locality))
    text = voice.say("{amount} {locality}", amount=amount, locality=locality).strip()
    return voice.aside(text, voice.clock(quantity.at))
