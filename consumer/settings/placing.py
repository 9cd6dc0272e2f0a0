"""Weighs a row's columns against each other, and an address without its city against the other rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from consumer.areas.addresses import Located, locate, split_postal_code
from consumer.areas.codes import is_ward
from consumer.areas.names import Gazetteer, gazetteer
from consumer.areas.spelling import plain
from consumer.areas.table import AreaTable
from consumer.i18n import tr
from handlers.places import at_postal_code, municipality_of

_AGREEMENT = 0.9
"""A city's own list may have a camp or a school in another town."""
_STREET_NUMBER = re.compile(r"[\d一二三四五六七八九十]+(丁目|番町)|\d{1,3}(?!\d)")
"""Straight after 昭和町 it shows a quarter. In a town of that name, a quarter's name would come first."""
_MISSPELT_CITY = re.compile(r"\D{2,4}(?<!日)[市郡](?![町場\d]|$)")


class Placed(NamedTuple):
    address: str
    postal: str
    also: tuple[str, ...] = ()
    """The codes of further places in which it may lie."""
    trouble: str = ""
    found: Located = Located("", (), "")
    """Where it lies, as far as the row alone tells."""


def _places() -> Gazetteer:
    return gazetteer(AreaTable.builtin())


def _within(codes: Iterable[str], areas: Sequence[str]) -> tuple[str, ...]:
    overlap = _places().table.overlap
    return tuple(code for code in codes if any(overlap(code, area) for area in areas))


def _lying_in(address: str) -> Located:
    """Also for a place that is written in English, in kana or as a code."""
    found = locate(address)
    if found.codes or found.prefecture:
        return found
    name = plain(address)
    codes = _places().by_code(name) if name.isascii() and name.isdecimal() else _places().by_name(name)
    return Located("", tuple(codes), "", is_certain=True) if codes else found


def area_named(name: str) -> str | None:
    """The code of the one municipality or prefecture that a name stands for."""
    found = _lying_in(name)
    return found.areas[0] if len(found.areas) == 1 and not found.rest else None


def placed(parts: Sequence[str], postal: str, town: str, within: str, *, full_addresses: bool) -> Placed:
    """`parts` go from the largest area to the smallest. `town` and `within` are codes, or empty."""
    row = Placed(parts[0] if parts else "", postal)
    for part in parts[1:]:
        row = _followed_by(row, part, full_addresses)
    if town:
        row = _with_code(row, town, full_addresses)
    if within and row.address:
        row = _settled(row, within)
    return row._replace(found=_with_postal_code(row))


def _followed_by(row: Placed, part: str, full_addresses: bool) -> Placed:
    """An address often repeats the prefecture or the city. One that contradicts them is put after them,
    and whoever looks it up then reports that."""
    outer = locate(row.address)
    in_the_street = outer.codes and outer.rest
    if in_the_street and part in row.address:
        return row
    inner, longer = locate(part), row._replace(address=f"{row.address} {part}")
    if in_the_street and not inner.is_certain:
        return longer
    if (shorter := _without_repeats(row.address, part)) is not None:
        return row._replace(address=shorter)
    if not outer.codes or _within(inner.codes, outer.codes):
        return longer
    if inner.prefecture and not inner.codes and plain(row.address.split(" ")[-1]) not in inner.rest:
        cause = tr(
            "no municipality is found in {address}; it matches {place}", address=part, place=row.address
        )
        return longer._replace(trouble=cause)
    if not inner.begins_anew and (towns := _other_towns(inner, outer.codes[0], full_addresses)):
        cause = tr("{address} does not lie in {place}; it matches both", address=part, place=row.address)
        return longer._replace(also=towns, trouble=cause)
    return longer


def _without_repeats(address: str, part: str) -> str | None:
    """The two as one, if the part says again where the address is. 東大阪市 does not repeat 大阪市."""
    outer, inner = locate(address), locate(part)
    *before, last = address.split(" ")
    if outer.rest and not outer.codes:
        # 高松 without its 市.
        head = plain(part).removesuffix(inner.rest)
        agrees = all(plain(word) in head for word in address.split(" ")) or plain(last) == head[:-1]
    else:
        agrees = bool(_within(inner.areas, outer.areas)) and bool(inner.codes or not outer.codes)
    if agrees and (inner.prefecture or (inner.begins_anew and len(outer.codes) > 1)):
        return part
    return " ".join([*before, part]) if agrees and part.startswith(last) else None


