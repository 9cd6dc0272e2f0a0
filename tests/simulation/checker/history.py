"""Each replica's history says what JMA issued, what the receivers got, and when keiho was not watching."""

import json
import math
from collections import defaultdict

from tests.chaos import oracle
from tests.simulation.checker.record import clock, overlap, seconds

_SLACK = 5
_ALL_BACK = 22
_SUMMARY = "VPWS50"
_UNCONFIRMED_BY_RECEIVER = ("accepted, but 504", "slow", "silent")


def check(record, histories):
    """`histories` holds each replica's rows. Returns the findings."""
    for replica, rows in histories.items():
        of_type = defaultdict(list)
        for row in rows:
            of_type[row["type"]].append(row)
        # The route `duty` names no area, so one site is all Japan.
        _check_periods(record, replica, [row for row in of_type["period"] if row["site"] == "全国"])
        _check_deliveries(record, replica, of_type["delivery"])
        _check_gaps(record, replica, of_type["gap"])
    return record.findings


def _span(row):
    return seconds(row["from"]), seconds(row["until"]) if row["until"] else math.inf


def _check_periods(record, replica, periods):
    found = defaultdict(list)
    for row in periods:
        found[row["product"], row["hazard"], row["area"]["code"], row["kind"]["code"]].append(_span(row))
    issued = defaultdict(list)
    for scene in record.scenes:
        for cell, code in scene.says.items() if scene.telegram else ():
            issued[*cell[:3], code].append(scene.telegram.issued_at.timestamp())
    for key, spans in found.items():
        for start, _ in spans if key[0] == "warning" and not record.of_kind("store lost") else ():
            # A summary gives the minute only.
            true = start < record.start or any(0 <= at - start < 60 for at in issued[key])
            record.require(
                "history is true", true, start, f"{replica}: JMA did not issue {key} at {clock(start)}"
            )
    for told in record.told:
        change, at = told.change, seconds(told.change.issued_at)
        if change.cell.product == "marine" or overlap(record.of_kind("store lost"), at - 900, record.end):
            continue
        is_timed = change.cell.product == "warning" and change.code != _SUMMARY
        for code, end in ((change.after, 0), (change.before, 1)) if is_timed else ():
            if code and change.before != change.after:
                kept = any(span[end] == at for span in found[*change.cell[:3], code])
                record.require("history is whole", kept, told.at, f"{replica} lacks {change}")
    lasting = {key for key, spans in found.items() if any(math.isinf(until) for _, until in spans)}
    final = {(*cell[:3], code) for cell, code in oracle.final_picture(record.scenes).items() if code}
    wrong = {key for key in lasting ^ final if key[0] != "marine"}
    record.require("history ends in the present", not wrong, record.end, f"{replica}: {sorted(wrong)}")


def _check_deliveries(record, replica, rows):
    for line in (line for line in record.lines if line.sink == "webhook"):
        heard = {json.loads(each.text)["id"]: each.at for each in line.heard}
        own = [row for row in rows if row["route"] in line.names]
        delivered = {row["event"] for row in own if row["outcome"] == "delivered"}
        invented = delivered - heard.keys()
        record.require(
            "history is true", not invented, record.end, f"{replica}: {line.name} never got {invented}"
        )
        if record.of_kind("store lost"):
            continue
        waiting = [row["event"] for row in own if row["outcome"] == "waiting"]
        record.require(
            "history is whole", not waiting, record.end, f"{replica}: {waiting} wait for {line.name}"
        )
        # A request whose answer keiho never saw may be given up, or sent again in other parts.
        unsure = [
            f for f in record.of_kind("receiver", target=line.name) if f.how in _UNCONFIRMED_BY_RECEIVER
        ]
        unsure += record.of_kind("down", "replica", "reload", "store", "queue lost")
        for event, at in heard.items():
            kept = event in delivered or overlap(unsure, at - 20, at + 20)
            record.require("history is whole", kept, at, f"{replica} lacks that {line.name} got {event}")


def _check_gaps(record, replica, gaps):
    if record.of_kind("clock"):
        return
    spans = [_span(gap) for gap in gaps]
    for fault in record.of_kind("down"):
        # The fault lasts until all replicas are back, and the gap only until the first is.
        end = fault.end - _ALL_BACK * (fault.target == "all")
        if end - fault.start > 4 * _SLACK:
            for at in (fault.start + _SLACK, (fault.start + end) / 2):
                shown = any(start <= at <= until for start, until in spans)
                record.require("history shows gaps", shown, at, f"{replica} has none for {fault}")
    lasting = [gap for gap in gaps if not gap["until"] and not gap["site"]]
    record.require("gaps end", not lasting, record.end, f"{replica}: {lasting}")
