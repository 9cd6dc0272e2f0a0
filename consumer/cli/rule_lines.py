"""What `keiho check` says of a school's rule."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import islice

from consumer import machine
from consumer.i18n import joined, local, terms, tr
from consumer.i18n.catalogue import JAPANESE
from consumer.i18n.locale import user_language
from consumer.reports.schedule import is_due, on_day_of
from consumer.routing.router import Scope
from consumer.wording.decision import sentence
from consumer.wording.voice import Voice

_MORNINGS = 5
_DAYS_AHEAD = 3 * 366


def rule_rows(scope: Scope) -> Iterator[tuple[str, str]]:
    """The sentence is always in Japanese too, to be set beside the rule that the school has published."""
    now = machine.now()
    for report in scope.route.reports:
        if not report.rule:
            continue
        for language in dict.fromkeys((JAPANESE, user_language())):
            yield local(tr("Rule")), sentence(report.rule, scope, Voice(language, now))
        days = (on_day_of(now + timedelta(days=count), report.at) for count in range(_DAYS_AHEAD))
        mornings = islice((at for at in days if at > now and is_due(report, at)), _MORNINGS)
        dates = [
            tr("{text} ({remark})", text=at.date(), remark=tr(terms.WEEKDAYS[at.weekday()]))
            for at in mornings
        ]
        yield local(tr("Next on")), local(joined(dates) or tr("no day: check `days` and `except`"))