def _other_towns(found: Located, city: str, full_addresses: bool) -> tuple[str, ...]:
    """What a bare 町, 村 or 区 may be, unless it is a quarter: 四日市市 has a 朝日町, as Mie has."""
    if found.is_certain:
        return found.codes
    if not full_addresses or _STREET_NUMBER.match(found.rest):
        return ()
    return tuple(code for code in found.codes if code[:2] == city[:2] and not is_ward(code))


def _with_code(row: Placed, town: str, full_addresses: bool) -> Placed:
    found, name = _lying_in(row.address), _places().describe(town)
    if not row.address:
        return row if row.postal and len(town) == 2 else row._replace(address=name)
    if agreed := _within(found.codes, [town]):
        return row if agreed == found.codes else _put_in(row, town)
    elsewhere = found.prefecture not in ("", town[:2])
    if elsewhere or _other_towns(found, town, full_addresses):
        cause = tr("its code is that of {place}, but the address is not; it matches both", place=name)
        return row._replace(also=(*found.codes[:1], town), trouble=cause)
    return _put_in(row, town)


def _settled(row: Placed, within: str) -> Placed:
    """With `within`. An address that names another municipality is believed."""
    found = _lying_in(row.address)
    if agreed := _within(found.codes, [within]):
        return row if agreed == found.codes else _put_in(row, within)
    if found.is_certain or found.prefecture not in ("", within[:2]):
        return row
    towns = _other_towns(found, within, True)
    return _put_in(row._replace(also=(within, *towns)) if towns else row, within)


def _put_in(row: Placed, area: str) -> Placed:
    """Writes the prefecture and the municipality before an address that lacks them."""
    found, places = locate(row.address), _places()
    postal, address = split_postal_code(row.address)
    repeats_city = len(area) > 2 and _within(found.codes, [area]) and found.begins_anew
    name = places.describe(area[:2] if repeats_city else area)
    address = f"{name} {address.removeprefix(places.describe(area[:2])).strip()}".strip()
    row = row._replace(address=address, postal=row.postal or postal)
    if len(area) > 2 and not found.codes and _MISSPELT_CITY.match(found.rest):
        cause = tr(
            "no municipality is found in {address}; it matches {place}", address=found.rest, place=name
        )
        return row._replace(trouble=cause)
    return row


def judged_together(rows: Sequence[Placed]) -> Iterator[Placed]:
    """A city's own list leaves the city out, and then 昭和町二丁目 would pass for a town in Yamanashi."""
    located = [row.found for row in rows]
    cities = Counter(_city(each.codes[0]) for each in located if each.is_certain and len(each.codes) == 1)
    prefectures = {city[:2] for city in cities}
    city = next((city for city, count in cities.items() if count >= max(2, _AGREEMENT * cities.total())), "")
    mostly_unplaced = sum(bool(each.rest) and not each.areas for each in located) * 2 > len(rows)
    for row, found in zip(rows, located, strict=True):
        if found.is_certain or row.trouble or not (found.codes or found.rest):
            yield row
        elif city and _may_lie_in(found, city):
            cause = tr(
                "{address} names no city, so it also matches {city}, as the other rows do; "
                "`within: {city}` settles it",
                address=row.address,
                city=_places().describe(city),
            )
            yield row._replace(also=_within(found.codes, [city]) or (city,), trouble=cause)
        elif len(found.codes) == 1 and found.codes[0][:2] not in prefectures:
            local = len(prefectures) < 2 and (cities.total() > 1 or _STREET_NUMBER.match(found.rest))
            yield row._replace(trouble=_perhaps_a_quarter(row, found)) if local or mostly_unplaced else row
        else:
            yield row


def _perhaps_a_quarter(row: Placed, found: Located) -> str:
    return tr(
        "{address} names no city, and is read as {place}; write the city before it, or set `within`",
        address=row.address,
        place=_places().describe(found.codes[0]),
    )


def _with_postal_code(row: Placed) -> Located:
    """A known postal code is weighed against the address when the row is looked up."""
    owners = at_postal_code(row.postal.replace("-", "") or split_postal_code(row.address)[0])
    return Located("", owners, "", is_certain=True) if owners else _lying_in(row.address)


def _city(code: str) -> str:
    return municipality_of(code) if len(code) == 7 else code


def _may_lie_in(found: Located, city: str) -> bool:
    """Whether an address that is not certain is read as lying outside the city, and perhaps wrongly so."""
    if found.prefecture not in ("", city[:2]) or len(city) < 7:
        return False
    if len(found.codes) == 1 and found.codes[0][:2] == city[:2]:
        return _city(found.codes[0]) != city and bool(_STREET_NUMBER.match(found.rest))
    # Of several wards with one name, Tokyo's is meant.
    return city not in found.codes or not city.startswith("131")
