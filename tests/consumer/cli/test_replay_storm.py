"""A typhoon over a chain's 600 shops, as its head office would try a rule on it."""

import json
import random
import re
from datetime import timedelta

from consumer.areas.cache import FILE_NAME
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from handlers.japan import PREFECTURES
from handlers.model import Area
from handlers.places import municipality_of, towns
from tests.support.areas import AREA_JSON
from tests.support.command import keiho
from tests.support.desk import START
from tests.support.weather import FUKUI, ONO, rain

REGIONS = {"39": "四国", "36": "四国", "37": "四国", "28": "近畿", "27": "近畿", "18": "北陸"}
LADDER = (None, "10", "03", "43", "33")
TELEGRAMS, HOURS = 855, 13


def shops():
    whole = [t for code, t in towns().items() if code[:2] in REGIONS and municipality_of(code) == code]
    whole = [Area(town.code, town.name) for town in whole if town.group]
    return {f"{n + 1}号店": whole[n * len(whole) // 600] for n in range(600)}


def typhoon(areas):
    """Each prefecture's towns climb as it nears and come down as it leaves. A few reach level 5."""
    rng, levels = random.Random(7), {}
    for n in range(TELEGRAMS):
        turn = n % len(REGIONS)
        height = max(0, 1 - abs(n / TELEGRAMS - 0.3 - turn * 0.08) * 3.3)
        own = [area for area in areas if area.code[:2] == list(REGIONS)[turn]]
        moved = rng.sample(own, 3)
        levels |= {area: min(4, round(height * rng.uniform(2.2, 3.75))) for area in moved}
        kinds = {area: [Issued(LADDER[levels[area]])] if levels[area] else [] for area in moved}
        yield warning_telegram("VPWW55", START + timedelta(hours=HOURS) * n / TELEGRAMS, kinds)


def replay(folder, telegrams, routes, *flags):
    (folder / FILE_NAME).write_bytes(AREA_JSON)
    (folder / "in").mkdir()
    for telegram in telegrams:
        (folder / "in" / telegram.name).write_bytes(telegram.data)
    settings = {"data_dir": str(folder), "jma": {"areas_url": "http://127.0.0.1:9/"}, "routes": routes}
    (folder / "keiho.yaml").write_text(json.dumps(settings))
    result = keiho("replay", *flags, "--config", folder / "keiho.yaml", folder / "in")
    assert result.returncode == 0, result.stderr
    return result


def test_head_office_gets_27_messages_at_most_besides_the_rises_to_level_5(tmp_path):
    rows = [
        f"{name},{PREFECTURES[a.code[:2]].name}{a.name},{REGIONS[a.code[:2]]}" for name, a in shops().items()
    ]
    (tmp_path / "shops.csv").write_text("\n".join(("店名,住所,エリア", *rows)), "utf-8")
    office = {
        "name": "本部",
        "sink": "slack",
        "url": "http://127.0.0.1:9/",
        "batch": {"every": "30m", "below": "特別警報"},
        "sites": {"file": "shops.csv", "group": "エリア"},
    }
    result = replay(tmp_path, typhoon(list(dict.fromkeys(shops().values()))), [office])
    messages = result.stdout.split("→ 本部 (slack)")[1:]
    rises = [text for text in messages if "🚨▲ レベル５" in text.splitlines()[1]]
    others = [text for text in messages if text not in rises]
    assert rises and 15 < len(others) <= 27
    assert all(re.match("【まとめ】. 600拠点中 ", text.splitlines()[1]) for text in others[1:])
    assert not any("遅れ" in text for text in messages)
    summary, count = result.stderr.splitlines()
    assert "855 telegrams" in summary and count == f"keiho: messages for 本部: {len(messages)}"


def test_replay_holds_news_as_each_routes_keys_say(tmp_path):
    moves = [(0, "03", FUKUI), (5, "03", ONO), (10, None, ONO), (40, "43", FUKUI), (45, "03", FUKUI)]
    routes = [
        {"name": "plain"},
        {"name": "batch", "batch": "30m"},
        {"name": "asked", "batch": "30m", "acknowledge": True},
        {"name": "quiet", "quiet": {"from": "12:02", "until": "13:00", "below": "emergency"}},
        {"name": "idle", "products": ["heat"]},
    ]
    telegrams = [rain(START + timedelta(minutes=minutes), code, area) for minutes, code, area in moves]
    result, numbers = replay(tmp_path, telegrams, routes, "--json"), {}
    for event in map(json.loads, result.stdout.splitlines()):
        numbers.setdefault(event["route"], []).append(event["message"])
    assert numbers == {
        "plain": [1, 2, 3, 4, 5],
        "batch": [1, 2, 2, 3, 4],
        "asked": [1, 2, 3, 4, 5],
        "quiet": [1, 2, 2, 2, 2],
    }
    assert result.stderr.endswith("messages for quiet: 2\nkeiho: messages for idle: 0\n")
