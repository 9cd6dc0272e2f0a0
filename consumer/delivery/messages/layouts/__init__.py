"""One layout for each product. A product that has none gets the plain one."""

from datetime import datetime

from consumer.delivery.messages.layouts.base import Layout
from consumer.delivery.messages.layouts.forecast import EarlyNoticeLayout, ForecastLayout, OutlookLayout
from consumer.delivery.messages.layouts.warning import WarningLayout
from consumer.events import Change
from handlers.model import Product

LAYOUTS: dict[Product, type[Layout]] = dict.fromkeys(Product, Layout) | {
    Product.WARNING: WarningLayout,
    Product.UPGRADE_NOTICE: ForecastLayout,
    Product.OUTLOOK: OutlookLayout,
    Product.EARLY_NOTICE: EarlyNoticeLayout,
}


def is_noise(change: Change, time: datetime) -> bool:
    return LAYOUTS[change.product].is_noise(change, time)
