"""Draws a river's state from the telegrams held for it."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from handlers.model import Action, Area, Kind, Part, Picture, Product, Reading, pack
from handlers.river.details import RiverDetails
from handlers.river.kinds import FLOODWATER_FORECAST, HAZARD, LIFTED, TOP_LEVEL, is_known

SILENCE = timedelta(days=7)
"""JMA writes only when something changes, and a large river can stay at one level for days.

This is also how far back the long feed reaches, so a fresh daemon and an old one agree.
"""
_KEEP_WORDS = timedelta(days=30)
_KEEP_FIGURES = SILENCE + timedelta(days=1)
_FIGURE_SLOTS = 3
"""Figures are bulky, so only those of the last few serials are kept: enough to go back after a 取消."""


class Word(Struct, frozen=True, omit_defaults=True, kw_only=True, tag="word"):
    """What must be remembered of every telegram of a flood."""

    at: datetime
    area: Area
    serial: str = ""
    kind: Kind | None = None
    cancels: bool = False
    blank: bool = False
    """A 取消 that does not say what kind it takes back."""
    corrects: bool = False
    continuing: bool = False
    rivers: tuple[Area, ...] = ()
    municipalities: tuple[Area, ...] = ()
    prefectures: tuple[str, ...] = ()
    """Only where the municipalities are not all known."""
    overflows: tuple[str, ...] = ()

    @property
    def slot(self) -> str:
        return f"{self.at:%Y%m%d%H%M%S}/{self.serial}/{self.cancels:d}{self.corrects:d}"


class _Figures(Struct, frozen=True, tag="figures"):
    word: str
    details: RiverDetails


_decode = msgspec.json.Decoder(Word | _Figures).decode


def parts_of(word: Word, details: RiverDetails) -> tuple[Part, ...]:
    ledger = word.area.code
    remembered = Part(ledger, word.slot, pack(word), word.at + _KEEP_WORDS)
    if word.cancels:
        return (remembered,)
    figures = _Figures(word.slot, replace(details, rivers=(), municipalities=()))
    slot = f"figures/{_number(word) % _FIGURE_SLOTS}"
    return remembered, Part(ledger, slot, pack(figures), word.at + _KEEP_FIGURES)


def outside(districts: Iterable[str], municipalities: Collection[Area]) -> tuple[str, ...]:
    names = [place.name for place in municipalities if place.name]
    return tuple(found for found in dict.fromkeys(districts) if not any(name in found for name in names))


def draw(parts: Sequence[Part], at: datetime, added: Sequence[Part]) -> Picture:
    held = [_decode(part.content) for part in parts]
    # Within one second, the serial orders telegrams better than their hashes do.
    words = sorted(
        (word for word in held if isinstance(word, Word)),
        key=lambda word: (word.at, word.cancels, _number(word), word.corrects),
    )
    standing, withdrawn_by = _without_cancelled(words)
    if not standing:
        return Picture(())
    flood = _last_flood(standing)
    newest, deciding = flood[-1], _deciding(flood)
    figures = {item.word: item.details for item in held if isinstance(item, _Figures)}
    municipalities = {place.code: place for word in flood for place in word.municipalities}
    details = figures.get(newest.slot, RiverDetails())
    details = replace(
        details,
        other_districts=outside(details.other_districts, municipalities.values()),
        rivers=tuple({river.code: river for word in flood for river in word.rivers}.values()),
        municipalities=tuple(municipalities[code] for code in sorted(municipalities)),
    )
    marks = _marks(flood, deciding)
    if withdrawn_by and any(part.slot == withdrawn_by.slot for part in added):
        # Those who were told hear of the withdrawal even where the level stays.
        marks += (withdrawn_by.slot,)
    reading = Reading(
        product=Product.RIVER,
        hazard=HAZARD,
        area=newest.area,
        subject=Product.RIVER.value,
        kind=deciding.kind,
        details=pack(details),
        concerns=tuple(sorted({*municipalities, *(code for word in flood for code in word.prefectures)})),
        marks=marks,
        continuing=deciding.continuing,
        as_of=newest.at,
    )
    if reading.kind is None:
        return Picture((reading,))
    if at >= newest.at + SILENCE:
        return Picture((replace(reading, kind=None, ending=Action.EXPIRED),))
    return Picture((reading,), due=newest.at + SILENCE)


def _number(word: Word) -> int:
    return int(word.serial) if word.serial.isdecimal() else 0


def _without_cancelled(words: Sequence[Word]) -> tuple[list[Word], Word | None]:
    """The telegrams that stand, and the 取消, if any, that took back the newest one."""
    standing: list[Word] = []
    withdrawn_by = None
    spent: set[str] = set()
    for word in words:
        if not word.cancels:
            standing.append(word)
            withdrawn_by = None
            spent.discard(word.serial)
        elif not (word.serial and word.serial in spent) and (targets := _cancelled_by(word, standing)):
            withdrawn_by = word if standing[-1] in targets else withdrawn_by
            standing = [other for other in standing if other not in targets]
            spent.add(word.serial)
    return standing, withdrawn_by


def _cancelled_by(cancellation: Word, standing: Sequence[Word]) -> list[Word]:
    """The telegram with the same serial, and its corrections. Serials begin again with each flood."""
    flood = _last_flood(standing)
    if not flood:
        return []
    serial = cancellation.serial
    if not any(word.serial == serial for word in flood):
        # Unless it plainly means the newest, it cancels one that we missed, and the river stays as it is.
        if not _means(cancellation, flood[-1]):
            return []
        serial = flood[-1].serial
    targets = []
    for word in reversed(standing):
        if word.serial == serial:
            targets.append(word)
            if not word.corrects:
                break
    return targets


def _means(cancellation: Word, newest: Word) -> bool:
    """Whether a 取消 under a serial that no telegram has is meant for the newest one."""
    if not cancellation.serial:
        return True
    if cancellation.blank:
        return _number(cancellation) == _number(newest) + 1
    return _code(cancellation) == _code(newest)


def _code(word: Word) -> str:
    return word.kind.code if word.kind else LIFTED


def _last_flood(words: Sequence[Word]) -> Sequence[Word]:
    """The telegrams since the river was last issued, with the lifting if it has come."""
    for index in range(len(words) - 1, 0, -1):
        before, word = words[index - 1], words[index]
        if (before.kind is None and not word.corrects) or word.at - before.at >= SILENCE:
            return words[index:]
    return words


def _deciding(flood: Sequence[Word]) -> Word:
    """The newest telegram, except that an unknown code never lowers the river."""
    deciding = flood[0]
    for word in flood[1:]:
        old, new = deciding.kind, word.kind
        if not (old and new) or is_known(new.code) or new.severity.rank > old.severity.rank:
            deciding = word
    return deciding


def _marks(flood: Sequence[Word], deciding: Word) -> tuple[str, ...]:
    """Later telegrams may leave an overflow out and name it again, which is no news."""
    marks: set[str] = set()
    for word in reversed(flood):
        marks.update(word.overflows)
        if word.kind is None or word.kind.level not in (TOP_LEVEL, None):
            break
    if deciding.kind and deciding.kind.code == FLOODWATER_FORECAST:
        marks.add(FLOODWATER_FORECAST)
    return tuple(sorted(marks))
