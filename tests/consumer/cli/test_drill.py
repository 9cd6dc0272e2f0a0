import asyncio
from datetime import UTC, datetime, timedelta

import pytest
import yaml
from aiohttp import web

from consumer.demo.scenarios import SCENARIOS, Cue, DrillAreas
from handlers.model import Area
from tests.support.command import keiho
from tests.support.daemon import events, moves, route
from tests.support.services import SECRET

YOKOHAMA = ("1410011", "1410012")


@pytest.fixture
def run(tmp_path, jma):
    async def command(arguments, *routes):
        settings = {"data_dir": "data", "jma": {"areas_url": jma.areas_url}, "routes": list(routes)}
        (tmp_path / "keiho.yaml").write_text(yaml.safe_dump(settings, allow_unicode=True), encoding="utf-8")
        return await asyncio.to_thread(keiho, *arguments.split(), cwd=tmp_path)

    return command


def kinds(hook, area):
    return [kind for _, code, kind in moves(events(hook)) if code == area]


async def test_heavy_rain_reaches_each_route_through_its_own_places_and_rules(run, services, tmp_path):
    city, river, slides, japan, school, unasked = (services.add("webhook") for _ in range(6))
    home = services.add("slack")
    now = datetime.now(UTC) + timedelta(hours=9)
    quiet = {"from": f"{now - timedelta(hours=1):%H:%M}", "until": f"{now + timedelta(hours=1):%H:%M}"}
    rules = {"note": {"警報": "避難の準備", "危険警報": "全員2階へ"}, "mention": {"警報": "<!channel>"}}
    done = await run(
        "drill heavy_rain --step 0",
        route(city, "city", areas="横浜市", hazards="大雨", drills=True),
        route(river, "river", areas="多摩川", drills=True),
        route(slides, "slides", areas="那覇市", hazards="土砂災害", min_severity="特別警報", drills=True),
        route(japan, "japan", drills=True),
        route(school, "school", areas="札幌市", changes=False, reports="07:00", drills=True),
        route(home, "home", areas="松本市", quiet=quiet | {"below": "特別警報"}, drills=True, **rules),
        route(unasked, "unasked"),
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert [kinds(city, part) for part in YOKOHAMA] == [["03", "43", "33", None]] * 2
    assert {code for _, code, _ in moves(events(city))} == set(YOKOHAMA)
    assert {change["area"]["name"] for e in events(river) for change in e["data"]["changes"]} == {"多摩川"}
    assert moves(events(slides)) == [("upgraded", "4720100", "39"), ("lifted", "4720100", None)]
    assert events(japan) and not unasked.requests and "unasked" not in done.stdout
    assert all(e["data"]["telegram"]["drill"] for hook in (city, river, slides, japan) for e in events(hook))
    assert [kind for _, _, kind in moves(events(river))] == ["30", "40", "51", "22"]
    peak, calm = (event["data"] for event in events(school, "snapshot"))
    assert (
        peak["drill"] and peak["report"] and peak["in_force"] and not calm["in_force"] and not events(school)
    )
    assert len(home.posts) == 4 and all("【訓練】" in p.notification and not p.pings for p in home.posts)
    assert "避難の準備" in home.posts[0].text and "全員2階へ" in home.posts[1].text
    assert "home: 4 messages sent" in done.stdout
    assert [file.name for file in (tmp_path / "data").iterdir()] == ["history.sqlite3"]


async def test_every_kind_of_place_is_drilled_within_itself(run, services):
    areas = {
        "鳥取県": "31",
        "四国地方": "3",
        "180020": "18",
        "十勝地方": "01",
        "横浜市中区": "14",
        "910-0005": "182",
    }
    hooks = {area: services.add("webhook") for area in areas}
    routes = (route(hook, area, areas=area, hazards="大雨", drills=True) for area, hook in hooks.items())
    done = await run("drill heavy_rain --step 0", *routes)
    assert done.returncode == 0, done.stderr
    for area, start in areas.items():
        warned = {code for _, code, kind in moves(events(hooks[area])) if kind == "33"}
        assert warned and all(code.startswith(start) for code in warned), area


async def test_a_tsunami_plays_on_the_coasts_that_each_route_would_hear_of(run, services):
    port, inland, coast, landlocked = (services.add("webhook") for _ in range(4))
    done = await run(
        "drill 津波 --step 0 --route port --route inland --route coast --route landlocked",
        route(port, "port", areas="宮古市"),
        route(inland, "inland", areas="盛岡市"),
        route(coast, "coast", areas="東京湾内湾"),
        route(landlocked, "landlocked", areas="長野市"),
    )
    assert done.returncode == 0, done.stdout + done.stderr
    story = ["issued", "upgraded", "downgraded", "lifted"]
    for hook, code, actions in ((port, "210", story), (coast, "312", story), (inland, "210", story[:3])):
        assert [move[:2] for move in moves(events(hook))] == [(action, code) for action in actions]
    assert not landlocked.requests and "landlocked: nothing was sent" in done.stdout


async def test_a_name_with_per_takes_every_district_and_one_failure_stops_no_other(run, services, tmp_path):
    east, west, broken, other = (services.add("webhook") for _ in range(4))
    rows = [
        ("仙台店", "仙台市青葉区", "東", east),
        ("神戸店", "神戸市北区", "西", west),
        ("那覇店", "那覇市", "南", broken),
    ]
    lines = ["店舗名,住所,担当,URL", *(",".join((*row[:3], row[3].url)) for row in rows)]
    (tmp_path / "shops.csv").write_text("\n".join(lines), encoding="utf-8")
    east.script.append(web.Response(status=503))
    broken.script.extend(web.Response(status=500) for _ in range(9))
    district = {
        "name": "district",
        "sink": "webhook",
        "url": "{URL}",
        "secret": SECRET,
        "sites": {"file": "shops.csv", "per": "担当"},
    }
    done = await run("drill earthquake --step 0 --route district", district, route(other, drills=True))
    assert done.returncode == 1, done.stderr
    assert "district-南: FAILED: HTTP 500" in done.stdout and "district-東: 2 messages sent" in done.stdout
    for hook, label in ((east, "仙台店"), (west, "神戸店")):
        changes = [change for event in events(hook) for change in event["data"]["changes"]]
        assert {tuple(change["labels"]) for change in changes} == {(label,)}
        assert changes[-1]["after"]["name"] == "震度７"
    assert not other.requests and broken.url not in done.stdout + done.stderr


async def test_a_typhoon_brings_surge_only_to_the_coast_and_gales_to_ships(run, services):
    towns, ship = services.add("webhook"), services.add("webhook")
    routes = (
        route(towns, "towns", areas="高知市、甲府市", drills=True),
        route(ship, near=[20, 150], drills=True),
    )
    assert (await run("drill typhoon --step 0", *routes)).returncode == 0
    assert {"05", "38", "37"} <= set(kinds(towns, "3920100"))
    assert set(kinds(towns, "1920100")) == {"05", "35", "03", "43", None}
    assert [kind for _, _, kind in moves(events(ship))] == ["21", "22", "23", None]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [("drill tsunami", "no route has `drills: true`"), ("check --send --route staf", "did you mean staff?")],
)
async def test_without_a_route_to_send_to_it_exits_2(run, hook, arguments, words):
    done = await run(arguments, route(hook, "staff"))
    assert done.returncode == 2 and words in done.stderr and not hook.requests


async def test_check_sends_only_to_the_route_named(run, services):
    named, other = services.add("webhook"), services.add("webhook")
    done = await run("check --send --route a", route(named, "a"), route(other, "b"))
    assert (done.returncode, len(named.requests), other.requests) == (0, 1, [])


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_telegram_of_a_scenario_is_marked_as_a_drill(name):
    areas = DrillAreas(
        [Area("3920100", "高知市")], [Area("999999999900", "訓練川")], [Area("610", "高知県")], ["9010"], []
    )
    now, scenario = datetime.now(UTC), SCENARIOS[name]
    for step in range(scenario.steps):
        built = list(scenario.telegrams(Cue(areas, step, now, now)))
        assert built and all("<Status>訓練</Status>".encode() in telegram.data for telegram in built)
