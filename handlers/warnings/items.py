"""Turns the Items of the municipal and coastal blocks into readings."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import chain

from lxml import etree
from msgspec import Struct
from msgspec.structs import replace

from handlers.elements import Element, TelegramError, child, children, descendants, text
from handlers.japan import PREFECTURES, forecast_area_of
from handlers.model import Area, Cover, Kind, Product, Reading, Report, rank
from handlers.warnings.kinds import COASTAL, KINDS, MUNICIPAL, UNCHANGED, Family
from handlers.warnings.properties import Fields
from handlers.warnings.series import Series
from handlers.warnings.statements import Context, Statement, read_statement

PRODUCTS = (Product.WARNING, Product.UPGRADE_NOTICE)

_SOONER = timedelta(hours=1)
_AREA_CODE = re.compile(r"[0-9]{6,7}")
_MAX_PROBLEMS = 20
_MAX_CELLS = 40_000
"""More than every hazard in every municipality at once."""
_USUAL_AREA_LENGTH = 40
_shared_area = lru_cache(maxsize=4096)(Area)
"""Each hazard's telegram names the same municipalities, and the state keeps them all."""


class Item(Struct, frozen=True, gc=False):
    area: Area | None
    readings: tuple[Reading, ...] = ()
    problems: tuple[str, ...] = ()
    """With any, the Item clears nothing by absence."""


class Place(Struct, frozen=True, gc=False):
    """What an Item holds besides its Kinds."""

    area: Area
    unchanged: bool


def block_items(body: Element | None, block_type: str) -> Iterator[Element]:
    for block in children(body, "Warning"):
        if block.get("type") == block_type:
            yield from children(block, "Item")


def read_municipalities(
    body: Element | None, context: Context, series: dict[str, Series] | None = None
) -> list[Item]:
    items = []
    known: dict[bytes, Statement] = {}

    def read_once(kind: Element) -> Statement:
        """Neighbours are mostly told the same, and writing a Kind out is far quicker than reading it."""
        written = etree.tostring(kind, encoding="utf-8")
        if written not in known:
            known[written] = read_statement(kind, context)
        return known[written]

    for element in block_items(body, MUNICIPAL):
        fields = Fields(element)
        if series:
            own = replace(context, series=series.get(text(element, "Area", "Code")))
            statements = [read_statement(kind, own) for kind in fields.all("Kind")]
        else:
            statements = [read_once(kind) for kind in fields.all("Kind")]
        items.append(read_item(read_place(fields), statements))
    return items


def read_coasts(body: Element | None, context: Context, municipalities: Sequence[Item]) -> list[Item]:
    listed = {
        text(area, "Code"): tuple(filter(_AREA_CODE.fullmatch, text(area, "SubCityCodeList").split()))
        for area in descendants(child(body, "AdditionalInfo"), "Area")
    }
    elements = list(block_items(body, COASTAL))
    areas = (item.area for item in municipalities if item.area) if elements else ()
    codes = {(area.code[:2], area.name): area.code for area in areas}
    items = []
    for element in elements:
        fields = Fields(element)
        area = fields.one("Area")
        code = text(area, "Code")
        # The summary names a section's municipalities without their codes.
        named = [codes.get((code[:2], name), code[:2]) for name in text(area, "SubCityList").split()]
        concerns = tuple(sorted(set(listed.get(code) or named or [code[:2]])))
        statements = [read_statement(kind, replace(context, coast=area)) for kind in fields.all("Kind")]
        items.append(read_item(read_place(fields), statements, concerns))
    return items


def read_place(fields: Fields) -> Place:
    element = fields.one("Area")
    names = None if element is None else Fields(element)
    code, name = (names.text("Code"), names.text("Name")) if names else ("", "")
    area = (_shared_area if len(code) + len(name) <= _USUAL_AREA_LENGTH else Area)(code, name or code)
    return Place(area, fields.text("ChangeStatus") == UNCHANGED)


