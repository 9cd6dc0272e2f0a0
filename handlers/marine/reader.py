"""Turns one marine telegram into the parts that the ledger keeps."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

from handlers.elements import (
    Element,
    TelegramError,
    child,
    children,
    descendants,
    duration,
    moment,
    number,
    text,
)
from handlers.marine.details import MarineTelegram, MarineWarning, SeaForecast
from handlers.marine.items import attribute, centres, fronts, noting, read_warning
from handlers.marine.kinds import KINDS, LIFTED, NO_WARNING
from handlers.marine.picture import LONGEST_VALIDITY, TROPICAL, Issue, parts_of
from handlers.model import Area, Report
from handlers.telegram import Telegram

_WARNINGS = "全般海上警報"
_OVERVIEW = "概況"
_FORECASTS = "全般海上予報"
_ABRIDGED = ("機器障害", "主な警報に限")
_USUAL_VALIDITY = timedelta(hours=24)


class _Listed(NamedTuple):
    warnings: tuple[MarineWarning, ...] = ()
    unnumbered: tuple[MarineWarning, ...] = ()
    complete: bool = False

    @property
    def all(self) -> tuple[MarineWarning, ...]:
        return self.warnings + self.unnumbered


def read(telegram: Telegram) -> Report:
    problems: list[str] = []
    listed = _warnings(telegram, problems)
    at, until = telegram.issued_at, telegram.valid_until
    issue = Issue(
        code=telegram.code,
        at=at,
        reported_at=telegram.reported_at,
        # A time already past, as in some of JMA's samples, must not hide the warnings.
        until=min(until, at + LONGEST_VALIDITY) if until and until > at else at + _USUAL_VALIDITY,
        revision=telegram.revision,
        cancels=telegram.cancelled,
        complete=listed.complete,
        abridged=any(words in text(telegram.body, "Notice") for words in _ABRIDGED),
        warnings=listed.warnings,
        unnumbered=listed.unnumbered,
    )
    kinds = (warning.system.kind for warning in listed.all)
    problems += [f"unknown marine code {k.code[:20]!r} ({k.name[:40]})" for k in kinds if k.code not in KINDS]
    return Report(parts=parts_of(issue), problems=tuple(dict.fromkeys(problems)))


def describe(telegram: Telegram) -> MarineTelegram:
    problems: list[str] = []
    overview = list(_items(telegram, _OVERVIEW))
    forecasts, analysed_at = [], None
    with noting(problems):
        analysed_at = moment(telegram.body, "MeteorologicalInfos", "MeteorologicalInfo", "DateTime")
    for item in _items(telegram, _FORECASTS):
        with noting(problems):
            forecasts.append(_forecast(item))
    return MarineTelegram(
        analysed_at=analysed_at,
        warnings=_warnings(telegram, problems).all,
        centres=tuple(centre for item in overview for centre, _ in centres(item, problems)),
        fronts=tuple(front for item in overview for front in fronts(item, problems)),
        forecasts=tuple(forecasts),
        notice=text(telegram.body, "Notice"),
    )


def _items(telegram: Telegram, kind: str) -> Iterator[Element]:
    for block in children(telegram.body, "MeteorologicalInfos"):
        if block.get("type") == kind:
            yield from descendants(block, "Item")


def _warnings(telegram: Telegram, problems: list[str]) -> _Listed:
    """The body's warnings. The headline lists the same, and stands in for one that the body has lost."""
    if telegram.cancelled:
        return _Listed()
    headline = list(descendants(telegram.head, "Item"))
    listed = [(item, area) for item in headline if _warns(item) for area in descendants(item, "Area")]
    failures: list[str] = []
    warnings, given = [], []
    for item in filter(_warns, _items(telegram, _WARNINGS)):
        for area in [*children(item, "Area"), *children(child(item, "Areas"), "Area")] or [item]:
            with noting(failures):
                warnings.append(read_warning(item, area, problems))
                given.append((item, area))
    unreadable, missing = len(failures), _unmatched(listed, given)
    recovered = []
    for item, area in missing:
        failures.append(f"the headline's warning for {text(area, 'Name')[:20]!r} is not in the body")
        with noting(failures):
            recovered.append(read_warning(item, area, problems))
    if not (warnings or recovered):
        # With no warning in force, the headline says so and the body has the overview alone.
        calm = not any(map(_warns, headline)) if headline else any(True for _ in _items(telegram, _OVERVIEW))
        if not calm or (failures and not headline):
            raise TelegramError(next(iter(failures), f"lists no warning, and does not say {NO_WARNING}"))
    if len(listed) == len(given) and not failures and _codes(listed) != _codes(given):
        problems.append("the headline and the body give different kinds: the body's are used")
    problems += failures
    return _Listed(
        warnings=(*warnings, *(found for found in recovered if found.system.type not in TROPICAL)),
        unnumbered=tuple(found for found in recovered if found.system.type in TROPICAL),
        complete=unreadable <= len(missing) == len(recovered),
    )


def _warns(item: Element) -> bool:
    code = text(item, "Kind", "Code")
    return code in KINDS or not (code == LIFTED or text(item, "Kind", "Name") == NO_WARNING)


def _codes(warnings: list[tuple[Element, Element]]) -> list[str]:
    return sorted(text(item, "Kind", "Code") for item, _ in warnings)


def _unmatched(
    listed: list[tuple[Element, Element]], given: list[tuple[Element, Element]]
) -> list[tuple[Element, Element]]:
    """Pairs off the two lists: first by area, kind and shape, then by less."""

    def key(item: Element, area: Element) -> tuple[str, ...]:
        shape = "".join(text(mark) for mark in area.iter("{*}BasePoint", "{*}Coordinate", "{*}Polygon"))
        return text(area, "Name"), text(item, "Kind", "Code"), shape

    missing, spare = listed, [key(*pair) for pair in given]
    for length in (3, 2, 1):
        spare = [found[:length] for found in spare]
        still_missing = []
        for pair in missing:
            if (wanted := key(*pair)[:length]) in spare:
                spare.remove(wanted)
            else:
                still_missing.append(pair)
        missing = still_missing
    return missing


def _forecast(item: Element) -> SeaForecast:
    start, length = moment(item.getparent(), "DateTime"), duration(item.getparent(), "Duration")
    speeds = {speed.get("unit"): number(speed) for speed in descendants(item, "WindSpeed")}
    waves = next(descendants(item, "WaveHeight"), None)
    return SeaForecast(
        sea=Area(text(item, "Area", "Code"), text(item, "Area", "Name")),
        start=start,
        until=start + length if start and length else None,
        wind_direction=text(next(descendants(item, "WindDirection"), None)),
        wind_kt=speeds.get("ノット"),
        wind_mps=speeds.get("m/s"),
        wave_height_m=number(waves),
        wave_condition=attribute(waves, "condition"),
        sentences=tuple(map(text, descendants(item, "Sentence"))),
    )
