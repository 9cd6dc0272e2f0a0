"""What is in force for many routes at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from consumer.events import InForce
from consumer.routing.index import TargetIndex
from consumer.routing.scope import Filter, Scope
from consumer.routing.targets import Target


def snapshots(
    scopes: Iterable[Scope], entries: Iterable[InForce]
) -> Iterator[tuple[list[InForce], list[Scope]]]:
    """Each filter's entries, with the routes that have it. No route looks at those of other places."""
    alike: dict[Filter, list[Scope]] = defaultdict(list)
    for scope in scopes:
        alike[scope.filter].append(scope)
    if not alike:
        return
    groups = list(alike.values())
    naming: dict[Target, list[int]] = defaultdict(list)
    for number, shared in enumerate(alike):
        for target in shared.targets:
            naming[target].append(number)
    index = TargetIndex(naming, groups[0][0].table)
    near: list[list[InForce]] = [[] for _ in groups]
    for entry in entries:
        for number in {number for target in index.reached_by(entry) for number in naming[target]}:
            near[number].append(entry)
    for group, own in zip(groups, near, strict=True):
        yield group[0].in_force(own), group
