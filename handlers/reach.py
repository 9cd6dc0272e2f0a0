"""How a product's news reaches places. A product that needs code of its own for that subclasses `Reach`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reach:
    at_sea: bool = False
    code_lengths: tuple[int, ...] = ()
    """Its areas (rivers, say) are no places on land, and a route may name one by a code of such a length."""
    short_names: bool = False
    """It writes towns' names in a way of its own: 横浜中区 for 横浜市中区."""
    names_towns: bool = False
    """Its details name every town that it concerns."""
