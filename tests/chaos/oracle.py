"""Judges keiho's event stream by the weather's script, and each route by that stream.

It shares no logic with the daemon, and counts single changes, since an event may come in parts.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

WRONG = ("lost", "invented", "out of order")
REFUSAL_SECONDS = 20
"""An event that was refused for so long may step aside."""
SEVERITIES = ("notice", "advisory", "warning", "urgent", "emergency")
_ENDINGS = {"upgrade_notice": "ended", "outlook": "ended", "early_notice": "ended", "heat": "withdrawn"}


TOWNS = {
    "1820100": "福井市",
    "1820200": "敦賀市",
    "1820400": "小浜市",
    "1820500": "大野市",
    "1820600": "勝山市",
    "1820700": "鯖江市",
    "1820800": "あわら市",
    "1820900": "越前市",
    "1821000": "坂井市",
    "3920100": "高知市",
    "3920200": "室戸市",
    "3920300": "安芸市",
}
LADDERS = {
    ("warning", "heavy_rain"): (None, "10", "03", "43", "33"),
    ("warning", "landslide"): (None, "29", "09", "49", "39"),
    ("upgrade_notice", "landslide"): (None, "49"),
    ("outlook", "heavy_rain"): (None, "31", "41", "51"),
    ("early_notice", "wind"): (None, "medium", "high"),
    ("river", "flood"): (None, "20", "30", "40"),
    ("rain_risk", "landslide"): (None, "21", "31", "41"),
    ("marine", "wind"): (None, "20", "21", "22"),
    ("bulletin", "record_rain"): (None, "record_rain"),
    ("bulletin", "tornado"): (None, "1"),
    ("heat", "heat"): (None, "heat_alert"),
    ("tsunami", "tsunami"): (None, "62", "51", "52"),
    ("earthquake", "earthquake"): (None, "3", "4", "5-", "6-"),
    ("volcano", "volcanic_activity"): (None, "12", "13", "14"),
}
"""By product and hazard: the kinds, from none upward."""


class Cell(NamedTuple):
    product: str
    hazard: str
    area: str
    story: str = ""

    @property
    def ladder(self):
        return LADDERS[self.product, self.hazard]


class Change(NamedTuple):
    cell: Cell
    code: str
    issued_at: str
    action: str
    before: str | None
    after: str | None
    severity: int
    severity_after: int

    def __str__(self):
        return f"{' '.join(self.cell).strip()}: {self.before} to {self.after} ({self.action}) by {self.cause}"

    @property
    def cause(self):
        return f"{self.code} of {self.issued_at}"


@dataclass(frozen=True)
class Interest:
    """A route's filter, as the oracle applies it."""

    products: tuple[str, ...]
    least: str = "notice"
    prefecture: str = ""

    @property
    def keys(self):
        areas = {"areas": [f"{self.prefecture}0000"]} if self.prefecture else {}
        return {"products": list(self.products), "min_severity": self.least, **areas}

    def wants(self, cell, severity):
        return (
            cell.product in self.products
            and cell.area.startswith(self.prefecture)
            and severity >= SEVERITIES.index(self.least)
        )


@dataclass
class Heard:
    """All that one receiver was sent."""

    accepted: list[dict] = field(default_factory=list)
    may_step_aside: dict[str, dict] = field(default_factory=dict)
    """By id: the events that it refused for long enough."""
    under_way_at_a_pause: set[str] = field(default_factory=set)
    """The ids of events that a paused replica may have had in hand."""


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    examples: list[str] = field(default_factory=list)

    def add(self, verdict, what=""):
        self.counts[verdict] += 1
        if verdict in WRONG:
            self.examples.append(f"{verdict}: {what}")


def changes_of(event):
    if event["type"] != "keiho.change":
        return []
    telegram, found = event["data"]["telegram"], []
    for change in event["data"]["changes"]:
        kinds = change["before"], change["after"]
        ranks = [SEVERITIES.index(kind["severity"]) if kind else -1 for kind in kinds]
        codes = (kind and kind["code"] for kind in kinds)
        cause = telegram["code"], telegram["issued_at"]
        found.append(Change(cell_of(change), *cause, change["action"], *codes, max(ranks), ranks[1]))
    return found


def without_repeats(stream, changes):
    """Of the events that hold just these changes, keep only the first."""
    first = {tuple(changes_of(event)): event for event in reversed(stream)}
    told = ((event, tuple(changes_of(event))) for event in stream)
    return [event for event, own in told if not (own and changes.issuperset(own)) or first[own] is event]


