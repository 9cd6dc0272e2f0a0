"""For a product that has no layout, or whose layout has failed. It reads no figures and gives no advice."""

from consumer.wording.groups import Group
from consumer.wording.layouts.base import Layout
from handlers.registry import hazard_name, is_forecast


class PlainLayout(Layout):
    def what(self, group: Group) -> str:
        if not is_forecast(group.first):
            return super().what(group)
        hazard = self.voice.named(*hazard_name(group.first.hazard))
        name = self.voice.pair(hazard, self.name(group.kind, group.first))
        if group.first.after is None:
            return self.say("[Forecast ended] {name}", name=name)
        return self.say("[Forecast] {name}", name=name)

    def advice(self, group: Group) -> str:
        return ""
