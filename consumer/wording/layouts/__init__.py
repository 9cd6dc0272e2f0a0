"""One layout for each product. A product that has none gets the plain one."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from consumer.events import Change, ChangeEvent, Event
from consumer.routing.router import Scope
from consumer.wording.groups import Group, Move, by_product, grouped, move_of, rank_in_force
from consumer.wording.layouts.base import Layout
from consumer.wording.layouts.bulletin import BulletinLayout
from consumer.wording.layouts.earthquake import EarthquakeLayout
from consumer.wording.layouts.forecast import EarlyNoticeLayout, OutlookLayout, UpgradeLayout
from consumer.wording.layouts.heat import HeatLayout
from consumer.wording.layouts.marine import MarineLayout
from consumer.wording.layouts.plain import PlainLayout
from consumer.wording.layouts.rain_risk import RainRiskLayout
from consumer.wording.layouts.river import RiverLayout
from consumer.wording.layouts.tsunami import TsunamiLayout
from consumer.wording.layouts.typhoon import TyphoonLayout
from consumer.wording.layouts.volcano import VolcanoLayout
from consumer.wording.layouts.warning import WarningLayout
from consumer.wording.voice import Voice
from handlers.model import Action, Product
from handlers.registry import is_forecast, traits
from handlers.traits import Spared

_LAYOUTS: dict[Product, type[Layout]] = {
    Product.WARNING: WarningLayout,
    Product.UPGRADE_NOTICE: UpgradeLayout,
    Product.OUTLOOK: OutlookLayout,
    Product.EARLY_NOTICE: EarlyNoticeLayout,
    Product.RIVER: RiverLayout,
    Product.RAIN_RISK: RainRiskLayout,
    Product.MARINE: MarineLayout,
    Product.BULLETIN: BulletinLayout,
    Product.TYPHOON_FORECAST: TyphoonLayout,
    Product.HEAT: HeatLayout,
    Product.TSUNAMI: TsunamiLayout,
    Product.EARTHQUAKE: EarthquakeLayout,
    Product.VOLCANO: VolcanoLayout,
}


class Layouts(dict[Product, Layout]):
    def __init__(self, scope: Scope, voice: Voice, *, plain: bool = False) -> None:
        self._scope, self.voice, self._kinds = scope, voice, {} if plain else _LAYOUTS

    def __missing__(self, product: Product) -> Layout:
        return self.setdefault(product, self._kinds.get(product, PlainLayout)(self._scope, self.voice))

    def selected(self, changes: Iterable[Change]) -> Iterator[Change]:
        for product, found in by_product(changes).items():
            yield from self[product].select(found)

    def grouped(self, changes: Iterable[Change], move: Move | None = None) -> list[Group]:
        groups = grouped(self.selected(changes), lambda change: self[change.product].apart(change), move)
        # Of two that are equally grave, the reader's own comes first.
        return sorted(groups, key=lambda group: self[group.product].concern(group.first).value)


def is_noise(change: Change, time: datetime) -> bool:
    """Whether chat is better off without this change, which happened at `time`."""
    if (spared := traits(change.product).spared) is Spared.NOTHING:
        return False
    until = change.forecast.until if change.forecast else None
    ran_out = change.action is Action.ENDED and until is not None and until <= time
    return (
        (Spared.EXPIRY in spared and (ran_out or change.action is Action.EXPIRED))
        or (Spared.CAME_TRUE in spared and move_of(change) is Move.CAME_TRUE)
        or (Spared.BELOW_WARNING in spared and change.severity.rank <= rank_in_force(change))
    )


def worth_telling(event: Event) -> bool:
    """Whether a chat route is told anything of this event."""
    if not isinstance(event, ChangeEvent):
        return True
    return not all(is_noise(change, event.time) for change in event.data.changes)


def lasts(change: Change) -> bool:
    """Whether it is a state of affairs or a forecast, unlike a past earthquake."""
    return _LAYOUTS.get(change.product, PlainLayout).lasts(change)


def stands(change: Change) -> bool:
    """Whether it is in force: it lasts, and is no forecast."""
    return lasts(change) and not is_forecast(change)