def judge_stream(scenes, known, stream):
    """Each cell must be told as it went. The first `known` scenes came before the first start."""
    tally, told, lives, causes = Tally(), defaultdict(dict), defaultdict(list), {}
    for scene in scenes:
        cause = scene.telegram and f"{scene.telegram.code} of {scene.telegram.issued_at:%FT%TZ}"
        causes |= {(cell, cause): source for cell, source in scene.restates.items()}
        for cell in scene.says:
            causes[cell, cause] = scene
            lives[cell].append(scene)
    for change in (change for event in stream for change in changes_of(event)):
        cell = change.cell
        scene = causes.get((cell, None if change.action == "expired" else change.cause))
        if scene and scene.shaken and scene.says[cell] == change.after:
            continue
        if scene is None or scene.says[cell] != change.after or scene in told[cell]:
            tally.add("invented", change)
            continue
        if any(lives[cell].index(earlier) > lives[cell].index(scene) for earlier in list(told[cell])[-1:]):
            tally.add("out of order", change)
        told[cell][scene] = change
    history = set(scenes[:known])
    for cell, life in lives.items():
        held, unsure = None, False
        for previous, scene in zip([None, *life], life, strict=False):
            kind, change = scene.says[cell], told[cell].get(scene)
            if change:
                true = (unsure or change.before == held) and change.action in _actions(change)
                tally.add("kept" if true else "invented", f"{change}, though it was {held}")
                held, unsure = kind, False
            elif scene.shaken or (unsure and (previous.shaken or previous.excused)):
                held, unsure = kind, scene.shaken or scene.excused
            elif scene in history:
                held = kind
            elif kind != held and scene.excused and not scene.awaited and scene is not life[-1]:
                tally.add("overtaken")
            elif kind != held:
                tally.add(
                    "lost", f"{' '.join(cell)}: {held} to {kind} by {scene.telegram and scene.telegram.name}"
                )
                held, unsure = kind, True
    return tally


def judge_route(stream, interest, heard, again=frozenset()):
    """A route must hear its changes in the order of the stream. Only the event just heard may come again."""
    tally, ids, last, furthest, latest = Tally(), set(), None, -1, {}
    due = {
        change: position
        for position, event in enumerate(stream)
        for change in changes_of(event)
        if interest.wants(change.cell, change.severity)
    }
    aside = {change for event in heard.may_step_aside.values() for change in changes_of(event)}
    for event in heard.accepted:
        changes = changes_of(event)
        if changes and event["id"] in ids:
            allowed = event["id"] in (last, *heard.under_way_at_a_pause) or (aside | again).issuperset(
                changes
            )
            tally.add("repeated" if allowed else "out of order", f"again: {changes[0]}")
            continue
        ids.add(event["id"])
        last = last if aside.issuperset(changes) else event["id"]
        for change in changes:
            if (position := due.pop(change, None)) is None:
                tally.add("repeated" if change in aside or change in again else "invented", change)
            elif position < furthest:
                tally.add("stepped aside" if change in aside else "out of order", change)
            else:
                tally.add("kept")
                furthest = latest[change.cell] = position
    for change, position in due.items():
        superseded = change in aside and latest.get(change.cell, -1) > position
        tally.add("stepped aside" if superseded else "lost", change)
    _judge_snapshots(tally, interest, heard, {change.cell for change in aside | again})
    return tally


def final_picture(scenes):
    kinds = {cell: kind for scene in scenes for cell, kind in scene.says.items()}
    return {cell: kind for cell, kind in kinds.items() if kind}


def picture_of(interest, events):
    """What a program would hold after these events, if it drops repeats."""
    picture = {}
    for _, later in _pictures(interest, events):
        picture = later
    return picture


def differences(picture, truth):
    cells = {cell for cell, _ in picture.items() ^ truth.items()}
    return {cell: f"{' '.join(cell).strip()} is {picture.get(cell)}, not {truth.get(cell)}" for cell in cells}


def _judge_snapshots(tally, interest, heard, doubtful):
    """After the first, a whole snapshot can say only what the changes before it have said."""
    before = None
    for event, picture in _pictures(interest, heard.accepted):
        if event["type"] != "keiho.change" and before is not None:
            wrong = [text for cell, text in differences(picture, before).items() if cell not in doubtful]
            tally.add(
                "invented" if wrong else "snapshots", f"in snapshot {event['id']}, {'; '.join(wrong[:3])}"
            )
        before = dict(picture)


def _pictures(interest, events):
    picture, ids, parts = {}, set(), defaultdict(dict)
    for event in events:
        data = event["data"]
        if event["id"] in ids or event["type"] == "keiho.health":
            continue
        ids.add(event["id"])
        for change in changes_of(event):
            picture.pop(change.cell, None)
            if interest.wants(change.cell, change.severity_after):
                picture[change.cell] = change.after
        if "in_force" in data:
            had = parts[data.get("snapshot", event["id"])]
            had[data.get("part")] = data["in_force"]
            if len(had) < data.get("parts", 1):
                continue
            picture = {cell_of(entry): entry["kind"]["code"] for part in had.values() for entry in part}
        yield event, picture


def cell_of(entry):
    story = entry.get("story", "") if entry["hazard"] == "record_rain" else ""
    return Cell(entry["product"], entry["hazard"], entry["area"]["code"], story)


def _actions(change):
    ladder = change.cell.ladder
    if change.before not in ladder:
        return ()
    if change.before == change.after:
        # With the telegram between them overtaken, it is a volcano's warning that is issued anew.
        return ("changed",) if change.cell.product == "volcano" else ()
    if change.after is None:
        return (
            "expired" if change.cell.product == "bulletin" else _ENDINGS.get(change.cell.product, "lifted"),
        )
    if change.before is None:
        return ("issued",)
    return ("upgraded" if ladder.index(change.after) > ladder.index(change.before) else "downgraded",)
