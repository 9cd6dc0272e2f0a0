"""VPHW50 and VPHW51. The two are sent as a pair, and nothing that makes an event may differ between them."""

from datetime import timedelta

from msgspec.structs import replace

from handlers.bulletin.areas import read_areas
from handlers.bulletin.details import TornadoDetails
from handlers.elements import child, children, descendants, text
from handlers.japan import forecast_area_of
from handlers.model import Area, Kind, Product, Reading, Report, Severity, Withdrawal, pack
from handlers.telegram import Telegram
from handlers.titles import titled_area
from handlers.unknown import severity_from_name

HAZARD = "tornado"
ADVISORY = Kind("1", "竜巻注意情報", Severity.ADVISORY, None)
SIGHTED = "目撃情報あり"

_NONE = "0"
_SIGHTED_TITLE = "竜巻目撃"
_SMALLEST_FIRST = ("市町村等", "市町村等をまとめた地域等", "一次細分区域等", "発表細分")
_LONGEST_VALIDITY = timedelta(minutes=80)


def read(telegram: Telegram) -> Report:
    problems: list[str] = []
    kinds = _in_body(telegram, problems)
    if kinds is None:
        kinds = dict.fromkeys(_smallest_in_headline(telegram, problems), ADVISORY)
    if telegram.cancelled:
        return _withdrawal(telegram, tuple(kinds))
    if not kinds and child(telegram.body, "Warning", "Item") is None:
        problems.append("lists no area, so it is taken for the whole of the area in its title")
        kinds = {titled_area(telegram): ADVISORY}
    if telegram.valid_until is None:
        problems.append("Head/ValidDateTime is missing")
    until = telegram.valid_until or telegram.reported_at + _LONGEST_VALIDITY
    sighted_in = _in_headline(telegram, SIGHTED, problems)
    sighted = bool(sighted_in) or SIGHTED in telegram.headline or _SIGHTED_TITLE in telegram.title
    details = pack(TornadoDetails(until, sighted, sighted_in))
    readings = (
        replace(
            _reading(area, replace(kind, condition=SIGHTED) if sighted else kind),
            details=details,
            # The pair shares its ReportDateTime; its Control/DateTime can differ by a second.
            marks=(telegram.reported_at.isoformat(),) if sighted else (),
            unknown=kind != ADVISORY,
            expires=until,
        )
        for area, kind in kinds.items()
    )
    return Report(readings=tuple(readings), problems=tuple(dict.fromkeys(problems)))


def _reading(area: Area, kind: Kind | None) -> Reading:
    subject = forecast_area_of(area.code)
    return Reading(product=Product.BULLETIN, hazard=HAZARD, area=area, subject=subject, kind=kind)


def _withdrawal(telegram: Telegram, areas: tuple[Area, ...]) -> Report:
    if areas:
        return Report(readings=tuple(_reading(area, None) for area in areas))
    subject = titled_area(telegram).code
    return Report(withdrawal=Withdrawal(frozenset({Product.BULLETIN}), frozenset({HAZARD}), subject))


def _in_body(telegram: Telegram, problems: list[str]) -> dict[Area, Kind] | None:
    """From the block of the smallest areas that can be read. None if there is no such block."""
    blocks = {block.get("type"): block for block in children(telegram.body, "Warning")}
    kinds: dict[Area, Kind] = {}
    for size in _SMALLEST_FIRST:
        items = list(children(blocks.get(_block_type(size)), "Item"))
        for item in items:
            code, name = text(item, "Kind", "Code"), text(item, "Kind", "Name")
            if code == _NONE:
                continue
            if code != ADVISORY.code:
                problems.append(f"unknown tornado code {code[:20]!r} ({name[:20]!r})")
            known = code == ADVISORY.code or name == ADVISORY.name
            kind = ADVISORY if known else Kind(code, name or ADVISORY.name, severity_from_name(name), None)
            if code or known:
                kinds |= dict.fromkeys(read_areas([child(item, "Area")], problems), kind)
        if kinds or (items and all(text(item, "Kind", "Code") == _NONE for item in items)):
            return kinds
    return None


def _smallest_in_headline(telegram: Telegram, problems: list[str]) -> tuple[Area, ...]:
    return next(filter(None, (_in_headline(telegram, size, problems) for size in _SMALLEST_FIRST)), ())


def _in_headline(telegram: Telegram, label: str, problems: list[str]) -> tuple[Area, ...]:
    blocks = (b for b in descendants(telegram.head, "Information") if b.get("type") == _block_type(label))
    return read_areas((area for block in blocks for area in descendants(block, "Area")), problems)


def _block_type(label: str) -> str:
    return f"{ADVISORY.name}（{label}）"
