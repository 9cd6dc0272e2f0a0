"""Rain risk, which is an assessment and not a warning."""

from consumer.events import Change
from consumer.i18n import phrase
from consumer.wording import links
from consumer.wording.groups import Group, Move
from consumer.wording.layouts.base import Layout
from consumer.wording.voice import in_japanese
from handlers.model import Kind
from handlers.registry import hazard_name

_RISK = phrase("{hazard} risk {level} of 5")


class RainRiskLayout(Layout):
    page = links.Page(phrase("JMA's risk map"), "risk/")
    restless = True
    tells_what_remains = True

    def japanese(self, kind: Kind, change: Change) -> str:
        return in_japanese(_RISK, hazard=hazard_name(change.hazard)[0], level=kind.name)

    def english(self, kind: Kind, change: Change) -> str | None:
        return self.say(_RISK, hazard=hazard_name(change.hazard)[1], level=kind.severity.rank)

    def what(self, group: Group) -> str:
        name = self.name(group.kind, group.first)
        if group.move is Move.LIFTED:
            return self.say("{name} has passed", name=name)
        return name if group.move in (Move.ROSE, Move.STANDS) and not group.before else super().what(group)