def read_item(place: Place, statements: Sequence[Statement], concerns: tuple[str, ...] | None = None) -> Item:
    area, code = place.area, place.area.code
    if not _AREA_CODE.fullmatch(code):
        return Item(None, problems=(f"an Item has no usable Area/Code: {code[:20]!r}",))
    if not statements:
        return Item(area, problems=(f"{code}: the Item has no Kind",))

    subject = forecast_area_of(max(concerns, key=len) if concerns else code)
    if concerns and concerns[0][:2] not in PREFECTURES:
        concerns = ()
    readings = []
    for said in statements:
        if not said.hazard:
            continue
        readings.append(
            Reading(
                product=Product.WARNING,
                hazard=said.hazard,
                area=area,
                subject=subject,
                kind=said.kind,
                details=said.details,
                concerns=concerns,
                variant=_variant(said.kind),
                marks=said.overflows,
                last=said.last,
                continuing=said.continuing,
                unknown=said.unknown,
                as_of=said.at,
            )
        )
        if notice := said.notice:
            readings.append(
                Reading(
                    product=Product.UPGRADE_NOTICE,
                    hazard=notice.hazard,
                    area=area,
                    subject=subject,
                    kind=notice.kind,
                    details=notice.details,
                    forecast=notice.forecast,
                    concerns=concerns,
                    variant=_variant(notice.kind),
                    sooner=_SOONER,
                    continuing=said.continuing and place.unchanged,
                    unknown=notice.kind.code not in KINDS,
                    as_of=said.at,
                )
            )
    problems = tuple([f"{code}: {said.problem}" for said in statements if said.problem])
    return Item(area, _one_per_cell(readings) if len(readings) > 1 else tuple(readings), problems)


def report(family: Family, items: Sequence[Item], as_of: datetime | None = None) -> Report:
    if not items:
        raise TelegramError(f"no Item under Warning {MUNICIPAL}")
    readings = tuple(chain.from_iterable([item.readings for item in items]))
    if max(len(items), len(readings)) > _MAX_CELLS:
        raise TelegramError(f"more than {_MAX_CELLS:,} Items or Kinds")
    codes = [item.area.code for item in items if item.area]
    areas = frozenset(codes)
    if len(areas) < len(codes):
        readings = _one_per_cell(readings)
    faulty = [item for item in items if item.problems]
    if faulty:
        areas -= {item.area.code for item in faulty if item.area}
    problems = [problem for item in faulty for problem in item.problems]
    if len(problems) > _MAX_PROBLEMS:
        problems[_MAX_PROBLEMS:] = [f"and {len(problems) - _MAX_PROBLEMS} more problems"]
    products = PRODUCTS if family.lists_upgrades else (Product.WARNING,)
    cover = Cover(frozenset(products), frozenset(family.hazards), areas)
    return Report(readings=readings, covers=(cover,), as_of=as_of, problems=tuple(problems))


def _variant(kind: Kind | None) -> str:
    if kind is None:
        return ""
    return f"{kind.code} {kind.condition}" if kind.condition else kind.code


def _one_per_cell(readings: Iterable[Reading]) -> tuple[Reading, ...]:
    """A switch between wind and snowstorm lists one kind as lifted and one as issued, in either order."""
    cells: dict[tuple[Product, str, str], Reading] = {}
    for reading in readings:
        key = reading.product, reading.hazard, reading.area.code
        if other := cells.get(key):
            loser, winner = sorted((other, reading), key=_precedence)
            if loser.kind is None and winner.last is None:
                winner = replace(winner, last=loser.last)
            cells[key] = winner
        else:
            cells[key] = reading
    return tuple(cells.values())


def _precedence(reading: Reading) -> tuple[int, bool, str, float]:
    at = reading.as_of.timestamp() if reading.as_of else 0
    return rank(reading.kind), not reading.unknown, reading.variant, at
