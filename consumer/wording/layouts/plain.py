"""For a product that has no layout, or whose layout has failed. It reads no figures and gives no advice."""

from consumer.wording.groups import Group
from consumer.wording.layouts.base import Layout
from handlers.registry import hazard_name, traits


class PlainLayout(Layout):
    def what(self, group: Group) -> str:
        if not traits(group.product).forecast:
            return super().what(group)
        hazard = self.say(*hazard_name(group.first.hazard))
        name = self.voice.pair(hazard, self.name(group.kind, group.first))
        if group.first.after is None:
            return self.say(f"【予測の終了】{name}", f"[Forecast ended] {name}")
        return self.say(f"【予測】{name}", f"[Forecast] {name}")

    def advice(self, group: Group) -> str:
        return ""
