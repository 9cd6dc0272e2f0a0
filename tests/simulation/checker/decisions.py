"""A school's rule: each time is decided once, by what JMA had issued, and the day ends with a final word."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from tests.chaos.oracle import changes_of
from tests.simulation.checker.record import Route, clock, deadline, overlap, seconds

_WITHIN = 95


@dataclass(frozen=True)
class School(Route):
    """Its `reports` are the times of one rule, whose words are "stay 0", "go 0", "stay 1" and so on."""

    since: float | None = None
    on_lifting: bool = False


class Word(NamedTuple):
    heard: float
    made: float
    at: float
    correction: bool
    outcome: str
    text: str
    final: bool


def check(record, line):
    events = list({event["id"]: (at, event) for at, event in reversed(line.events)}.values())[::-1]
    words = sorted(
        Word(at, seconds(event["time"]), seconds(report["at"]), report["correction"], **report["decision"])
        for at, event in events
        if (report := event["data"].get("report"))
    )
    route = line.versions[0].route
    for word in words:
        _check_word(record, line, route, word)
    if record.losses(line) or None in line.routes(record.start, record.end):
        return
    if any(name in line.names for name, _ in record.dead_letters):
        return
    refused = {heard.event["id"] for _, heard in line.refused if "report" in heard.event["data"]}
    if refused - {event["id"] for _, event in events}:
        return  # A later decision has taken the place of one that was refused.
    _check_day(record, line, route, words)
    _check_changes(record, line, words, {c for _, event in events for c in changes_of(event)})
    if len({(r.towns, r.least) for r in line.routes(record.start, record.end)}) == 1 and words:
        _check_last_word(record, line, route, words[-1])


def _require(record, line, kept, word, what):
    record.require("decisions", kept, word.heard, f"{line.name}: {word.outcome} of {clock(word.at)} {what}")


def _meets(route, picture):
    return any(route.wants(cell, kind.severity) for cell, kind in picture.items())


def _check_word(record, line, route, word):
    routes = list(filter(None, line.routes(record.start, word.heard)))
    if word.text.startswith("from "):
        states = record.states(word.made - 60, word.heard)
        lifted = any(not _meets(each, state) for state in states for each in routes)
        _require(record, line, route.on_lifting and word.final and lifted, word, "is no lifting")
    else:
        step = sum(time <= word.at for time in route.reports) - 1
        text = {"in_force": f"stay {step}", "clear": f"go {step}", "unsure": ""}[word.outcome]
        final = word.outcome == "clear" or (word.outcome == "in_force" and step == len(route.reports) - 1)
        is_due = word.at in route.reports or word.correction
        _require(record, line, is_due and (word.text, word.final) == (text, final), word, f"says {word.text}")
    if word.outcome == "clear":
        doubt = all(record.doubt(each.towns, word.made - 2, word.made + 2) for each in routes)
        record.require("doubt is told", not doubt, word.heard, f"{line.name}: clear of {clock(word.at)}")


def _check_day(record, line, route, words):
    for before, word in zip([None, *words], words, strict=False):
        earlier = [each for each in words if each.at == word.at and each.heard < word.heard]
        _require(record, line, word.correction == bool(earlier), word, "is told twice, or corrects nothing")
        changed = not earlier or word.outcome not in (earlier[-1].outcome, "unsure")
        _require(record, line, changed, word, "is a needless correction")
        stands = not (before and before.final) or word.at == before.at
        _require(record, line, stands, word, "follows a final decision")
    faults = record.delays(line) + record.of_kind("refusal", "clock")
    for time in route.reports:
        due = deadline(faults, time, _WITHIN)
        said = [word for word in words if word.heard <= due]
        kept = any(word.at == time or (word.final and word.at < time) for word in said)
        record.require("decisions", kept, due, f"{line.name}: no decision for {clock(time)}")
    record.require("decisions", words and words[-1].final, record.end, f"{line.name}: the day has no end")


def _check_changes(record, line, words, heard):
    """After `clear`, a kind that meets the condition is told, or else corrects it. No other change is."""
    for told in record.told if words and words[-1].outcome == "clear" else ():
        change, ladder, last = told.change, told.change.cell.ladder, words[-1]
        rises = change.after and ladder.index(change.after) > ladder.index(change.before)
        wanted = rises and all(r.wants(change.cell, change.severity_after) for r in line.routes(told.at))
        is_news = told.at > last.heard and seconds(record.stream[told.position][1]["time"]) > last.at
        if wanted and is_news:
            record.require("decisions", change in heard, told.at, f"{line.name} never heard {change}")
    cleared = min((word.made for word in words if word.outcome == "clear"), default=math.inf)
    allowed = {told.change for told in record.told if told.at > cleared - 90 and told.change.after}
    record.require("decisions", heard <= allowed, record.end, f"{line.name} heard {heard - allowed}")


def _issued_by(record, route, time):
    said = {}
    for passage in record.passages:
        if passage.issued <= time:
            said |= passage.scene.says
    return any(kind and route.wants(cell, cell.ladder.index(kind)) for cell, kind in said.items())


def _check_last_word(record, line, route, word):
    """After its corrections, it follows from what JMA had issued by its time."""
    since = route.since if word.at == route.reports[0] and route.since else word.at
    moments = [word.at, since, *(each.issued for each in record.passages if since < each.issued < word.at)]
    met = any(_issued_by(record, route, moment) for moment in moments)
    # A lifting is of the present, and a kind that is listed late may have ended again before it corrects.
    if word.at in route.reports:
        _require(record, line, met == (word.outcome == "in_force"), word, "is not what JMA had issued")
    if route.on_lifting and len(route.reports) > 1 and word.at == route.reports[-1]:
        first, last = route.reports[0], route.reports[-1]
        for start in range(int(first) + 30, int(last) - 60, 30):
            calm = not any(_meets(route, state) for state in record.states(start, start + 60))
            missed = calm and not overlap(record.faults, record.start, start + 60)
            _require(record, line, not missed, word, f"comes though nothing stood at {clock(start)}")
