"""Reads Japanese messages as their reader would, and holds what they say of warnings against the state."""

import math
import re
from itertools import pairwise
from typing import NamedTuple

from tests.chaos.oracle import SEVERITIES, TOWNS, Cell
from tests.simulation.checker import programs
from tests.simulation.checker.record import WARNING, Fault, clock, deadline, earliest, overlap

_HAZARDS = {"大雨": "heavy_rain", "土砂災害": "landslide"}
_KIND = re.compile("レベル([２３４５])(大雨|土砂災害)(?:注意報|警報|危険警報|特別警報)")
_HEADING = re.compile(r"(?:【[^】]*】)*\s*[🚨🛑❗🔸💬🕒⚪❌❓🔧🆗]")
_PRESENT = re.compile(r"(?:.* 現在 )?レベル[^ ]+ 発表中：")
"""In a message that is sent late, what stands by now."""
_MOVES = {" 発表中": "stands", "は発表中": "stands", " 発表": "is", "に引き上げ": "is", "に引き下げ": "is"}
_STANDS = re.compile("(引き続き|現在|いま).{0,3}発表中|ほかの地域で発表中")
_NOTHING = "は出ていません"
_NOTHING_ELSE = "ほかに確認されていません"
_AS_OF_NOW = re.compile(r"現在（\d\d:\d\d）の状況")
_PAGE = re.compile(r"\(\d/\d\)")
_WORDING_KEPT = 330
"""Seconds for which a retry may repeat a message word for word."""
_PACE = 15
_MAIL_PUT_OFF = 330


class Claim(NamedTuple):
    verb: str
    """`is` (a change), `lifted`, `peaked`, `stands`, `stands now` or `nothing else`."""
    towns: tuple[str, ...]
    """Where it is not clear which, any of these."""
    hazard: str = ""
    level: int = 0

    @property
    def cells(self):
        return [Cell("warning", self.hazard, town) for town in self.towns]


def _towns(text):
    return tuple(code for code, name in TOWNS.items() if name in text)


def _kind(match):
    return _HAZARDS[match[2]], int(match[1])


def claims_of(text):
    """A section is a line that begins with a mark, and the lines under it. The first line holds several."""
    title, *lines = text.splitlines()
    sections = [[clause] for clause in title.split(" ／")]
    for line in lines:
        if _HEADING.match(line) or _PRESENT.match(line):
            sections.append([line])
        elif line and line != title:
            sections[-1].append(line)
    return [claim for section in sections for claim in _claims_of_section(*section)]


def _claims_of_section(heading, *lines):
    main, _, gist = heading.partition("｜")
    places = [line for line in lines if line.startswith(("📍", "福井県："))]
    towns = _towns("".join((main, *places)))
    if (match := _KIND.search(main)) and "予測" not in main and "🕒" not in main:
        rest = main[match.end() :]
        verb = next((verb for words, verb in _MOVES.items() if rest.startswith(words)), None)
        verb = "stands now" if _PRESENT.match(main) else verb
        verb = "peaked" if "一時" in main else "lifted" if rest.startswith(" 解除") else verb
        yield from (Claim(verb, (town,), *_kind(match)) for town in towns if verb)
    for line in [gist] * ("発表中" in gist) + [line for line in lines if _STANDS.match(line)]:
        yield from (Claim("stands", (), *_kind(match)) for match in _KIND.finditer(line))
    if any(_NOTHING_ELSE in line for line in lines) and towns:
        yield Claim("nothing else", towns)


def _level(state, cell):
    return state[cell].severity + 1 if cell in state else 0


def _level_of(cell, code):
    return cell.ladder.index(code) + 1 if code else 0


def check(record, line):
    messages = [(heard.at, heard.text, claims_of(heard.text)) for heard in line.heard]
    for at, text, claims in messages:
        if programs.just_after_a_pause(record, at) or programs.near_a_loss(record, line, at):
            continue
        if not overlap(record.of_kind("store lost"), _oldest(record, line, at) - 120, at):
            _check_claims(record, line, at, text, claims)
            _check_the_present(record, line, at, text, claims)
            _check_nothing(record, line, at, text)
            _check_quiet(record, line, at, text, claims)
    _check_batch(record, line, messages)
    for told in filter(line.must_hear, record.told):
        if told.change.cell.product == "warning":
            _check_told(record, line, messages, told)


def _quiet_hours(line):
    return [
        Fault("quiet", line.name, *quiet[2:], *quiet[:2]) for quiet in [line.versions[0].route.quiet] if quiet
    ]


