"""Turns an area as the user wrote it into targets, weighing a postal code against the rest."""

import re
import unicodedata
from dataclasses import replace
from functools import lru_cache

from consumer.areas.addresses import read_address, site_of, split_postal_code, split_restart
from consumer.areas.names import Gazetteer, gazetteer
from consumer.areas.spelling import plain
from consumer.areas.table import AreaTable
from consumer.i18n import joined, tr
from consumer.routing.resolution import Resolution, lands
from consumer.routing.targets import Land, Named
from consumer.routing.written import read_area, unknown_area
from handlers import places as built_in
from handlers.places import municipality_of

__all__ = ["Resolution", "resolve", "resolve_row"]

_BEFORE_A_QUARTER = re.compile(r"\s+(?=\S+[町村]$)")
"""A row is one site, so 四日市市 朝日町 is not two towns."""


@lru_cache(maxsize=1024)
def resolve(query: str, table: AreaTable) -> Resolution:
    places = gazetteer(table)
    postal, rest = split_postal_code(query)
    if not postal or unicodedata.normalize("NFKC", query).strip() == postal:
        return read_area(query, places) or unknown_area(query, places)
    found = _with_postal_code(postal, rest, places)
    return replace(found, doubt=found.problem, problem=None) if found.targets and rest else found


def resolve_row(address: str, postal: str, table: AreaTable, also: tuple[str, ...] = ()) -> Resolution:
    """For a row of a file of sites. One that cannot be placed has a `problem` and no targets.

    `also` has the codes of further places in which the row may lie. The first of them names the site.
    """
    places = gazetteer(table)
    found = _row(address, postal, places)
    if not also:
        return found
    added = lands(also, places)
    targets = tuple(dict.fromkeys((*added.targets, *found.targets)))
    # Whoever added them has reported the address, but has not judged the postal code.
    return replace(lands(also[:1], places), targets=targets, problem=found.problem if postal else None)


def _row(address: str, postal: str, places: Gazetteer) -> Resolution:
    leading, rest = split_postal_code(address)
    if leading and not postal and unicodedata.normalize("NFKC", address).strip() != leading:
        postal, address = leading, rest
    if not postal:
        return _site(address, places)
    code = split_postal_code(postal.zfill(7))[0] or postal
    return _with_postal_code(code, rest if leading == code else address, places)


def _site(address: str, places: Gazetteer) -> Resolution:
    postal, rest = split_postal_code(address)
    found = _with_postal_code(postal, rest, places) if postal and rest else _joined(address, places)
    if found is None:
        problem = tr("no municipality is found in {address}", address=address)
        return Resolution((), address, address, problem=problem if address else tr("it gives no place"))
    targets = tuple(target for target in found.targets if not isinstance(target, Named))
    return found if targets == found.targets else replace(found, targets=targets)


def _joined(address: str, places: Gazetteer) -> Resolution | None:
    """An address from several columns, of which a later one may contradict those before."""
    head, tail, codes = split_restart(_BEFORE_A_QUARTER.sub("", address))
    outer = read_area(head, places) if head else None
    around = [target.code for target in outer.targets if isinstance(target, Land)] if outer else []
    if not outer or not around or any(places.table.overlap(a, b) for a in around for b in codes):
        whole = f"{head} {tail}".strip()
        return _street_address(whole, places) or read_area(whole, places) or read_area(tail, places)
    inner = lands(tuple(codes), places)
    problem = tr("{address} does not lie in {place}; it matches both", address=tail, place=head)
    return replace(inner, targets=(*outer.targets, *inner.targets), problem=problem)


def _street_address(address: str, places: Gazetteer) -> Resolution | None:
    """What ends in a number is no other name. Most rows do, and searching all names takes long."""
    codes, rest = read_address(plain(address))
    return (
        lands(tuple(codes), places)
        if len(codes) == 1 and rest.rstrip("号番地丁目")[-1:].isdecimal()
        else None
    )


def _with_postal_code(postal: str, address: str, places: Gazetteer) -> Resolution:
    """The narrower of the two where they agree, and both where they do not."""
    readable = len(postal) == 7 and postal.isdecimal()
    shown = f"〒{postal[:3]}-{postal[3:]}" if readable else postal
    owners = built_in.at_postal_code(postal) if readable else ()
    written = _site(address, places) if address else None
    if not owners:
        problem = tr("{postal} is not a postal code that keiho knows", postal=shown)
        found = written or Resolution((), shown, shown)
        return replace(found, problem=joined(filter(None, (problem, found.problem)), "; "))
    if written is None:
        return lands(tuple(owners), places)
    # A postal code settles which 府中市 or 北区 is meant.
    named = [target.code for target in written.targets if isinstance(target, Land)]
    named += read_address(plain(address))[0] if written.doubt else ()
    pairs = [(owner, site_of(code)) for owner in owners for code in named]
    if agreed := [_narrower(*pair) for pair in pairs if places.table.overlap(*pair)]:
        return lands(tuple(agreed), places)
    found = lands(tuple(owners), places)
    if not written.targets:
        return replace(found, problem=written.problem)
    problem = tr(
        "{postal} lies in {place}, but the address is {address}; it matches both",
        postal=shown,
        place=joined(map(places.describe, owners)),
        address=address,
    )
    targets = tuple(dict.fromkeys((*written.targets, *found.targets)))
    return Resolution(targets, written.japanese, written.english, problem=problem)


def _narrower(owner: str, written: str) -> str:
    return written if len(written) == 7 and site_of(owner) == municipality_of(owner) != written else owner
