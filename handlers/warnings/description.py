"""A warning telegram in full, with what its readings leave out: the larger areas, remarks and gauges."""

from datetime import datetime

import msgspec
from msgspec import Struct

from handlers.elements import Element, TelegramError, child, children, descendants, text
from handlers.model import Area, Kind
from handlers.telegram import Telegram, parse_xml
from handlers.warnings.details import UpgradeDetails, WarningDetails, WarningFigure
from handlers.warnings.kinds import COASTAL, FAMILIES
from handlers.warnings.properties import Fields, read_figure
from handlers.warnings.series import Series, series_by_area
from handlers.warnings.statements import Context, read_details, read_statement


class ListedKind(Struct, frozen=True, omit_defaults=True, kw_only=True):
    status: str
    kind: Kind | None = None
    last: Kind | None = None
    at: datetime | None = None
    details: WarningDetails | None = None
    notice: UpgradeDetails | None = None


class ListedArea(Struct, frozen=True, omit_defaults=True, kw_only=True):
    area: Area
    kinds: tuple[ListedKind, ...]
    change_status: str = ""
    full_status: str = ""
    editing_mark: str = ""


class WarningBlock(Struct, frozen=True):
    type: str
    items: tuple[ListedArea, ...]


class WarningRemark(Struct, frozen=True):
    type: str
    text: str


class CoastGauge(Struct, frozen=True, kw_only=True):
    name: str
    location: str
    stretches: tuple[str, ...]
    criteria: tuple[WarningFigure, ...]


class CoastSection(Struct, frozen=True, kw_only=True):
    area: Area
    coast: str
    municipalities: tuple[Area, ...]
    stretches: tuple[str, ...]
    gauges: tuple[CoastGauge, ...]


class WarningDescription(Struct, frozen=True, omit_defaults=True, kw_only=True):
    notices: tuple[str, ...] = ()
    blocks: tuple[WarningBlock, ...] = ()
    coasts: tuple[CoastSection, ...] = ()
    comments: tuple[WarningRemark, ...] = ()
    offices: tuple[WarningRemark, ...] = ()


def describe(telegram: Telegram) -> WarningDescription:
    body = child(parse_xml(telegram.data), "Body")
    try:
        series = series_by_area(body)
    except TelegramError:
        series = {}
    return WarningDescription(
        notices=_texts(body, "Notice"),
        blocks=tuple(_block(block, telegram, series) for block in children(body, "Warning")),
        coasts=tuple(map(_coast, children(child(body, "AdditionalInfo"), "TidalWarningAddition"))),
        comments=tuple(
            WarningRemark(comment.get("type", ""), text(comment))
            for comment in children(child(body, "Comment"), "Text")
        ),
        offices=tuple(
            WarningRemark(office.get("type", ""), text(office, "Name"))
            for office in children(child(body, "OfficeInfo"), "Office")
        ),
    )


def _block(block: Element, telegram: Telegram, series: dict[str, Series]) -> WarningBlock:
    items = []
    for item in children(block, "Item"):
        area = child(item, "Area")
        coast = area if block.get("type") == COASTAL else None
        context = Context(
            FAMILIES[telegram.code], telegram.reported_at, series.get(text(area, "Code")), coast
        )
        items.append(
            ListedArea(
                area=_area(area),
                kinds=tuple(_kind(kind, context) for kind in children(item, "Kind")),
                change_status=text(item, "ChangeStatus"),
                full_status=text(item, "FullStatus"),
                editing_mark=text(item, "EditingMark"),
            )
        )
    return WarningBlock(block.get("type", ""), tuple(items))


def _kind(element: Element, context: Context) -> ListedKind:
    said = read_statement(element, context)
    try:
        details = read_details(Fields(element), context) if said.kind else None
    except TelegramError:
        details = None
    return ListedKind(
        status=text(element, "Status"),
        kind=said.kind,
        last=said.last,
        at=said.at,
        details=details,
        notice=msgspec.json.decode(said.notice.details, type=UpgradeDetails) if said.notice else None,
    )


def _coast(addition: Element) -> CoastSection:
    part = child(addition, "TidalAreaPart")
    area = child(part, "Area")
    return CoastSection(
        area=_area(area),
        coast=text(area, "Location"),
        municipalities=tuple(
            map(Area, text(area, "SubCityCodeList").split(), text(area, "SubCityList").split())
        ),
        stretches=_texts(part, "ChargeSection"),
        gauges=tuple(
            CoastGauge(
                name=text(gauge, "Area", "Name"),
                location=text(gauge, "Area", "Location"),
                stretches=_texts(gauge, "ChargeSection"),
                criteria=tuple(map(read_figure, descendants(gauge, "WaterLevel"))),
            )
            for gauge in children(addition, "HydrometricStationPart")
        ),
    )


def _area(element: Element | None) -> Area:
    return Area(text(element, "Code"), text(element, "Name"))


def _texts(element: Element | None, name: str) -> tuple[str, ...]:
    return tuple(map(text, children(element, name)))
