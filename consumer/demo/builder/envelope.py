"""The `Control` and `Head` that every built telegram shares."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from xml.sax.saxutils import escape, quoteattr

from handlers.model import JST

_BASE = "http://xml.kishou.go.jp/jmaxml1/"
_FULL_WIDTH = str.maketrans("0123456789.", "０１２３４５６７８９．")


@dataclass(frozen=True)
class Built:
    """A telegram with what a feed needs in order to list it."""

    code: str
    office_code: str
    issued_at: datetime
    data: bytes

    @property
    def name(self) -> str:
        return f"{self.issued_at.astimezone(UTC):%Y%m%d%H%M%S}_0_{self.code}_{self.office_code}.xml"


def jst(time: datetime) -> str:
    return time.astimezone(JST).isoformat(timespec="seconds")


def leaf(name: str, value: object, **attributes: object) -> str:
    """An element that holds text; nothing if the value is None."""
    return "" if value is None else f"<{_opening(name, attributes)}>{escape(str(value))}</{name}>\n"


def node(name: str, *inner: str, **attributes: object) -> str:
    """An element that holds elements, laid out one to a line as JMA does."""
    return f"<{_opening(name, attributes)}>\n{''.join(inner)}</{name}>\n"


@lru_cache(maxsize=4096)
def named(element: str, name: str, code: str) -> str:
    return node(element, leaf("Name", name), leaf("Code", code))


def full_width(figure: str) -> str:
    return figure.translate(_FULL_WIDTH)


def _opening(name: str, attributes: dict[str, object]) -> str:
    given = (f" {key}={quoteattr(str(value))}" for key, value in attributes.items() if value is not None)
    return name + "".join(given)


def envelope(
    *,
    code: str,
    control_title: str,
    title: str,
    at: datetime,
    body: str,
    info_kind: str,
    version: str = "1.0_0",
    schema: str = "meteorology1",
    office: str = "気象庁",
    office_code: str = "010000",
    headline: str = "",
    information: str = "",
    status: str = "通常",
    info_type: str = "発表",
    event_id: str = "",
    serial: str = "",
    reported_at: datetime | None = None,
    target_at: datetime | None = None,
    valid_until: datetime | None = None,
) -> Built:
    control = node(
        "Control",
        leaf("Title", control_title),
        leaf("DateTime", f"{at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
        leaf("Status", status),
        leaf("EditorialOffice", office),
        leaf("PublishingOffice", office),
    )
    head = node(
        "Head",
        leaf("Title", title),
        leaf("ReportDateTime", jst(reported_at or at)),
        leaf("TargetDateTime", jst(target_at or reported_at or at)),
        leaf("ValidDateTime", valid_until and jst(valid_until)),
        leaf("EventID", event_id),
        leaf("InfoType", info_type),
        leaf("Serial", serial),
        leaf("InfoKind", info_kind),
        leaf("InfoKindVersion", version),
        node("Headline", leaf("Text", headline), information),
        xmlns=f"{_BASE}informationBasis1/",
    )
    namespaces = {"xmlns": f"{_BASE}body/{schema}/", "xmlns:jmx_eb": f"{_BASE}elementBasis1/"}
    report = node("Report", control, head, node("Body", body, **namespaces), xmlns=_BASE)
    return Built(code, office_code, at, f'<?xml version="1.0" encoding="UTF-8"?>\n{report}'.encode())
