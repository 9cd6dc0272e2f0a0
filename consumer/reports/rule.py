"""What a school's rule decides. Each function gives the day's next ruling, or None if there is no news."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from consumer.events import Decision, Reason
from consumer.reports.schedule import on_day_of
from consumer.settings.model import Rule, RuleTime
from consumer.state.records import Ruling
from handlers.model import JST
from keiho.model import Outcome

ON_THEIR_WAY = timedelta(hours=3)


class Facts(NamedTuple):
    """What is known of the time `at`."""

    at: datetime
    now: datetime
    standing: Sequence[Reason]
    ended: Sequence[Reason]
    """What has met the condition since the day's rule began to count, and no longer does."""
    sure: bool
    condition: str
    missed: bool = False
    revised: bool = False
    """A late telegram has changed what stood at the route's places."""

    def counted(self, time: RuleTime) -> list[Reason]:
        since = on_day_of(self.at, time.since or time.at)
        return [*self.standing, *(past for past in self.ended if past.until and past.until > since)]


def decision(rule: Rule, time: RuleTime, outcome: Outcome) -> Decision:
    text = {Outcome.IN_FORCE: time.in_force, Outcome.CLEAR: time.clear}.get(outcome, "")
    final = outcome is Outcome.CLEAR or (outcome is Outcome.IN_FORCE and time == rule.times[-1])
    return Decision(outcome=outcome, text=text, final=final)


def lifting_decision(rule: Rule, starts: datetime) -> Decision:
    text = rule.on_lifting.replace("{time}", f"{starts.astimezone(JST):%H:%M}")
    return Decision(outcome=Outcome.CLEAR, text=text, final=True)


def at_its_time(rule: Rule, time: RuleTime, day: Sequence[Ruling], facts: Facts) -> Ruling | None:
    """The decision of one of the rule's times, or its correction."""
    if any(each.at < facts.at and each.decision.final for each in day):
        return None
    if any(each.at > facts.at and each.decision.outcome is not Outcome.UNSURE for each in day):
        return None

    if facts.missed:
        outcome = Outcome.UNSURE
    elif facts.counted(time):
        outcome = Outcome.IN_FORCE
    else:
        outcome = Outcome.CLEAR if facts.sure else Outcome.UNSURE

    if told := next((each for each in day if each.at == facts.at), None):
        if outcome in (told.decision.outcome, Outcome.UNSURE):
            return None
        # Other filters give another outcome, but only a telegram corrects a decision.
        reloaded = told.condition != facts.condition and not facts.revised
        if reloaded and told.decision.outcome is not Outcome.UNSURE:
            return None
    elif not day and time != rule.times[0] and outcome is Outcome.CLEAR and not facts.ended:
        return None  # The rule was set up after its first time, on an ordinary day.
    return Ruling(facts.at, decision(rule, time, outcome), facts.now, facts.condition)


def between_times(rule: Rule, last: Ruling, facts: Facts) -> Ruling | None:
    """The decision of `on_lifting`, or its correction. The facts are those of the present."""
    passed = [time for time in rule.times if on_day_of(last.at, time.at) <= facts.at]
    unchanged = last.condition == facts.condition
    if last.starts and passed and unchanged and any(each.since <= last.at for each in facts.standing):
        return Ruling(last.at, decision(rule, passed[-1], Outcome.IN_FORCE), facts.now, facts.condition)
    if last.decision.final or len(passed) == len(rule.times) or facts.standing or not facts.sure:
        return None
    lifted = max((each.until for each in facts.ended if each.until), default=None)
    # Neither the end of an outage nor a reload is a lifting.
    if not (lifted and lifted > last.told_at) and not (
        last.decision.outcome is Outcome.IN_FORCE and unchanged
    ):
        return None
    after = timedelta(seconds=rule.after_lifting)
    starts = (lifted if lifted and lifted + after > facts.now else facts.now) + after
    at = max(facts.at, last.at + timedelta(seconds=1))  # Or it would be taken for a correction.
    return Ruling(at, lifting_decision(rule, starts), facts.now, facts.condition, starts)


def with_ruling(day: Sequence[Ruling], new: Ruling) -> tuple[Ruling, ...]:
    """A correction takes the place of what it corrects, and a final one of all that followed."""
    later = () if new.decision.final else (each for each in day if each.at > new.at)
    return (*(each for each in day if each.at < new.at), new, *later)


def are_on_their_way(last: Ruling, at: datetime) -> bool:
    return last.decision.outcome is Outcome.CLEAR and at <= (last.starts or last.told_at) + ON_THEIR_WAY
