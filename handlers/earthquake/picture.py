"""Draws each quake by merging its telegrams, field by field, oldest first."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache

import msgspec
from msgspec import Raw
from msgspec.structs import replace

from handlers import places
from handlers.earthquake import tables
from handlers.earthquake.details import QuakeDetails
from handlers.earthquake.reader import QuakeHeading, QuakeStatement, Shaking, is_region
from handlers.earthquake.stories import story_names
from handlers.model import Area, Kind, Part, Picture, Product, Reading, Severity, pack

SHOWN_FOR = timedelta(days=1)

_UNLISTED = places.Town("", "")
_heading = msgspec.json.Decoder(QuakeHeading).decode
_statement = msgspec.json.Decoder(QuakeStatement).decode


def draw(parts: Sequence[Part], at: datetime, added: Sequence[Part]) -> Picture:
    """Speaks for the stories that the added parts touch and for those that are over. No other can move."""
    headings = {part.slot: _heading(part.content) for part in parts}
    names = story_names(headings.values())
    fresh = {part.slot for part in added}
    former = story_names(said for slot, said in headings.items() if slot not in fresh) if fresh else names
    moved = {headings[slot].event_id for slot in fresh} | {key for key in former if former[key] != names[key]}
    touched = {names[key] for key in moved} | {names[former[key]] for key in moved if key in former}

    stories: dict[str, list[Part]] = {}
    ends: dict[str, datetime] = {}
    for part in parts:
        heading = headings[part.slot]
        stories.setdefault(names[heading.event_id], []).append(part)
        if heading.region_codes or heading.distant:
            ends[names[heading.event_id]] = heading.at + SHOWN_FOR
    over = {story for story, end in ends.items() if end <= at}
    return Picture(
        tuple(reading for story in sorted(touched - over) for reading in _readings(story, stories[story])),
        due=min((end for end in ends.values() if end > at), default=None),
        stories=frozenset(touched | over),
        aliases={key: name for key, name in names.items() if key != name},
    )


def _standing(parts: Sequence[Part]) -> list[QuakeStatement]:
    """The statements that no 取消 has withdrawn. That of a VXSE53 withdraws the whole quake."""
    standing: list[QuakeStatement] = []
    for part in parts:
        new = _statement(part.content)
        if not new.cancelled:
            standing.append(new)
        elif new.code == tables.FULL_REPORT:
            standing.clear()
        else:
            standing = [old for old in standing if (old.code, old.event_id) != (new.code, new.event_id)]
    return standing


def _readings(story: str, parts: Sequence[Part]) -> Iterator[Reading]:
    statements = _standing(parts)
    newest_first = statements[::-1]
    areas = _intensities(statements)
    quake = next((said.quake for said in newest_first if said.quake), None)
    details = QuakeDetails(
        detected_at=None if quake else next((said.detected_at for said in statements), None),
        quake=quake,
        max_intensity=max((area.intensity for area in areas.values()), key=tables.strength, default=None),
        tsunami=next((said.tsunami for said in newest_first if said.tsunami), None),
    )
    if areas:
        flashed = {code for said in statements if said.code == tables.FLASH for code in said.areas}
        at = next(said.at for said in newest_first if said.areas)
        yield from _shaken(story, areas, _without_reading(areas, flashed), details, at)
    if distant := [said for said in newest_first if said.distant]:
        yield _distant(story, distant, details)


def _intensities(statements: Sequence[QuakeStatement]) -> dict[str, Shaking]:
    """A VXSE53 replaces all before it. A 震度速報 revises only its own series, and else can only raise."""
    series: dict[str | None, dict[str, Shaking]] = {}
    for said in statements:
        if not said.areas:
            continue
        key = said.event_id if said.code == tables.FLASH else None
        known = _highest(series) if key is None else series.get(key, {})
        revised = {code: _unless_unknown(new, known.get(code)) for code, new in said.areas.items()}
        if key is not None:
            series[key] = known | revised
        elif said.partial:
            series = {None: known | revised}
        elif any(new.itemised for new in said.areas.values()):
            series = {None: revised}
        else:
            series = {None: {code: old for code, old in known.items() if not is_region(code)} | revised}
    return _highest(series)


def _highest(series: dict[str | None, dict[str, Shaking]]) -> dict[str, Shaking]:
    merged: dict[str, Shaking] = {}
    for areas in series.values():
        for code, area in areas.items():
            if code not in merged or _step(area) > _step(merged[code]):
                merged[code] = area
    return merged


def _unless_unknown(new: Shaking, old: Shaking | None) -> Shaking:
    """Neither a value that is off the scale, nor a station falling silent, lowers what was measured."""
    presumed = new.intensity == tables.UNREPORTED or new.intensity not in tables.INTENSITIES
    return old if old and presumed and _step(old) > _step(new) else new


def _step(area: Shaking) -> int:
    return tables.intensity(area.intensity).step


def _without_reading(areas: dict[str, Shaking], flashed: set[str]) -> dict[str, tuple[str, ...]]:
    """The towns of each region that a 震度速報 told of its intensity, and that have none of their own."""
    regions = [region for code, region in places.regions().items() if code in flashed and code in areas]
    towns = {code: area for code, area in areas.items() if not is_region(code)}
    # A city that is reported under codes other than today's has readings all the same.
    recoded = {
        places.municipality_of(code) for code in towns if not places.towns().get(code, _UNLISTED).region
    }

    def lacks_one(code: str, region: Shaking) -> bool:
        if (town := towns.get(code)) is None:
            return places.municipality_of(code) not in recoded
        return town.intensity == tables.UNREPORTED and not town.reported and _step(region) > _step(town)

    return {
        region.code: tuple(sorted(code for code in region.towns if lacks_one(code, areas[region.code])))
        for region in regions
        if areas[region.code].itemised
    }


def _shaken(
    story: str,
    areas: dict[str, Shaking],
    no_reading: dict[str, tuple[str, ...]],
    details: QuakeDetails,
    at: datetime,
) -> Iterator[Reading]:
    @cache
    def packed(region: str | None, reported: str | None, no_reading: tuple[str, ...]) -> Raw:
        return pack(replace(details, region=region, reported_intensity=reported, no_reading=no_reading))

    for code, area in areas.items():
        kind, step, *_ = tables.intensity(area.intensity)
        prefectures = (area.prefecture,) if area.prefecture else ()
        yield Reading(
            product=Product.EARTHQUAKE,
            hazard=tables.SHAKING,
            area=Area(code, area.name),
            subject=Product.EARTHQUAKE.value,
            kind=tables.partly_reported(area.reported) if area.reported else kind,
            story=story,
            step=step,
            details=packed(area.region, area.reported, no_reading.get(code, ())),
            concerns=prefectures if is_region(code) else None,
            # A region that a later 震度速報 adds or raises speaks for itself again.
            overview=area.itemised,
            variant=kind.code,
            as_of=at,
        )


def _distant(story: str, newest_first: Sequence[QuakeStatement], details: QuakeDetails) -> Reading:
    erupted = any(said.distant == tables.DISTANT_ERUPTION for said in newest_first)
    hazard = tables.DISTANT_ERUPTION if erupted else tables.DISTANT_QUAKE
    comment = next((said.comment for said in newest_first if said.comment), None)
    outlook = details.tsunami or ""
    ruled_out = tables.rules_out_tsunami(outlook)
    place = details.quake.place if details.quake else None
    return Reading(
        product=Product.EARTHQUAKE,
        hazard=hazard,
        area=Area(tables.DISTANT_AREA.code, place or tables.DISTANT_AREA.name),
        subject=Product.EARTHQUAKE.value,
        kind=Kind(
            hazard, tables.DISTANT_NAMES[hazard], Severity.NOTICE if ruled_out else Severity.ADVISORY, None
        ),
        story=story,
        details=pack(replace(details, comment=comment)),
        concerns=(),
        # The words are all the news there is.
        variant=hashlib.sha256(f"{outlook}|{comment}".encode()).hexdigest()[:12],
        as_of=newest_first[0].at,
    )
