"""One layout for each product. A product that has none gets the plain one."""

from datetime import datetime

from consumer.events import Change, ChangeEvent, Event
from consumer.wording.layouts.base import Layout
from consumer.wording.layouts.bulletin import BulletinLayout
from consumer.wording.layouts.earthquake import EarthquakeLayout
from consumer.wording.layouts.forecast import EarlyNoticeLayout, ForecastLayout, OutlookLayout
from consumer.wording.layouts.heat import HeatLayout
from consumer.wording.layouts.marine import MarineLayout
from consumer.wording.layouts.plain import PlainLayout
from consumer.wording.layouts.rain_risk import RainRiskLayout
from consumer.wording.layouts.river import RiverLayout
from consumer.wording.layouts.tsunami import TsunamiLayout
from consumer.wording.layouts.volcano import VolcanoLayout
from consumer.wording.layouts.warning import WarningLayout
from handlers.model import Product

LAYOUTS: dict[Product, type[Layout]] = dict.fromkeys(Product, PlainLayout) | {
    Product.WARNING: WarningLayout,
    Product.UPGRADE_NOTICE: ForecastLayout,
    Product.OUTLOOK: OutlookLayout,
    Product.EARLY_NOTICE: EarlyNoticeLayout,
    Product.RIVER: RiverLayout,
    Product.RAIN_RISK: RainRiskLayout,
    Product.MARINE: MarineLayout,
    Product.BULLETIN: BulletinLayout,
    Product.HEAT: HeatLayout,
    Product.TSUNAMI: TsunamiLayout,
    Product.EARTHQUAKE: EarthquakeLayout,
    Product.VOLCANO: VolcanoLayout,
}


def is_noise(change: Change, time: datetime) -> bool:
    return LAYOUTS[change.product].is_noise(change, time)


def worth_telling(event: Event) -> bool:
    """Whether a chat route is told anything of this event."""
    if not isinstance(event, ChangeEvent):
        return True
    return not all(is_noise(change, event.time) for change in event.data.changes)
