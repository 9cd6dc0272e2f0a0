"""The quantities that go with the classes: rain, wind, snow, waves, tide and humidity."""

from collections.abc import Iterable, Iterator

from handlers.elements import Element, children, local_name, number, text
from handlers.outlook.details import OutlookFigure
from handlers.outlook.tables import QUANTITIES
from handlers.timeline import Span


def localities(prop: Element) -> Iterator[tuple[str | None, Element]]:
    """Each element that holds a row of values, with its locality if the municipality is divided."""
    for base in prop.iter("{*}Base"):
        divided = list(children(base, "Local"))
        if not divided or any(value.get("refID") for value in base):
            yield None, base
        for local in divided:
            yield text(local, "AreaName") or None, local


def figures(prop: Element, blocks: dict[str, Span]) -> Iterator[OutlookFigure]:
    values = [(locality, value) for locality, row in localities(prop) for value in row]
    directions = {
        (locality, value.get("refID")): text(value)
        for locality, value in values
        if local_name(value) == "WindDirection"
    }
    for locality, value in values:
        reference, name = value.get("refID", ""), value.get("type", "")
        if reference in blocks and (amount := number(value)) is not None:
            yield OutlookFigure(
                start=blocks[reference].start,
                until=blocks[reference].until,
                quantity=QUANTITIES.get(name, "other"),
                name=name,
                value=amount,
                unit=value.get("unit", ""),
                locality=locality,
                condition=value.get("condition"),
                direction=directions.get((locality, reference)) or None,
            )


def peaks(candidates: Iterable[OutlookFigure]) -> tuple[OutlookFigure, ...]:
    """The greatest of each quantity in each locality; of equals, the first."""
    best: dict[tuple[str, str | None], OutlookFigure] = {}
    for figure in candidates:
        key = figure.name, figure.locality
        if key not in best or figure.value > best[key].value:
            best[key] = figure
    return tuple(best.values())
