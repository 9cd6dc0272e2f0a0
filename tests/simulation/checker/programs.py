"""What a program hears: each of its changes once, in order and in time, and snapshots that are true."""

import math
from collections import defaultdict

from tests.chaos import oracle
from tests.chaos.oracle import REFUSAL_SECONDS, changes_of
from tests.simulation.checker import decisions
from tests.simulation.checker.record import (
    STALLS,
    WARNING,
    apply,
    clock,
    deadline,
    overlap,
    picture_of,
    seconds,
)

GRACE = 50
"""Seconds after a fault: a request that hangs for 15, and the longest wait between two."""
_BEHIND_A_REFUSAL = 30
_FALLBACK_AFTER = 60
_REPORT_WITHIN = 45


def check(record, line):
    if isinstance(line.versions[0].route, decisions.School):
        decisions.check(record, line)
        return
    aside = _may_step_aside(line)
    arrivals = _check_order(record, line, aside)
    _check_losses(record, line, arrivals, aside)
    _check_snapshots(record, line)
    _check_last_word(record, line)
    _check_reports(record, line)
    _check_fallback(record, line, arrivals)
    _check_closing(record, line)


def dead_changes(record, line):
    return {c for route, event in record.dead_letters if route in line.names for c in changes_of(event)}


def may_give_up(record, line, told):
    """Its route was removed while it waited, or it failed for `retry_for`."""
    due = deadline(record.delays(line), told.at, GRACE)
    waited = due - told.at >= record.settings["retry_for"]
    failed = overlap(record.of_kind("receiver", "address"), told.at, due)
    return None in line.routes(told.at, due) or (waited and failed)


def _may_step_aside(line):
    """The changes that were refused for long enough, or straight after such ones."""
    since, aside, impatient_until = {}, set(), 0
    for status, heard in line.refused:
        if status not in (429, 502, 503, 504):
            changes = changes_of(event := heard.event)
            if heard.at - since.setdefault(event["id"], heard.at) >= REFUSAL_SECONDS - 1:
                impatient_until = heard.at + _BEHIND_A_REFUSAL
            if heard.at < impatient_until:
                aside.update(changes)
    return aside


def _check_order(record, line, aside):
    """Returns when each change first came."""
    allowed = defaultdict(list)
    for told in filter(line.may_hear, record.told):
        allowed[told.change].append(told)
    arrivals, ids, last, furthest, latest = {}, {}, None, -1, {}
    for at, event in line.events:
        changes = [] if event["data"].get("fallback") else changes_of(event)
        shaken = near_a_loss(record, line, at)
        if changes and event["id"] in ids:
            _check_repeat(record, line, at, ids[event["id"]], changes, event["id"] == last or shaken, aside)
            continue
        ids[event["id"]] = at
        last = last if aside.issuperset(changes) else event["id"]
        for change in changes:
            found = [told for told in allowed[change] if told.at <= at]
            record.require("nothing invented", found, at, f"{line.name} heard {change}")
            if found and not shaken:
                position = found[-1].position
                in_turn = position >= (latest.get(change.cell, -1) if change in aside else furthest)
                fresh = change not in arrivals or change in aside or len(found) > 1
                record.require("order kept", in_turn and fresh, at, f"{line.name} heard {change}")
                furthest, latest[change.cell] = max(furthest, position), position
            arrivals.setdefault(change, at)
    return arrivals


def near_a_loss(record, line, at):
    """A store that went back to a copy sends again what it had queued then, and what it commits anew."""
    faults = record.delays(line) + record.of_kind("feeds", "long feeds", "refusal")
    return any(loss.start <= at <= deadline(faults, loss.end, 120) for loss in record.of_kind("store lost"))


def just_after_a_pause(record, at):
    """A request that a paused replica had begun may still arrive."""
    return any(abs(at - fault.end) <= 2 for fault in record.of_kind("replica") if fault.how == "paused")


