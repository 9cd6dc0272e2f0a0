"""What an area as written turns out to be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from consumer.areas.addresses import site_of
from consumer.areas.names import Gazetteer
from consumer.areas.table import AreaTable
from consumer.i18n import joined, tr
from consumer.routing.targets import Land, Target, all_inland
from handlers.reach import Item


@dataclass(frozen=True, slots=True)
class Resolution:
    """If there is a `problem`, the targets are the widest reading, for a daemon that must carry on."""

    targets: tuple[Target, ...]
    japanese: str
    english: str
    doubt: str | None = None
    problem: str | None = None

    def reaches(self, item: Item, table: AreaTable) -> bool:
        return any(target.reaches(item, table) for target in self.targets)

    def inland(self, item: Item, table: AreaTable) -> bool:
        return all_inland([target for target in self.targets if target.reaches(item, table)], item, table)


@lru_cache(maxsize=4096)
def lands(codes: tuple[str, ...], places: Gazetteer) -> Resolution:
    """All of these places. Thousands of addresses share the answer."""
    codes = tuple(dict.fromkeys(codes))
    sites = [each for code in codes for each in (site_of(code), *places.successors(code))]
    japanese, english = (
        between.join(places.table.name(code, language) or places.describe(code, language) for code in codes)
        for language, between in (("ja", "・"), ("en", " and "))
    )
    return Resolution(tuple(map(Land, dict.fromkeys(sites))), japanese, english)


def one_of(query: str, codes: Sequence[str], places: Gazetteer) -> Resolution:
    found = lands(tuple(codes), places)
    if len(codes) > 1:
        problem = tr(
            "{query} is ambiguous; write one of: {places}", query=query, places=listed(codes, places)
        )
        return Resolution(found.targets, query, query, problem=problem)
    if query in ("北区", "中央区", "港区"):
        return replace(found, doubt=as_tokyos(query))
    return found


def as_tokyos(query: str) -> str:
    return tr("{query} is read as Tokyo's; for another city's, write the city's name before it", query=query)


def did_you_mean(names: str) -> str:
    return tr("did you mean {names}?", names=names) if names else tr("search with `keiho areas NAME`")


def listed(codes: Sequence[str], places: Gazetteer) -> str:
    return joined(f"{places.describe(code)} ({code})" for code in codes)
