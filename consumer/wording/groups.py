"""Sorts changes into the groups that become sections, the most pressing first."""

from collections.abc import Callable, Hashable, Iterable
from enum import IntEnum, auto

from msgspec import Struct
from msgspec.structs import asdict, replace
from propcache.api import cached_property

from consumer.events import Change, InForce, change_of, highest
from handlers.model import Action, Kind, Product, Severity, rank
from handlers.registry import is_forecast, traits


class Move(IntEnum):
    """What a group tells, in the order in which equally severe groups are told."""

    ROSE = auto()
    RESTORED = auto()
    """A telegram was withdrawn, and what stands again is no lower: perhaps the lifting was wrong."""
    CHANGED = auto()
    STANDS = auto()
    PEAKED = auto()
    """It was reached and left again while the route was behind."""
    FELL = auto()
    WITHDRAWN = auto()
    LIFTED = auto()
    EXPIRED = auto()
    ENDED = auto()
    CAME_TRUE = auto()


_MOVES = {
    Action.ISSUED: Move.ROSE,
    Action.UPGRADED: Move.ROSE,
    Action.CHANGED: Move.CHANGED,
    Action.IN_FORCE: Move.STANDS,
    Action.DOWNGRADED: Move.FELL,
    Action.WITHDRAWN: Move.WITHDRAWN,
    Action.LIFTED: Move.LIFTED,
    Action.EXPIRED: Move.EXPIRED,
    Action.ENDED: Move.ENDED,
}
ACTIVE = frozenset({Move.ROSE, Move.RESTORED, Move.CHANGED, Move.STANDS})
ENDINGS = frozenset({Move.WITHDRAWN, Move.LIFTED, Move.EXPIRED, Move.ENDED, Move.CAME_TRUE})


def rank_in_force(change: Change) -> int:
    """The rank of the warning that is in force under a forecast."""
    return rank(change.forecast.in_force) if change.forecast else 0


def rises_to(change: Change, least: Severity) -> bool:
    """Other substance at the same rank counts too, as when a river overflows, but not in a forecast."""
    is_lesser = change.action is Action.DOWNGRADED or (
        change.action is Action.CHANGED and is_forecast(change)
    )
    return not is_lesser and rank(change.after) >= max(least.rank, rank(change.before))


def move_of(change: Change) -> Move:
    if change.action is Action.ENDED and rank_in_force(change) >= max(rank(change.before), 3):
        return Move.CAME_TRUE
    if change.action is Action.WITHDRAWN and change.after and rank(change.after) >= rank(change.before):
        return Move.RESTORED
    return _MOVES[change.action]


class Unconfirmed(Change, frozen=True, kw_only=True, gc=False):
    """It was in force before a long stop, and its lifting may have been missed."""


def standing(entry: InForce) -> Change:
    """What is in force, in the form of a change, so that one layout serves both."""
    change = change_of(entry, Action.IN_FORCE, None, entry.kind)
    return Unconfirmed(**asdict(change)) if entry.unconfirmed else change


def kind_of(change: Change) -> Kind:
    kind = change.after or change.before
    assert kind is not None
    return kind


def as_in_force(change: Change) -> Change:
    return replace(change, action=Action.IN_FORCE, before=None)


class Group(Struct, frozen=True, dict=True):
    """Changes of one kind that moved the same way."""

    move: Move
    kind: Kind
    """The kind now in force or, for an ending, the kind that ended."""
    changes: tuple[Change, ...]

    @cached_property
    def first(self) -> Change:
        return self.changes[0]

    @cached_property
    def product(self) -> Product:
        return self.changes[0].product

    @cached_property
    def unconfirmed(self) -> bool:
        return isinstance(self.first, Unconfirmed)

    @cached_property
    def before(self) -> Kind | None:
        """What all of them were before, if that is one thing."""
        return self.first.before if len({shown(change.before) for change in self.changes}) == 1 else None

    @cached_property
    def severity(self) -> Severity:
        return highest(kind.severity for c in self.changes for kind in (c.before, c.after) if kind)

    @property
    def essential(self) -> bool:
        return self.severity.rank >= Severity.URGENT.rank


def grouped(
    changes: Iterable[Change], apart: Callable[[Change], Hashable], move: Move | None = None
) -> list[Group]:
    """`apart` gives whatever else must be the same within a group."""
    members: dict[Hashable, tuple[Move, Kind, list[Change]]] = {}
    for change in changes:
        moved = move or move_of(change)
        kind = (change.before or change.after) if moved in ENDINGS else (change.after or change.before)
        if kind:
            # Rises to one kind are one piece of news, wherever each began.
            before = None if moved in (Move.ROSE, Move.PEAKED) else shown(change.before)
            key = (
                moved,
                type(change),
                change.product,
                change.hazard,
                before,
                shown(change.after),
                apart(change),
            )
            members.setdefault(key, (moved, kind, []))[2].append(change)
    return [Group(moved, kind, tuple(found)) for moved, kind, found in members.values()]


def by_product(changes: Iterable[Change]) -> dict[Product, list[Change]]:
    found: dict[Product, list[Change]] = {}
    for change in changes:
        found.setdefault(change.product, []).append(change)
    return found


def shown(kind: Kind | None) -> Hashable:
    """All but the code: a river's first and later telegrams of one level differ only in that."""
    return kind and (kind.name, kind.severity, kind.condition)


def in_order(groups: Iterable[Group]) -> list[Group]:
    listed = list(groups)
    return sorted(listed, key=_urgency) if len(listed) > 1 else listed


def _urgency(group: Group) -> tuple[bool, float, bool, int]:
    """Sorts first what calls for action now, then the rest by how severe it is or was."""
    now = 0 if group.move in ENDINGS else rank(group.kind)
    weight: float = now if group.move in ACTIVE else max(now, group.severity.rank - 0.5)
    if group.move is Move.PEAKED:
        # A peak comes after every warning that is in force, and before forecasts.
        weight = Severity.WARNING.rank - 0.2 + now / 100 if now >= Severity.URGENT.rank else now - 0.5
    if is_forecast(group.first):
        # A forecast comes after the warning one step below it, and its end after everything.
        weight = weight - 1.25 if now else weight / 10
    if traits(group.product).sudden and group.move in ACTIVE and now >= Severity.URGENT.rank:
        # Nothing else leaves only minutes to act in, not even the quake that caused it.
        weight += 2
    pressing = group.move in ACTIVE or (
        group.move in (Move.FELL, Move.PEAKED) and now >= Severity.URGENT.rank
    )
    return not (pressing and now >= Severity.WARNING.rank), -weight, group.unconfirmed, group.move
