"""No request is forgotten, no step fires twice or early, and only an answer to the latest rise counts."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.chaos.oracle import SEVERITIES, cell_of, changes_of
from tests.simulation.checker.programs import GRACE
from tests.simulation.checker.record import STALLS, clock, deadline, overlap, seconds

STEPS = {"bell": 15, "deputy": 90, "night": 150, "chief": 240}
"""By receiver, with the seconds from the alert."""
_UNANSWERED_AFTER = 900
_READ_WITHIN = 160
"""The longest pause between two readings that a receiver can ask for, and a step's wait for one."""
_ENDS = ("acknowledged", "cancelled", "unanswered")


class Press(NamedTuple):
    at: float
    request: str
    round: int


@dataclass
class Duty:
    least: str
    heard: dict = field(default_factory=dict)
    """By the receiver of each step."""
    presses: list[Press] = field(default_factory=list)


class _Told(NamedTuple):
    at: float
    to: str
    data: dict


def check(record, duty):
    [line] = [line for line in record.lines if line.name == "night"]
    told, opened, rounds = _told(line, duty), {}, defaultdict(dict)
    for at, event in line.events:
        _check_asks(record, duty, at, event)
        if mark := event["data"].get("acknowledgement"):
            opened.setdefault(mark["id"], at)
            rounds[mark["id"]][mark["round"]] = at
    for request, at in opened.items():
        # A store that went back has forgotten requests, steps and answers alike.
        if not overlap(record.losses(line), at - _UNANSWERED_AFTER, math.inf):
            own = told[request]
            _check_steps(record, line, request, at, own)
            _check_end(record, line, duty, request, rounds[request], own)
            _check_answers(record, line, duty, request, rounds[request], own)


def _told(line, duty):
    """By request, each event once. A step that fired twice could have the same id, but not the same time."""
    found, ids = defaultdict(list), set()
    for to, heard in {
        "night": line.heard,
        "deputy": duty.heard["deputy"],
        "chief": duty.heard["chief"],
    }.items():
        for at, event in ((each.at, json.loads(each.text)) for each in heard):
            if event["type"] == "keiho.acknowledgement" and (to, event["id"], event["time"]) not in ids:
                ids.add((to, event["id"], event["time"]))
                found[event["data"]["id"]].append(_Told(at, to, event["data"]))
    return found


def _check_asks(record, duty, at, event):
    for change in changes_of(event):
        rises = change.action in ("issued", "upgraded", "in_force")
        if rises and change.severity_after >= SEVERITIES.index(duty.least):
            record.require("a rise asks", "acknowledgement" in event["data"], at, f"{change} did not")


def _height(data):
    return max(SEVERITIES.index(entry["kind"]["severity"]) for entry in data["alert"])


def _stalls(record, line):
    return (
        record.delays(line) + record.of_kind("clock", "replica") + record.of_kind("refusal", target=line.name)
    )


def _check_steps(record, line, request, opened, told):
    ended = min((each.at for each in told if each.data["state"] in _ENDS), default=math.inf)
    for to in ("deputy", "night", "chief"):
        steps = [s for s in told if s.to == to and s.data["state"] == "escalated" and not s.data["reason"]]
        # Only a graver rise runs the steps again, and the first run may end after a graver rise too.
        heights = [_height(step.data) for step in steps]
        runs = len({each.data["round"] for each in steps}) == len(steps) and len(set(heights)) == len(heights)
        record.require(
            "no step fires twice", runs, opened, f"{to} was asked {len(steps)} times for {request}"
        )
        for step in steps[:1]:
            waited = step.at - seconds(step.data["opened_at"])
            early = waited < STEPS[to] - 2 and not overlap(record.of_kind("clock"), opened - 300, step.at)
            record.require("no step is early", not early, step.at, f"{to} for {request} after {waited:.0f} s")
        due = deadline(_stalls(record, line), opened + STEPS[to], GRACE + 30)
        if (
            due < record.end
            and None not in line.routes(opened, due)
            and not _may_give_up(record, opened, due)
        ):
            kept = ended <= due or (steps and steps[0].at <= due)
            record.require("no request is forgotten", kept, due, f"{to} was not asked for {request}")


def _may_give_up(record, start, end):
    return end - start >= record.settings["retry_for"] and overlap(record.of_kind("receiver"), start, end)


def _check_end(record, line, duty, request, rounds, told):
    ends = [each for each in told if each.data["state"] in _ENDS]
    last_step = deadline(_stalls(record, line), max(rounds.values()) + max(STEPS.values()), GRACE)
    due = deadline(_stalls(record, line), last_step + _UNANSWERED_AFTER, GRACE)
    if due < record.end and None not in line.routes(rounds[min(rounds)], due) and not record.dead_letters:
        record.require("no request is forgotten", ends, due, f"{request} had not ended by {clock(due)}")
    for end in ends:
        asked = {each.to for each in told if each.data["state"] == "escalated" and each.at <= end.at} - {
            "night"
        }
        heard = {each.to for each in ends}
        record.require("all hear the end", asked <= heard, end.at, f"of {request}: not {asked - heard}")
        if end.data["state"] == "cancelled" and not end.data["reason"]:
            cells, least = [cell_of(entry) for entry in end.data["alert"]], SEVERITIES.index(duty.least)
            states = record.states(min(seconds(end.data["opened_at"]), *rounds.values()), end.at)[1:]
            fell = any(all(c not in state or state[c].severity < least for c in cells) for state in states)
            record.require("a cancellation is true", fell, end.at, f"{request} was cancelled")


def _check_answers(record, line, duty, request, rounds, told):
    presses = [press for press in duty.presses if press.request == request]
    for end in (each for each in told if each.data["state"] == "acknowledged"):
        covers = any(
            press.at <= end.at and press.round == end.data["round"] >= max(rounds) for press in presses
        )
        record.require("an answer covers its round", covers, end.at, f"{request}, pressed: {presses}")
    latest = max(*rounds, *(each.data["round"] for each in told), 1)
    for press in presses:
        if press.round < latest:
            record.held["an answer covers its round"] += 1
            continue
        due = deadline(_stalls(record, line) + record.of_kind("answers"), press.at, _READ_WITHIN)
        if due < record.end and None not in line.routes(record.start, due) and not record.dead_letters:
            ended = any(each.data["state"] in _ENDS[:2] and each.at <= due for each in told)
            record.require("answers count", ended, due, f"{request} was answered at {clock(press.at)}")
    _check_unreadable(record, told)


def _check_unreadable(record, told):
    """A step that is taken without knowing whether somebody has answered fails a check."""
    [monitor] = [line for line in record.lines if line.name == "monitor"]
    for step in (each for each in told if each.to == "chief" and each.data["state"] == "escalated"):
        for fault in record.of_kind("answers"):
            calm = not overlap(record.of_kind(*STALLS, "replica", "clock"), fault.start, step.at + 15)
            if calm and fault.start < step.at - 15 and step.at + 15 < fault.end and not step.data["reason"]:
                said = [e["data"] for at, e in monitor.events if at <= step.at + 15]
                fails = [not data["ok"] for data in said if data.get("check") == "answers"][-1:] == [True]
                record.require("unreadable answers are told", fails, step.at, str(fault))