def _grace(record, line):
    put_off = record.of_kind("address", target=line.address)
    return programs.GRACE + _PACE + _MAIL_PUT_OFF * bool(put_off)


def _period(line, change=None):
    """Seconds for which the route's `batch` may hold news, or that change."""
    every, below = line.versions[0].route.batch or (0, "notice")
    if change:
        before, after = (_level_of(change.cell, code) for code in (change.before, change.after))
        return every * (after <= before or change.severity_after < SEVERITIES.index(below))
    return every


def _oldest(record, line, at):
    """An event in a message that arrives then cannot be older."""
    return earliest(record.delays(line) + _quiet_hours(line), at, _grace(record, line) + _period(line))


def _worded(record, line, at):
    """A message that arrives then was not worded before."""
    if overlap(record.of_kind("address", target=line.address), at - _grace(record, line), at):
        return _oldest(record, line, at)
    paused = [fault for fault in record.of_kind("down", "replica", "store") if fault.start < at]
    retried = overlap(record.of_kind("receiver", target=line.name), at - programs.GRACE, at)
    return earliest(paused, at - _WORDING_KEPT * retried, _PACE)


def _check_claims(record, line, at, text, claims):
    oldest, title = _oldest(record, line, at), text.splitlines()[0]
    # A snapshot or a report gives the state at its own time, which it names.
    dated = "の状況】" in title
    since = record.start if dated else _worded(record, line, at)
    states, present = record.states(since, at), record.states(_worded(record, line, at), at)
    anywhere = [town for route in line.routes(record.start, at) if route for town in route.towns]
    for claim in claims:
        cells = claim._replace(towns=claim.towns or anywhere).cells
        if claim.verb == "nothing else":
            true = any(not any(cell.area in claim.towns for cell in state) for state in states)
            _check_sure(record, line, at, title, claim.towns, since)
        elif claim.verb.startswith("stands"):
            shown = present if claim.verb == "stands now" else states
            true = any(_level(state, cell) == claim.level for state in shown for cell in cells)
            if claim.verb == "stands" and not true:
                # A telegram that was overtaken never reaches the state, but still corrects a report.
                times = (time for time in line.versions[0].route.reports if f"【{clock(time)[:5]} " in title)
                issued = map(record.issued, times)
                true = any(
                    _level_of(cell, said.get(cell)) == claim.level for said in issued for cell in cells
                )
        else:
            [cell] = cells
            levels = [_level(state, cell) for state in record.states(oldest, at)]
            later = levels[levels.index(claim.level) :] if claim.level in levels else []
            true = (
                later and {"is": True, "lifted": 0 in later, "peaked": min(later) < claim.level}[claim.verb]
            )
        record.require("messages are true", true, at, f"{line.address or line.name} read {claim} in {title}")


def _check_the_present(record, line, at, text, claims):
    """A digest's moves end in what stands now, and a report adds that where it differs."""
    title, states = text.splitlines()[0], record.states(_worded(record, line, at), at)
    outdated = [
        claim
        for claim in claims
        if claim.verb in ("is", "stands") and claim.towns
        if all(_level(state, cell) != claim.level for state in states for cell in claim.cells)
    ]
    if "【まとめ】" in title:
        true = not any(claim.verb == "is" for claim in outdated)
        record.require("digests end in the present", true, at, f"{line.name} read {outdated} in {title}")
    elif "時点の状況】" in title and not _PAGE.search(title):
        routes = line.routes(_oldest(record, line, at), at)
        named = {(cell, claim.level) for claim in claims for cell in claim.cells}
        lacking = [
            cell
            for cell, kind in states[0].items()
            if cell.product == "warning" and (cell, kind.severity + 1) not in named
            if all(state.get(cell) == kind for state in states)
            if all(route and route.wants(cell, kind.severity) for route in routes)
        ]
        true = not lacking and (not outdated or _AS_OF_NOW.search(text))
        what = f"{line.name} read {title}, without {lacking} and with {outdated}"
        record.require("reports add the present", true, at, what)


def _check_sure(record, line, at, title, towns, since):
    doubt = record.doubt(towns, since, at)
    record.require("doubt is told", not doubt, at, f"{line.name} read {title}, but {doubt}")


