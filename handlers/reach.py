"""How a product's news reaches places. A product that needs code of its own for that subclasses `Reach`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from handlers.model import Area, Change, InForce
from handlers.places import Feature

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
    by_river: bool = False
    """Several of its areas run through one town, and a site usually lies by only one of them."""
    code_lengths: tuple[int, ...] = ()
    """Its areas (rivers, say) are no places on land, and a route may name one by a code of such a length."""
    listed: Callable[[], Mapping[str, Feature]] = dict
    """The table of such areas."""
    name_form: str = ""
    """A pattern for their names. With one, a route may also name an area that the table lacks."""

    def areas(self, item: Item) -> Sequence[Area]:
        """All by which a route may name the item's area."""
        return (item.area,)

    def districts(self, item: Item) -> Sequence[str]:
        """Places that it concerns, but gives in words only."""
        return ()

    def reaches(self, item: Item, towns: frozenset[str]) -> bool | None:
        """Whether it reaches a place made up of these towns. None leaves that to `concerns`."""
        return None

    def is_inland(self, item: Item, towns: frozenset[str]) -> bool:
        """Whether the item is a coast's, and these towns lie on none."""
        return False

    def seen_from(self, entry: InForce, place: Place) -> Sequence[InForce]:
        """What an entry means for a place that it reaches."""
        return (entry,)

    def tell(
        self, changes: Sequence[Change], before: Sequence[InForce], after: Sequence[InForce], at: PlacesOf
    ) -> Told | None:
        """The news as each place sees it, or None if it is the same for all that it reaches."""
        return None
