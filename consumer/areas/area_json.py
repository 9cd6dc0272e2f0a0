"""Reads JMA's area.json, which adds the names of sub-areas, JMA's English, and whatever is new."""

from dataclasses import dataclass, field

import msgspec
from msgspec import Raw, Struct

from consumer.areas.codes import is_place
from consumer.i18n import tr
from handlers.japan import FORECAST_AREAS, Place

FILE_NAME = "area.json"
_FORMER = "keihoFormer"


class AreaTableError(Exception):
    """The area table could not be had or read. The message is one line."""


class _Entry(Struct, frozen=True, rename="camel"):
    name: str
    en_name: str = ""
    kana: str = ""
    parent: str = ""
    children: tuple[str, ...] = ()

    @property
    def place(self) -> Place:
        return Place(self.name, self.en_name, self.kana)


class Former(Struct, frozen=True):
    """What an earlier table said, and a route may still rely on."""

    places: tuple[tuple[str, Place], ...] = ()
    parents: tuple[tuple[str, str], ...] = ()
    regions: tuple[tuple[Place, tuple[str, ...]], ...] = ()


class _Document(Struct, frozen=True):
    offices: dict[str, _Entry]
    class10s: dict[str, _Entry]
    class15s: dict[str, _Entry]
    class20s: dict[str, _Entry]
    centers: dict[str, _Entry] = {}
    former: Former = msgspec.field(default=Former(), name=_FORMER)


@dataclass(frozen=True)
class Fetched:
    places: dict[str, Place] = field(default_factory=dict)
    parents: dict[str, str] = field(default_factory=dict)
    regions: dict[Place, tuple[str, ...]] = field(default_factory=dict)
    """Groups of forecast areas, such as 東北地方. Their codes clash with others, so they have none."""
    former: Former = field(default_factory=Former)


def read(data: bytes) -> Fetched:
    """Raises AreaTableError."""
    try:
        found = msgspec.json.decode(_without_mark(data), type=_Document)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise AreaTableError(tr("not JMA's area table: {detail}", detail=error)) from None
    places = {code: entry.place for code, entry in found.offices.items() if is_place(code)} | FORECAST_AREAS
    parents: dict[str, str] = {}
    for size, digits in ((found.class10s, 6), (found.class15s, 6), (found.class20s, 7)):
        for code, entry in size.items():
            # An area that is not divided further repeats its code at the next size.
            if len(code) == digits and is_place(code) and entry.name and code not in places:
                if len(entry.parent) == 6 and entry.parent in places:
                    parents[code] = entry.parent
                places[code] = entry.place
    if not any(len(code) == 7 for code in places):
        raise AreaTableError(tr("not JMA's area table: it lists no municipalities"))
    regions = {entry.place: tuple(filter(is_place, entry.children)) for entry in found.centers.values()}
    return Fetched(places, parents, regions, found.former)


def succeeding(held: Fetched, data: bytes) -> bytes:
    """A new area.json, with a record of all that it would take from a route. Raises AreaTableError."""
    new = read(data)
    if len(new.places) < len(held.places) * 0.9:
        raise AreaTableError(
            tr("the new area table lists {new} of {held} areas", new=len(new.places), held=len(held.places))
        )
    # A name that has been given to another place as well would no longer tell which is meant.
    taken = {name for code, place in new.places.items() if held.places.get(code) != place for name in place}
    places = [
        (code, place)
        for code, place in held.places.items()
        if new.places.get(code) != place or not taken.isdisjoint(filter(None, place))
    ]
    parents = [pair for pair in held.parents.items() if pair not in new.parents.items()]
    regions = [pair for pair in held.regions.items() if pair not in new.regions.items()]
    former = Former(
        tuple(dict.fromkeys((*held.former.places, *places))),
        tuple(dict.fromkeys((*held.former.parents, *parents))),
        tuple(dict.fromkeys((*held.former.regions, *regions))),
    )
    if former == new.former:
        return data
    document = msgspec.json.decode(_without_mark(data), type=dict[str, Raw])
    return msgspec.json.encode({**document, _FORMER: former})


def _without_mark(data: bytes) -> bytes:
    return data.removeprefix(b"\xef\xbb\xbf")
