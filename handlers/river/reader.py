"""Turns one river telegram into the parts that its ledger keeps."""

import hashlib
import re
from collections.abc import Iterator, Sequence

from handlers.elements import Element, TelegramError, child, children, descendants, text
from handlers.model import Area, Report
from handlers.river.body import RiverBody
from handlers.river.details import FloodDistricts, Overflow, RiverDetails, RiverTelegram
from handlers.river.history import Word, outside, parts_of
from handlers.river.kinds import FOLLOW_UPS, is_known, read_kind
from handlers.telegram import Telegram

_SECTIONS = ("（予報区域）", "（発表区間）")
_RIVERS = ("（河川）",)
_PREFECTURES = ("（府県予報区等）",)
_CONTINUING = "〔継続〕"
_OVERFLOWING = "《氾濫発生》"
_IMMINENT = "《氾濫切迫》"
_BETWEEN_SITES = re.compile(r"、|(?<=岸）)\s")
_OVERFLOW_SITES = re.compile(r"氾濫発生箇所[：:]((?:(?!\s\S*：).)+)")
_PREFECTURE_CODE = re.compile(r"[0-9]{6}")


def read(telegram: Telegram) -> Report:
    body = RiverBody(telegram.body)
    whole = _whole(telegram, body)
    kind, details = whole.kind, whole.details
    places = _places(whole.at_risk, details.overflows)
    all_known = bool(places) and all(place.code for place in places)
    prefectures = {area.code for area in whole.prefectures if _PREFECTURE_CODE.fullmatch(area.code)}
    follows_up = kind is not None and kind.code in FOLLOW_UPS and whole.serial != "1"
    facts = [*_facts(details), *([_OVERFLOWING] if _OVERFLOWING in telegram.headline else [])]
    word = Word(
        at=telegram.issued_at,
        area=whole.area,
        serial=whole.serial,
        kind=kind,
        cancels=telegram.cancelled,
        blank=_stated_kind(telegram) is None,
        corrects=telegram.info_type == "訂正",
        continuing=follows_up or _CONTINUING in telegram.headline,
        rivers=details.rivers,
        municipalities=details.municipalities,
        prefectures=() if all_known else tuple(sorted(prefectures)),
        overflows=tuple(sorted({hashlib.sha256(fact.encode()).hexdigest()[:8] for fact in facts})),
    )
    if kind and not is_known(kind.code):
        body.problems.append(f"unknown river code {kind.code[:20]!r} ({kind.name[:40]})")
    return Report(parts=parts_of(word, details), problems=tuple(body.problems))


def describe(telegram: Telegram) -> RiverTelegram:
    return _whole(telegram, RiverBody(telegram.body))


def _stated_kind(telegram: Telegram) -> Element | None:
    # The headline gives the same Kind three times, so any one of them will do.
    kinds = [kind for kind in descendants(telegram.head, "Kind") if text(kind, "Code") or text(kind, "Name")]
    return min(kinds, key=lambda kind: not text(kind, "Code"), default=None)


def _whole(telegram: Telegram, body: RiverBody) -> RiverTelegram:
    kind = _stated_kind(telegram)
    if kind is None and not telegram.cancelled:
        raise TelegramError("the headline gives no Kind")
    section = next(iter(_areas(telegram, _SECTIONS)), Area("", ""))
    code = telegram.event_id or section.code
    if not code:
        raise TelegramError("neither EventID nor the headline names the river")
    at_risk, overflows = body.at_risk(), body.overflows()
    places = _places(at_risk, overflows)
    municipalities = tuple({p.code: Area(p.code, p.name) for p in places if p.code}.values())
    reaches = body.reaches()
    # An overflow telegram gives codes for the flooded municipalities only, and the rest by name.
    along = (name for reach in reaches for name in reach.districts) if places and not at_risk else ()
    sites = _BETWEEN_SITES.split("、".join(_OVERFLOW_SITES.findall(telegram.headline)))
    return RiverTelegram(
        area=Area(code, section.name or telegram.title),
        serial=telegram.serial[:12].lstrip("0"),
        kind=read_kind(kind),
        condition=text(kind, "Condition"),
        prefectures=_areas(telegram, _PREFECTURES),
        details=RiverDetails(
            rivers=_areas(telegram, _RIVERS),
            municipalities=municipalities,
            other_districts=outside(along, municipalities),
            gauges=body.gauges(),
            rainfall=body.rainfall(),
            rainfall_text=body.rainfall_text(),
            runoff_trend=body.runoff_trend(),
            imminent=_IMMINENT in telegram.headline,
            overflow_sites=tuple(filter(None, map(str.strip, sites))),
            overflows=overflows,
            floodwater=body.floodwater(),
            floodwater_text=body.floodwater_text(),
            text=body.main_text(),
            notice=text(telegram.body, "Notice"),
        ),
        at_risk=at_risk,
        subdivisions=body.subdivisions(),
        reaches=reaches,
        risks=body.risks(),
        runoff_indexes=body.runoff_indexes(),
        offices=body.offices(),
    )


def _places(at_risk: tuple[FloodDistricts, ...], overflows: Sequence[Overflow]) -> tuple[FloodDistricts, ...]:
    return (*at_risk, *(place for overflow in overflows for place in overflow.municipalities))


def _areas(telegram: Telegram, endings: tuple[str, ...]) -> tuple[Area, ...]:
    blocks = children(child(telegram.head, "Headline"), "Information")
    return tuple(
        Area(text(area, "Code"), text(area, "Name"))
        for block in blocks
        if block.get("type", "").endswith(endings)
        for area in descendants(block, "Area")
    )


def _facts(details: RiverDetails) -> Iterator[str]:
    """All about an overflow that is news when first said: its site, and each place that it may flood."""
    # Word by word, so that a site whose spacing changes is no new one.
    yield from (word for site in details.overflow_sites for word in site.split())
    for overflow in details.overflows:
        yield overflow.text
        for place in overflow.municipalities:
            yield from (f"{place.code}/{place.name}/{name}" for name in ("", *place.districts))