def _check_nothing(record, line, at, text):
    """Never the whole message while a warning stands there, whatever the filter and however late."""
    title, routes = text.splitlines()[0], line.routes(_oldest(record, line, at), at)
    if _NOTHING not in title or None in routes:
        return
    towns = set.intersection(*(set(route.towns) for route in routes))
    states = record.states(_worded(record, line, at), at)
    named = set(map(_kind, _KIND.finditer(text)))
    standing = [
        (cell.hazard, kind.severity + 1)
        for cell, kind in states[0].items()
        if cell.product == "warning" and cell.area in towns and kind.severity >= WARNING
        if all(state.get(cell) == kind for state in states)
    ]
    # Where there are many, the gravest will do.
    gravest = max((level for _, level in standing), default=0)
    true = not standing or any(level >= gravest for _, level in named)
    record.require("nothing means nothing", true, at, f"{line.name} read {title} during {standing}")
    _check_sure(record, line, at, title, towns, _oldest(record, line, at))


def _check_quiet(record, line, at, text, claims):
    for hours in _quiet_hours(line):
        since = earliest(record.delays(line), at, _grace(record, line) + _period(line))
        if hours.start < since and at < hours.end - 2 and claims and "の状況" not in text:
            recent = (told for told in record.told if since <= told.at <= at and line.may_hear(told))
            woken = any(told.change.severity >= SEVERITIES.index(hours.how) for told in recent)
            woken |= overlap(record.of_kind("reload", "clock"), since, at)
            woken |= any(since <= time <= at for time in line.versions[0].route.reports)
            record.require("quiet hours", woken, at, f"{line.name} read {text.splitlines()[0]}")


def _check_batch(record, line, messages):
    """Two messages of news are a period apart, unless one has a rise that may not wait."""
    news = [at for at, text, claims in messages if claims and not ("の状況" in text or _PAGE.search(text))]
    faults = record.delays(line) + record.of_kind("reload", "clock", "address", "store lost")
    for before, at in pairwise(news if _period(line) else ()):
        since = before - _PACE
        recent = (told.change for told in record.told if since <= told.at <= at and line.may_hear(told))
        lags = overlap(record.of_kind("address", target=line.address), since - _MAIL_PUT_OFF, at)
        # What waited for a receiver may go in several messages, as late as the next retry.
        if not (lags or overlap(faults, since - programs.GRACE, at)) and all(
            _period(line, change) for change in recent
        ):
            gap = at - before
            record.require("one digest a period", gap > _period(line) - 2, at, f"{line.name}: after {gap} s")


def _check_told(record, line, messages, told):
    """A rise is named, or a graver one. If nothing follows a change, it is the reader's last word."""
    change, cell = told.change, told.change.cell
    quiet = [hours for hours in _quiet_hours(line) if change.severity < SEVERITIES.index(hours.how)]
    period = _period(line, change)
    delays = record.delays(line) + quiet + record.of_kind("clock") * bool(quiet or period)
    due = deadline(delays, told.at, _grace(record, line) + period)
    routes, level = line.routes(told.at, due), _level_of(cell, change.after)
    if record.may_be_lost(line, told.at, due + programs.GRACE) or due > record.end:
        return
    what = f"{line.address or line.name}: {change}, due by {clock(due)}"
    heard = [
        (claim, at)
        for at, _, claims in messages
        if told.at < at <= due
        for claim in claims
        if claim.cells == [cell]
    ]
    if None in routes or due - told.at >= record.settings["retry_for"]:
        kept = heard or change in programs.dead_changes(record, line) or _given_up_mail(record, line)
        kept = kept or record.may_be_lost(line, told.at, math.inf) or level <= _level_of(cell, change.before)
        record.require("nothing lost", kept, due, f"{what}, and no dead letter")
        return
    if level > _level_of(cell, change.before):
        record.require("nothing lost", any(claim.level >= level for claim, _ in heard), due, what)
    overtaken = any(told.at < other.at <= due for other in record.told_by_cell[cell])
    if not overtaken and len(set(routes)) == 1:
        believed = _belief(messages, cell, due)
        true = believed == level or not any(routes[0].wants(cell, one - 1) for one in (believed, level))
        record.require("the last word is true", true, due, f"{what}: the reader believes level {believed}")


def _given_up_mail(record, line):
    """A mail that was put off has been worded, and its dead letter need not be the event that it told of."""
    return record.of_kind("address", target=line.address) and any(
        r in line.names for r, _ in record.dead_letters
    )


def _belief(messages, cell, by):
    level = 0
    for at, text, claims in messages:
        title, own = text.splitlines()[0], [claim for claim in claims if claim.cells == [cell]]
        if at > by:
            break
        if "時点の状況】" in title:
            own = [claim for claim in own if claim.verb == "stands now"]
        if "【現在の状況】" in title or any(c.verb in ("lifted", "peaked") for c in own):
            level = 0
        level = next((claim.level for claim in own if claim.verb in ("is", "stands", "stands now")), level)
    return level
