"""How a product's news reaches places. A product that needs code of its own for that subclasses `Reach`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from handlers.model import Area, Change, InForce, Kind

Item: TypeAlias = Change | InForce


@dataclass(frozen=True, eq=False)
class Place:
    """What routes name: one place on land, all of one route's waters, or `everywhere`."""

    reaches: Callable[[Item], bool]
    is_municipality: bool = False
    everywhere: bool = False


PlacesOf: TypeAlias = Callable[[Item], Sequence[Place]]
Told: TypeAlias = Iterable[tuple[Change, Sequence[Place]]]


@dataclass(frozen=True)
class Reach:
    at_sea: bool = False
    code_lengths: tuple[int, ...] = ()
    """Its areas (rivers, say) are no places on land, and a route may name one by a code of such a length."""
    short_names: bool = False
    """It writes towns' names in a way of its own: 横浜中区 for 横浜市中区."""
    names_towns: bool = False
    """Its details name every town that it concerns."""

    def areas(self, item: Item) -> Sequence[Area]:
        """All by which a route may name the item's area."""
        return (item.area,)

    def districts(self, item: Item) -> Sequence[str]:
        """Places that it concerns, but gives in words only."""
        return ()

    def kind_at(self, entry: InForce, waters: Place) -> Kind:
        return entry.kind

    def tell(
        self, changes: Sequence[Change], before: Sequence[InForce], after: Sequence[InForce], at: PlacesOf
    ) -> Told | None:
        """The news as each place sees it, or None if it is the same for all that it reaches."""
        return None