def _check_repeat(record, line, at, first, changes, may_repeat, aside):
    in_turn = may_repeat or just_after_a_pause(record, at) or aside.issuperset(changes)
    record.require("order kept", in_turn, at, f"{line.name} heard {changes[0]} again, after later news")
    caused = overlap(record.delays(line) + record.of_kind("replica"), first - 1, at)
    record.require("no needless repeat", caused, at, f"{line.name} heard {changes[0]} again")


def _check_losses(record, line, arrivals, aside):
    dead, faults = dead_changes(record, line), record.delays(line)
    refusals = record.of_kind("refusal", target=line.name)
    for told in filter(line.must_hear, record.told):
        change, at = told.change, arrivals.get(told.change)
        grace = GRACE + _BEHIND_A_REFUSAL * overlap(refusals, record.start, told.at + GRACE)
        due = deadline(faults + refusals * (change in aside), told.at, grace)
        # A signature's time is refused once before keiho learns the receiver's clock.
        due += _BEHIND_A_REFUSAL * overlap(record.of_kind("clock"), told.at, due)
        if record.may_be_lost(line, told.at, due + GRACE):
            continue
        if at is not None:
            on_time = at <= due or change in aside
            record.require("delivered in time", on_time, at, f"{line.name}: {change}, due by {clock(due)}")
        elif change in aside:
            later = [one.change for one in record.told_by_cell[change.cell] if one.position > told.position]
            kept = (
                change in dead or any(one in arrivals for one in later) or _lost_letters(record, line, told)
            )
            record.require(
                "nothing lost", kept, due, f"{line.name} never heard {change}, which it had refused"
            )
        else:
            kept = (change in dead or _lost_letters(record, line, told)) and may_give_up(record, line, told)
            fate = "gave up" if change in dead else "never heard"
            record.require("nothing lost", kept, due, f"{line.name} {fate} {change}")
        record.held["nothing lost"] += at is not None


def _lost_letters(record, line, told):
    return record.may_be_lost(line, told.at, math.inf)


def _snapshots(line):
    """Each event once, and with the entries of the snapshot that it completes."""
    ids, parts = set(), defaultdict(dict)
    for at, event in line.events:
        data, entries = event["data"], None
        if event["id"] in ids:
            continue
        ids.add(event["id"])
        if "in_force" in data:
            had = parts[data.get("snapshot", event["id"]), data.get("parts")]
            had[data.get("part")] = data["in_force"]
            if len(had) == data.get("parts", 1):
                entries = [entry for part in had.values() for entry in part]
        yield at, event, entries


def _filtered(picture, route):
    return {cell: kind for cell, kind in picture.items() if route.wants(cell, kind.severity)}


def _check_snapshots(record, line):
    """A snapshot is a picture that keiho held, and no older than a change that came before it."""
    positions = {told.change: told.position for told in reversed(record.told)}
    furthest = 0
    for at, event, entries in _snapshots(line):
        data = event["data"]
        if data.get("fallback") or data.get("report"):
            continue
        furthest = max(furthest, *(positions.get(change, 0) for change in changes_of(event)), 0)
        if entries is None or near_a_loss(record, line, at):
            continue
        picture, routes = picture_of(entries), list(filter(None, line.routes(record.start, at)))
        states = record.states(record.start, at, from_position=furthest)
        true = any(picture == _filtered(state, route) for state in reversed(states) for route in routes)
        record.require("snapshots are true", true, at, f"{line.name} heard {event['id'][:8]}")
        made = seconds(event["time"])
        doubt = data["complete"] and record.doubt(routes[-1].towns, made - 2, made + 2)
        record.require("doubt is told", not doubt, at, f"{line.name} heard a complete snapshot, but {doubt}")


def _check_last_word(record, line):
    if not (line.route and line.route.changes):
        return
    picture = {}
    for _, event, entries in _snapshots(line):
        mark = event["data"].get("fallback")
        if entries is not None and not event["data"].get("report"):
            picture = picture_of(entries)
        for change in changes_of(event):
            if not mark or line.route.follows(change.cell):
                apply(picture, change)
    truth = record.states(record.end, record.end)[-1]
    wrong = oracle.differences(_filtered(picture, line.route), _filtered(truth, line.route)).values()
    record.require("the last word is true", not wrong, record.end, f"{line.name}: {'; '.join(sorted(wrong))}")


