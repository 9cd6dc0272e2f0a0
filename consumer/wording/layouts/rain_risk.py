"""Rain risk, which is an assessment and not a warning."""

from consumer.events import Change
from consumer.wording.groups import Group, Move
from consumer.wording.layouts.base import Layout
from handlers.model import Kind
from handlers.registry import hazard_name


class RainRiskLayout(Layout):
    page = ("気象庁のキキクル（危険度分布）", "JMA's risk map", "risk/")
    restless = True
    tells_what_remains = True

    @staticmethod
    def foretells(change: Change) -> bool:
        return True

    def japanese(self, kind: Kind, change: Change) -> str:
        return f"{hazard_name(change.hazard)[0]}の危険度「{kind.name}」"

    def english(self, kind: Kind, change: Change) -> str | None:
        return f"{hazard_name(change.hazard)[1]} risk {kind.severity.rank} of 5"

    def what(self, group: Group) -> str:
        name = self.name(group.kind, group.first)
        if group.move is Move.LIFTED:
            return self.say(f"{name} 終了", f"{name} has passed")
        return name if group.move in (Move.ROSE, Move.STANDS) and not group.before else super().what(group)
