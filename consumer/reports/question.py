"""What is asked of a moment, and the report that answers it."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from consumer.events import Change, ScheduledReport, SnapshotData
from consumer.routing.router import Scope
from consumer.situation import Situation, Standing
from consumer.state.records import Moment
from consumer.wording.present import same_kinds
from consumer.wording.snapshot import is_grave


class Question(NamedTuple):
    """All that is needed to answer for a moment, in copies that another thread can read."""

    moment: Moment
    then: Situation
    now: Situation
    revisions: Sequence[Change] = ()
    """What late telegrams have changed about the moment since it was last answered."""
    late: bool = False

    def is_revised_for(self, scope: Scope) -> bool:
        return any(
            scope.covers(change)
            and (scope.rules.passes(change, change.before, change.after) or is_grave(change))
            for change in self.revisions
        )


def report_data(
    report: ScheduledReport, then: Standing, now: Standing, scope: Scope, drill: bool
) -> SnapshotData:
    data = replace(then.snapshot(scope), drill=drill, report=report, filter=scope.fingerprint)
    present = tuple(scope.wanted(now.in_force))
    return data if same_kinds(present, data.in_force) else replace(data, now=present)
