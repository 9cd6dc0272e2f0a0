"""Random storms against random filters, quiet hours, outages and reloads: every claim is held to the truth.

Each hazard belongs to one town here, so the name of a kind says of which place a sentence speaks.
"""

import asyncio
import json
import random
import re

import aiohttp
import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from tests.simulation.world import simulated
from tests.support.weather import CHIBA, FUKUI

# By hazard: its town, its telegram, and the code and name of its kind at each rank.
HAZARDS = {
    "heavy_rain": (
        FUKUI,
        "VPWW55",
        {
            2: ("10", "レベル２大雨注意報"),
            3: ("03", "レベル３大雨警報"),
            4: ("43", "レベル４大雨危険警報"),
            5: ("33", "レベル５大雨特別警報"),
        },
    ),
    "wind": (FUKUI, "VPWW58", {2: ("15", "強風注意報"), 3: ("05", "暴風警報"), 5: ("35", "暴風特別警報")}),
    "landslide": (
        CHIBA,
        "VPWW56",
        {
            2: ("29", "レベル２土砂災害注意報"),
            3: ("09", "レベル３土砂災害警報"),
            4: ("49", "レベル４土砂災害危険警報"),
        },
    ),
}
KINDS = {name: (hazard, rank) for hazard, (*_, kinds) in HAZARDS.items() for rank, (_, name) in kinds.items()}
KIND = f"({'|'.join(KINDS)})"
STEP_SECONDS = 6


def random_filter(chance):
    keys = {
        "areas": [town.name for town in chance.sample([FUKUI, CHIBA], chance.choice([1, 1, 2]))],
        "min_severity": f"レベル{chance.choice([2, 3, 3, 4])}",
    }
    return keys | (
        {"hazards": ["heavy_rain", chance.choice(["wind", "landslide"])]} if chance.random() < 0.4 else {}
    )


class Truth:
    def __init__(self, keys):
        self.ranks, self.keys = dict.fromkeys(HAZARDS, 0), keys

    def at_its_places(self):
        return {
            h: rank for h, rank in self.ranks.items() if rank and HAZARDS[h][0].name in self.keys["areas"]
        }

    def watched(self):
        least, hazards = int(self.keys["min_severity"][-1]), self.keys.get("hazards", HAZARDS)
        return {h: rank for h, rank in self.at_its_places().items() if rank >= least and h in hazards}

    def copy(self):
        other = Truth(self.keys)
        other.ranks = dict(self.ranks)
        return other

    def false_claims(self, text, at_report):
        """The sentences of a message that are false, if this is how things stand."""
        is_report, is_late = "時点の状況】" in text, "その後、現在は" in text
        for found in re.finditer(
            rf"{KIND}(?: 発表中|は発表中)|発表中：{KIND}", text if not is_report else ""
        ):
            hazard, rank = KINDS[found[1] or found[2]]
            if self.ranks[hazard] != rank:
                yield found[0]
        for found in re.finditer(rf"{KIND} 発表中", text if is_report else ""):
            hazard, rank = KINDS[found[1]]
            if rank not in (self.ranks[hazard], at_report.ranks[hazard]):
                yield found[0]
        for found in re.finditer(rf"一時 {KIND}", text):
            if self.ranks[KINDS[found[1]][0]] >= KINDS[found[1]][1]:
                yield found[0]
        for found in re.finditer(rf"{KIND} 解除", text):
            if self.ranks[KINDS[found[1]][0]] and not is_late:
                yield found[0]
        for section in (each for each in text.split("\n\n") if "ほかに確認されていません" in each):
            town = HAZARDS[KINDS[(re.search(KIND, section) or re.search(KIND, text))[1]][0]][0]
            if any(rank and HAZARDS[hazard][0] == town for hazard, rank in self.ranks.items()):
                yield "ほかに確認されていません"
        if "は出ていません" in text.partition("\n")[0]:
            if (at_report if is_report else self).watched():
                yield "は出ていません"
            if (gravest := max(self.at_its_places().values(), default=0)) >= 3:
                names = [
                    HAZARDS[h][2][rank][1] for h, rank in self.at_its_places().items() if rank == gravest
                ]
                if not any(name in text for name in names):
                    yield f"は出ていません, without {names}"
        if is_report and not all(HAZARDS[h][2][rank][1] in text for h, rank in self.watched().items()):
            yield "a report whose last word is not the present"


async def check_views(truth, home, session):
    for town in (town for town in (FUKUI, CHIBA) if town.name in truth.keys["areas"]):
        shown = json.loads(home.broker.retained[f"home/state/{town.code}"])
        watched = {h: rank for h, rank in truth.watched().items() if HAZARDS[h][0] == town}
        assert shown["level"] == max(watched.values(), default=0)
        assert {hazard for hazard, value in shown["hazards"].items() if value == "ON"} == set(watched)
    async with session.get("/board") as answer:
        sites = (await answer.json())["picture"]["sites"]
    chips = {chip["text"] for site in sites for chip in site["in_force"]}
    assert chips == {HAZARDS[hazard][2][rank][1] for hazard, rank in truth.at_its_places().items()}


@pytest.mark.parametrize("seed", range(2, 7))
@simulated(at="2026-09-07T05:58:30+09:00")
async def test_every_claim_of_in_force_over_and_nothing_is_true(world, seed):
    chance = random.Random(seed)
    chat, home = await world.receiver("slack"), await world.receiver("mqtt")
    rules = {"name": "chat", "reports": [{"at": "06:01"}], "health": False}
    if chance.random() < 0.6:
        rules["quiet"] = {"from": "22:00", "until": "06:00", "below": f"レベル{chance.choice([3, 5])}"}

    def routes():
        return [chat.route | rules | truth.keys, home.route | {"name": "home"} | truth.keys]

    truth = Truth(random_filter(chance))
    daemon = await world.start(routes=routes(), http={"listen": "127.0.0.1:0"})
    at_report, judged = truth.copy(), len(chat.heard)
    async with aiohttp.ClientSession(daemon.running.address) as session:
        for step in range(40):
            before, roll = truth.copy(), chance.random()
            if step >= 34:
                chat.mend()
            elif roll < 0.12:
                truth.keys = random_filter(chance)
                daemon.reload(routes=routes())
            elif roll < 0.27:
                chat.fail(None if chat.fault else 503)
            else:
                town, code, kinds = HAZARDS[hazard := chance.choice(list(HAZARDS))]
                truth.ranks[hazard] = rank = chance.choice([0, 0, *kinds])
                world.issue(
                    warning_telegram(code, world.now(), {town: [Issued(kinds[rank][0])] if rank else []})
                )
            if f"{world.now():%H%M%S}" <= "210100":
                at_report = truth.copy()
            await asyncio.sleep(STEP_SECONDS)
            await check_views(truth, home, session)
            # A message may have gone out just before the step took effect.
            for text in chat.texts[judged:]:
                false = min((list(each.false_claims(text, at_report)) for each in (truth, before)), key=len)
                assert not false, text
            judged = len(chat.heard)
    assert any("時点の状況】" in text for text in chat.texts)
