"""Never silent: a lasting fault is told in time, its end is told, and no alarm lacks a cause."""

from tests.simulation.checker.record import STALLS, clock, overlap

_POLL = 100
"""Seconds until a poll meets a fault, and a check has looked."""
_CAUSES = {
    "jma": ("feeds", "cut off"),
    "feed_missing": ("feeds", "long feeds", "cut off"),
    "feed_cache": ("feeds",),
    "feed": ("feeds", "cut off", "clock"),
    "feed_gap": ("feeds", "long feeds"),
    "summary": ("feeds", "cut off", "telegrams"),
    "telegram": ("telegrams", "feeds", "cut off", "down"),
    "clock": ("clock",),
    "dmdata": ("socket", "down", "replica", "store", "store lost"),
    "store": ("store", "replica"),
    "store_rollback": ("store lost",),
    "reload": ("bad reload",),
    "new_type": ("new type",),
    "routes": ("reload",),
    "mqtt": ("receiver", "store"),
    "route": ("receiver", "refusal", "address", "queue lost", *STALLS),
    "recipients": ("address",),
    "answers": ("answers", *STALLS, "replica"),
}


def check(record):
    [monitor] = [line for line in record.lines if line.name == "monitor"]
    heard = [(at, event["data"]) for at, event in monitor.events if event["type"] == "keiho.health"]
    stalls = record.of_kind(*STALLS, "replica")
    for fault, checks, since, patience in _expected(record):
        due = since + patience
        if due < fault.end and not overlap([s for s in stalls if s is not fault], since - 30, due):
            told = _failing(heard, due).intersection(checks) or any(
                since <= at <= due and data["check"] in checks and not data["ok"] for at, data in heard
            )
            record.require("faults are told", told, due, f"no {checks[0]} by {clock(due)} for {fault}")
            if checks[0] in ("jma", "store"):
                pinged = [clock(at) for at in record.pings if due < at < fault.end]
                record.require("no ping while broken", not pinged, due, f"pinged at {pinged} during {fault}")
    for at, data in heard:
        causes = record.of_kind(*_CAUSES.get(data["check"].partition(":")[0], ()))
        caused = data["ok"] or data["check"] == "unanswered" or overlap(causes, record.start, at)
        record.require("no false alarm", caused, at, f"{data['check']}: {data['message']}")
    left = _failing(heard, record.end) - record.settings["lasting_checks"]
    left -= _failing_until_the_next_event(record, heard)
    lost = record.of_kind("store lost", "store")
    stored = {check for check in left if not lost or check in record.settings["failing_checks"]}
    record.require("recoveries are told", not stored, record.end, f"{sorted(stored)} still fail")
    # A new type is news, and no fault.
    broken = [check for check in record.settings["failing_checks"] if not check.startswith("new_type")]
    pinged = broken or (record.pings and record.pings[-1] > record.end - 70)
    record.require("the ping comes back", pinged, record.end, "no ping in the last minute")


def _failing(heard, by):
    last = {data["check"]: data["ok"] for at, data in heard if at <= by}
    return {check for check, ok in last.items() if not ok}


def _failing_until_the_next_event(record, heard):
    """No snapshot makes up for what a route without changes has missed, nor for one address's mail."""
    last = {data["check"]: data["message"] for _, data in heard}
    plain = {f"route:{line.route.name}" for line in record.lines if line.route and not line.route.changes}
    given_up = {check: message for check, message in last.items() if "dead letter" in message}
    given_up = {check: message for check, message in given_up.items() if "superseded" not in message}
    return {check for check, message in given_up.items() if check in plain or "put off" in message}


def _expected(record):
    """Each fault with the checks of which one must fail, from when it can be noticed, and how soon."""
    unreachable, route_after = record.settings["unreachable_after"], record.settings["route_after"]
    blind = record.of_kind("feeds", "cut off")
    for fault in record.faults:
        if fault.kind == "feeds" and fault.how != "empty listing":
            checks = ("feed_cache",) if fault.how == "stuck" else ("jma", "feed_missing")
            yield fault, checks, fault.start, unreachable + _POLL + 60 * (fault.how == "stuck")
        elif fault.kind == "store":
            yield fault, ("store",), fault.start, 30 if fault.how != "full" else 200
        elif fault.kind == "clock" and fault.target == "Date" and not overlap(blind, fault.start, fault.end):
            yield fault, ("clock",), fault.start, 30 + 2 * _POLL
        elif fault.kind == "socket" and fault.how == "refused":
            yield fault, ("dmdata",), fault.start, 60 + 30
        elif fault.kind == "receiver" and fault.how in (
            "refused",
            "silent",
            "hang",
            503,
            403,
            500,
            "451 Later",
        ):
            yield from _expected_of_route(record, fault, route_after)
    for passage in record.passages:
        if len(passage.wrong) > 3 and passage.scene.says and passage.pushed > passage.wrong[-1]:
            yield from _expected_of_telegram(record, passage, unreachable)


def _expected_of_route(record, fault, route_after):
    for line in record.lines:
        waiting = [told.at for told in record.told if told.at > fault.start and line.must_hear(told)]
        may_hold = line.versions[0].route.quiet or line.versions[0].route.batch
        if line.name == fault.target and waiting and not may_hold:
            routes = line.routes(waiting[0], waiting[0] + route_after + 60)
            if len(routes) == 1:
                yield fault, (f"route:{routes[0].name}",), waiting[0], route_after + 60


def _expected_of_telegram(record, passage, unreachable):
    """Unless a newer one of its series has made it needless."""
    newer = [p.arrived for p in record.passages if p.series is passage.series and p.issued > passage.issued]
    for fault in record.of_kind("telegrams", target=passage.scene.telegram.name):
        if record.replicas > 1 and overlap(record.of_kind("feeds"), fault.start, fault.end):
            continue  # The lease may change hands, and the next leader counts anew.
        if min(newer, default=fault.end) >= min(fault.end, passage.wrong[0] + unreachable + 60):
            yield fault, (f"telegram:{passage.scene.telegram.code}",), passage.wrong[0], unreachable + 60
