"""What MQTT's sensors and the API show is what keiho holds, and is not called sure while it cannot be."""

import json

from tests.simulation.checker.record import STALLS, clock, earliest, overlap, picture_of

_LAG = 3
_WILL = 30
"""Seconds until a broker gives up on a silent client."""
_FLAPS = 12
"""In a minute, more than any fault explains."""


def check_api(record):
    for at, answer in record.answers:
        if answer["stale"] or overlap(record.of_kind("store lost"), at - 120, at):
            continue
        since = earliest(record.of_kind(*STALLS, "replica"), at, _LAG)
        true = picture_of(answer["in_force"]) in record.states(since, at)
        record.require("the API is true", true, at, "it shows what keiho did not hold")
        doubt = record.doubt(("1820100", "3920100"), at - 1, at)
        record.require("doubt is told", not doubt, at, f"the API is not stale, but {doubt}")


def check_mqtt(record, line):
    _check_steady(record, line)
    shown, retained = list(line.shown), {}
    for at in [*range(int(record.start) + 30, int(record.end), 7), record.end]:
        while shown and shown[0][0] <= at:
            _, topic, payload = shown.pop(0)
            retained[topic] = payload
        routes = line.routes(at - _WILL, at)
        if len(routes) > 1 or overlap(record.of_kind("receiver", target=line.name), at - _WILL, at):
            continue
        online = retained.get("home/status") == "online"
        if not routes[0]:
            record.require("sensors are true", not online, at, f"{line.name} is online without a route")
        elif online and not overlap(record.of_kind("store lost"), at - 120, at):
            for town in routes[0].towns:
                _check_town(record, line, routes[0], town, retained.get(f"home/state/{town}"), at)
        if routes[0] and at == record.end:
            record.require("sensors come back", online, at, f"{line.name} is still offline")


def _check_steady(record, line):
    offline = [at for at, topic, payload in line.shown if (topic, payload) == ("home/status", "offline")]
    for first, last in zip(offline, offline[_FLAPS - 1 :], strict=False):
        record.require("sensors are steady", last - first > 60, last, f"{line.name} keeps going offline")


def _check_town(record, line, route, town, payload, at):
    what = f"{line.name} shows {town} at {clock(at)}"
    record.require("sensors are true", payload, at, f"{what} not at all")
    if not payload:
        return
    shown = json.loads(payload)
    # A daemon that has stopped dead is online until its will is sent.
    lag = _WILL if overlap(record.of_kind(*STALLS, "replica"), at - _WILL, at) else _LAG
    states = record.states(at - lag, at)
    for hazard, sensor in shown["hazards"].items():
        if hazard in ("heavy_rain", "landslide") and sensor:
            true = any((sensor == "ON") == bool(_levels(s, route, town, hazard)) for s in states)
            record.require("sensors are true", true, at, f"{what} with {hazard} {sensor}")
    if shown["level"] is not None:
        true = any(shown["level"] == max(_levels(s, route, town), default=0) for s in states)
        record.require("sensors are true", true, at, f"{what} at level {shown['level']}")
    sure = shown["complete"] or shown["level"] == 0 or "OFF" in shown["hazards"].values()
    doubt = sure and record.doubt((town,), at - _LAG, at)
    record.require("doubt is told", not doubt, at, f"{what} as sure, but {doubt}")
    if at == record.end:
        record.require("sensors come back", shown["complete"], at, f"{what} as unsure")


def _levels(state, route, town, hazard=None):
    return [
        kind.severity + 1
        for cell, kind in state.items()
        if cell.product == "warning" and cell.area == town and hazard in (None, cell.hazard)
        if route.wants(cell, kind.severity)
    ]
