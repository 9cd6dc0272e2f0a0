"""Weather warnings and advisories (VPWW53 to VPWW61) and their national summary (VPWS50)."""

from dataclasses import replace

from handlers.handler import Backlog, Handler, own_area
from handlers.warnings import offices, summary
from handlers.warnings.description import describe
from handlers.warnings.details import UpgradeDetails, WarningDetails
from handlers.warnings.items import PRODUCTS
from handlers.warnings.kinds import FAMILIES, Family
from handlers.warnings.traits import TRAITS

__all__ = ["HANDLERS", "TRAITS"]


def _handler(code: str, family: Family) -> Handler:
    handler = Handler(
        code=code,
        titles=family.titles,
        read=offices.read,
        products=PRODUCTS,
        hazards=family.hazards,
        details=(WarningDetails, UpgradeDetails),
        backlog=Backlog.NONE if family.transitional else Backlog.SUMMARISED,
        areas_of=own_area,
        richness=int(family.lists_upgrades),
        describe=describe,
    )
    if code == "VPWS50":
        return replace(handler, read=summary.SummaryReader().read, backlog=Backlog.SUMMARY, trim=summary.trim)
    return handler


HANDLERS = tuple(_handler(code, family) for code, family in FAMILIES.items())
