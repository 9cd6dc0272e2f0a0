"""Draws one picture of the seas from the routine telegrams (VPZU52, VPZU54) and the extra ones (VPZU53)."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec
from msgspec import Struct

from handlers.marine.details import MarineDetails, MarineSystem, MarineWarning
from handlers.marine.geojson import union
from handlers.marine.kinds import ICING, KINDS, UNNAMED, rank
from handlers.marine.shapes import distance_nm
from handlers.model import NO_DETAILS, Part, Picture, Product, Reading, pack

OLD_ROUTINE, EXTRA, ROUTINE = "VPZU52", "VPZU53", "VPZU54"
LONGEST_VALIDITY = timedelta(hours=30)
TROPICAL = ("typhoon", "tropical_depression")

_LEDGER = "seas"
_ANCHOR = "anchor"
_KEEP_ANCHOR = timedelta(days=14)
_TWINS_WITHIN = timedelta(seconds=30)
_SAME_SYSTEM_NM = 180
"""As far as the fastest low travels in the three hours between two telegrams."""


class Issue(Struct, frozen=True, omit_defaults=True, kw_only=True):
    code: str
    at: datetime
    reported_at: datetime
    until: datetime
    revision: int = 0
    cancels: bool = False
    complete: bool = True
    """Every warning could be read, from the body or else from the headline."""
    abridged: bool = False
    """JMA says that it sent the main warnings only."""
    warnings: tuple[MarineWarning, ...] = ()
    unnumbered: tuple[MarineWarning, ...] = ()
    """Tropical systems read from the headline, which does not say which typhoon each is, if any."""

    @property
    def is_whole(self) -> bool:
        return self.code != EXTRA and self.complete and not self.abridged


class _Held(NamedTuple):
    warning: MarineWarning
    at: datetime
    until: datetime
    code: str


_decode = msgspec.json.Decoder(Issue).decode


def parts_of(issue: Issue) -> tuple[Part, ...]:
    slot = f"{issue.code}/{issue.at:%Y%m%d%H%M%S}/{issue.revision}"
    # The empty anchor keeps the ledger, and so its clock, for as long as a late telegram can still come.
    return (
        Part(_LEDGER, slot, pack(issue), issue.at + LONGEST_VALIDITY),
        Part(_LEDGER, _ANCHOR, NO_DETAILS, issue.at + _KEEP_ANCHOR),
    )


def draw(parts: Sequence[Part], at: datetime, _added: Sequence[Part]) -> Picture:
    issues = _standing([_decode(part.content) for part in parts if part.slot != _ANCHOR])
    held: list[_Held] = []
    for issue in issues:
        if not any(_gives_way(issue, other) for other in issues):
            held = _after(issue, held)
    cells: dict[tuple[str, str], list[_Held]] = {}
    for entry in held:
        if entry.until > at:
            cells.setdefault(_cell(entry.warning), []).append(entry)
    due = min((entry.until for entries in cells.values() for entry in entries), default=None)
    return Picture(tuple(_reading(entries) for _, entries in sorted(cells.items())), due)


def _standing(issues: Sequence[Issue]) -> list[Issue]:
    """A 取消 takes back the telegram of its type before it."""
    standing: list[Issue] = []
    for issue in issues:
        if not issue.cancels:
            standing.append(issue)
        elif earlier := [other for other in standing if other.code == issue.code]:
            named = [other for other in earlier if other.reported_at == issue.reported_at] or earlier[-1:]
            standing = [other for other in standing if other not in named]
    return standing


def _gives_way(issue: Issue, other: Issue) -> bool:
    """The richer of two twins decides, even if it left JMA a moment sooner."""
    return (
        (issue.code, other.code) == (OLD_ROUTINE, ROUTINE)
        and other.is_whole
        and (issue.reported_at, issue.revision) == (other.reported_at, other.revision)
        and abs(issue.at - other.at) <= _TWINS_WITHIN
    )


def _after(issue: Issue, before: Sequence[_Held]) -> list[_Held]:
    kept = [old for old in before if not _lifts(issue, old)]
    fresh = []
    for new in (*issue.warnings, *_unaccounted(issue, before)):
        replaced = _replaced(issue, new, kept)
        kept = [old for old in kept if old not in replaced]
        until = max([issue.until, *(old.until for old in replaced)])
        fresh.append(_Held(new, issue.at, until, issue.code))
    return kept + fresh


def _lifts(issue: Issue, old: _Held) -> bool:
    """Whether the telegram would list the warning if it still held."""
    warning = old.warning
    if not issue.is_whole or (issue.unnumbered and warning.system.type in TROPICAL):
        return False
    if warning.hazard == ICING and issue.code == OLD_ROUTINE and old.code != OLD_ROUTINE:
        return False
    return all(new.system.kind.code in KINDS for new in issue.warnings if new.area.code == warning.area.code)


def _unaccounted(issue: Issue, before: Sequence[_Held]) -> list[MarineWarning]:
    """The unnumbered systems that are not simply a typhoon already held, as strong or stronger."""
    listed = {new.area.code for new in issue.warnings}
    typhoons = (old.warning for old in before if old.warning.system.type == "typhoon")
    spare = sorted(rank(old.system.kind) for old in typhoons if old.area.code not in listed)
    left = []
    for new in sorted(issue.unnumbered, key=lambda new: rank(new.system.kind), reverse=True):
        if spare and spare[-1] >= rank(new.system.kind):
            spare.pop()
        else:
            left.append(new)
    return left


def _replaced(issue: Issue, new: MarineWarning, held: Sequence[_Held]) -> list[_Held]:
    """The earlier words on the same system. A damaged telegram or an unknown code lowers none of them."""
    same = [old for old in held if _cell(old.warning) == _cell(new)]
    if not issue.complete or new.system.kind.code not in KINDS:
        same = [old for old in same if rank(old.warning.system.kind) <= rank(new.system.kind)]
    if new.area != UNNAMED:
        return same
    near = [old for old in same if _apart(old.warning.system, new.system) <= _SAME_SYSTEM_NM]
    return sorted(near, key=lambda old: _apart(old.warning.system, new.system))[:1]


def _apart(old: MarineSystem, new: MarineSystem) -> float:
    here, there = (system.centre.position if system.centre else None for system in (old, new))
    if old.type == new.type and here and there:
        return distance_nm(here.coordinates, there.coordinates)
    return 0 if old.geometry == new.geometry else float("inf")


def _cell(warning: MarineWarning) -> tuple[str, str]:
    return warning.hazard, warning.area.code


def _reading(entries: Sequence[_Held]) -> Reading:
    ranked = sorted(entries, key=lambda entry: rank(entry.warning.system.kind), reverse=True)
    strongest = ranked[0].warning
    systems = tuple(entry.warning.system for entry in ranked)
    details = MarineDetails(
        geometry=union(system.geometry for system in systems),
        approximate=any(system.approximate for system in systems),
        valid_until=max(entry.until for entry in entries),
        systems=systems,
    )
    return Reading(
        product=Product.MARINE,
        hazard=strongest.hazard,
        area=strongest.area,
        subject=Product.MARINE.value,
        kind=strongest.system.kind,
        step=rank(strongest.system.kind)[1],
        details=pack(details),
        concerns=(),
        as_of=max(entry.at for entry in entries),
    )