def _check_reports(record, line):
    reports = defaultdict(list)
    for at, event, entries in _snapshots(line):
        if (
            entries is not None
            and (report := event["data"].get("report"))
            and not event["data"].get("fallback")
        ):
            reports[seconds(report["at"])].append((at, report, event["data"]["complete"], entries))
    times = line.versions[0].route.reports
    record.require("reports", reports.keys() <= set(times), record.end, f"{line.name}: one that is not due")
    for time in times:
        routes, what = line.routes(time - 60, record.end), f"{line.name}: the report of {clock(time)}"
        due = deadline(record.delays(line) + record.of_kind("refusal", "clock"), time, _REPORT_WITHIN + GRACE)
        if None in routes or record.losses(line) or due - time >= record.settings["retry_for"]:
            continue
        firsts = [at for at, report, *_ in reports[time] if not report["correction"]]
        refused = (heard.event["data"].get("report") for _, heard in line.refused)
        if not firsts and any(report and seconds(report["at"]) == time for report in refused):
            firsts = [at for at, *_ in reports[time][:1]]  # Its correction has taken its place.
        on_time = len(firsts) == 1 and time - 2 <= firsts[0] <= due
        record.require("reports", on_time, due, f"{what} came at {list(map(clock, firsts))}")
        if firsts and len({(r.towns, r.least, r.least_landslide, r.hazard) for r in routes}) == 1:
            _check_final_report(record, routes[0], time, reports[time][-1], what)


def _check_final_report(record, route, time, final, what):
    """After its corrections, it has what JMA had issued by its time."""
    at, _, complete, entries = final
    picture = {cell: kind.code for cell, kind in picture_of(entries).items() if cell.product == "warning"}
    truth = {
        cell: kind
        for cell, kind in record.issued(time).items()
        if cell.product == "warning" and kind and route.wants(cell, cell.ladder.index(kind))
    }
    wrong = sorted(oracle.differences(picture, truth).values())
    record.require("reports", complete and not wrong, at, f"{what}, complete: {complete}, {'; '.join(wrong)}")


def _check_fallback(record, line, arrivals):
    """While a receiver fails outright, its warnings reach the fallback."""
    stalls = record.of_kind(*STALLS, "replica")
    for fault in record.of_kind("receiver", target=line.name):
        if fault.how not in ("refused", "silent", "hang", 503):
            continue
        for told in filter(line.must_hear, record.told):
            if told.change.severity < WARNING or not fault.start < told.at < fault.end:
                continue
            route = line.routes(told.at)[0]
            for second in (other for other in record.lines if route.fallback in other.names):
                faults = stalls + record.delays(second) + record.of_kind("refusal", target=second.name)
                due = deadline(faults, told.at, _FALLBACK_AFTER + 2 * GRACE)
                steady = set(line.routes(told.at, due)) == {route} and None not in second.routes(told.at, due)
                if due < fault.end and steady and due - told.at < record.settings["retry_for"]:
                    _check_copy(record, line, second, told, due)


def _check_copy(record, line, second, told, due):
    heard = any(at <= due and told.change in changes_of(event) for at, event in second.events if at > told.at)
    refused = told.change in _may_step_aside(second) or any(
        record.may_be_lost(one, told.at, due) for one in (line, second)
    )
    what = f"{second.name} lacks {line.name}'s {told.change}"
    record.require("the fallback gets warnings", heard or refused, due, what)


def _check_closing(record, line):
    """A fallback that was told of a warning hears that no more will come."""
    marks = [(at, mark) for at, event, _ in _snapshots(line) if (mark := event["data"].get("fallback"))]
    for first in record.lines:
        for at, mark in [(at, mark) for at, mark in marks if mark["route"] in first.names][-1:]:
            lost = record.may_be_lost(line, at - record.settings["retry_for"], math.inf)
            given_up = any(route in line.names for route, _ in record.dead_letters)
            closed = mark.get("closing") or lost or given_up or None in line.routes(at, record.end)
            record.require("a fallback is closed", closed, at, f"{line.name} heard no more of {first.name}")
