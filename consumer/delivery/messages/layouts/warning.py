"""Weather warnings and advisories."""

from collections.abc import Sequence

from consumer.delivery.messages import links
from consumer.delivery.messages.layouts.base import Layout
from consumer.events import Change


class WarningLayout(Layout):
    page = ("気象庁の警報・注意報", "JMA's warnings")
    tells_what_remains = True

    def link(self, changes: Sequence[Change]) -> str:
        page = links.area_page("warning", changes, self.voice, municipal=True)
        return page or links.map_page("warning", self.voice)
