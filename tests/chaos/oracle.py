"""Writes the weather, and says what a route must hear of it. It shares no logic with the daemon."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta

from consumer.demo.builder.envelope import Built
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import Area

TOWNS = {
    "180000": (Area("1820100", "福井市"), Area("1820200", "敦賀市"), Area("1820500", "大野市")),
    "120000": (Area("1210000", "千葉市"), Area("1220200", "銚子市"), Area("1220300", "市川市")),
    "300000": (Area("3020100", "和歌山市"), Area("3020600", "田辺市"), Area("3020700", "新宮市")),
    "390000": (Area("3920100", "高知市"), Area("3920200", "室戸市"), Area("3920300", "安芸市")),
}
LADDERS = {"VPWW55": (None, "10", "03", "43", "33"), "VPWW56": (None, "29", "09", "49", "39")}
"""The kinds of heavy rain and of landslide, from none up to level 5."""
WARNING = 2


@dataclass(frozen=True)
class Move:
    town: str
    before: int
    after: int


@dataclass(frozen=True)
class Scene:
    telegram: Built
    moves: tuple[Move, ...]


@dataclass(frozen=True)
class Interest:
    """A route's filter, as the oracle applies it."""

    prefecture: str = ""
    least: int = 1

    @property
    def keys(self):
        areas = {"areas": [f"{self.prefecture}0000"]} if self.prefecture else {}
        return {"min_severity": "warning" if self.least == WARNING else "advisory", **areas}

    def wants(self, move):
        return move.town.startswith(self.prefecture) and max(move.before, move.after) >= self.least


@dataclass(frozen=True)
class Tally:
    expected: int
    lost: int
    invented: int
    out_of_order: int
    repeats: int


def write_weather(rng, count, start):
    """Each town's level wanders. A telegram is a second newer than the last of its series."""
    levels, ages, scenes = defaultdict(int), defaultdict(int), []
    for _ in range(count):
        code, office = rng.choice(list(LADDERS)), rng.choice(list(TOWNS))
        moves, listed = [], {}
        for town in TOWNS[office]:
            before = levels[code, town]
            after = levels[code, town] = rng.choice([before, before, before, *range(5)])
            listed[town] = (
                [Issued(LADDERS[code][after], "継続" if after == before else "発表")] if after else []
            )
            if after != before:
                moves.append(Move(town.code, before, after))
        ages[code, office] += 1
        at = start + timedelta(seconds=ages[code, office])
        scenes.append(Scene(warning_telegram(code, at, listed), tuple(moves)))
    return scenes


def expected_of(scenes, interest):
    """Each event that a route must hear, in the shape of `gist`, in the order of the telegrams."""
    gists = []
    for scene in scenes:
        telegram, ladder = scene.telegram, LADDERS[scene.telegram.code]
        moves = filter(interest.wants, scene.moves)
        if changes := frozenset((m.town, _action(m), ladder[m.before], ladder[m.after]) for m in moves):
            gists.append((telegram.code, telegram.office_code, f"{telegram.issued_at:%FT%TZ}", changes))
    return gists


def gist(event):
    changes = frozenset(
        (c["area"]["code"], c["action"], *(c[side] and c[side]["code"] for side in ("before", "after")))
        for c in event["data"]["changes"]
    )
    return event["data"]["telegram"]["code"], event["subject"], event["time"], changes


def judge(expected, received, committed):
    """Compare the change events that a route accepted with the gists expected of it.

    `committed` is the daemon's own log of change events. Series may interleave freely, but a route must
    hear them as they were committed. Only the event just heard may come again, and with the same id.
    """
    runs = [next(same) for _, same in itertools.groupby(received, lambda event: (event["id"], gist(event)))]
    first_ids, wanted = {}, set(expected)
    for event in runs:
        first_ids.setdefault(gist(event), event["id"])
    true = [gist(event) for event in runs if gist(event) in wanted and first_ids[gist(event)] == event["id"]]
    position = {gist(event)[:3]: index for index, event in enumerate(committed)}
    latest, furthest, out_of_order = defaultdict(str), -1, 0
    for code, office, time, _ in true:
        index = position.get((code, office, time), -1)
        out_of_order += time <= latest[code, office] or index <= furthest
        latest[code, office], furthest = max(time, latest[code, office]), max(index, furthest)
    return Tally(
        expected=len(expected),
        lost=len(wanted - set(true)),
        invented=len(runs) - len(true),
        out_of_order=out_of_order,
        repeats=len(received) - len(runs),
    )


def _action(move):
    if not (move.before and move.after):
        return "issued" if move.after else "lifted"
    return "upgraded" if move.after > move.before else "downgraded"
