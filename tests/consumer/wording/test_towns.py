"""What a town is told of a tsunami or an earthquake that JMA gives by coast or region."""

import pytest

from consumer.areas.table import AreaTable
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from handlers import places
from handlers.tsunami.tables import ISLAND_COASTS
from tests.support.desk import Desk, at

JMA_SAYS = "沿岸部や川沿いにいる人はただちに高台や避難ビルなど安全な場所へ避難してください。"


def desk_for(*areas, **keys):
    return Desk(*areas, area_table=AreaTable.builtin(), **keys)


def tsunami(minutes, kinds):
    return tsunami_warning(
        at(minutes), [Coast(c, places.coasts()[c].name, kind) for c, kind in kinds.items()]
    )


def test_on_every_coast_its_towns_are_told_to_flee_and_inland_ones_are_informed():
    inland = {
        c[:2]: c for c, town in places.towns().items() if town.group and not places.coasts_of(c[:5] + "00")
    }
    informed = 0
    for code, coast in places.coasts().items():
        town, warning = min(coast.towns), tsunami(0, {code: "52"})
        assert desk_for(town).tell(warning).title.endswith("ただちに高台へ避難"), code
        if code not in ISLAND_COASTS and town[:2] in inland:
            message = desk_for(inland[town[:2]]).tell(warning)
            assert "大津波警報" in message.title and "避難" not in message.title, code
            assert "川をさかのぼる" in message.plain() and JMA_SAYS in message.plain()
            informed += 1
    assert informed > 50


@pytest.mark.parametrize(
    ("language", "orders"), [("ja", ("避難", "離れ")), ("en", ("evacuate", "stay", "leave"))]
)
def test_no_first_line_gives_an_inland_town_orders(language, orders):
    desk = desk_for("盛岡市", language=language)
    titles = [desk.tell(tsunami(n, {"210": kind})).title for n, kind in enumerate(("52", "51", "62"))]
    assert not [title for title in titles if any(word in title for word in orders)]


def test_sites_on_the_coast_are_told_to_flee_and_inland_ones_are_set_apart():
    message = desk_for(("盛岡市", "盛岡店"), ("宮古市", "宮古店")).tell(tsunami(0, {"210": "52"}))
    assert (
        "宮古店" in message.title
        and "盛岡店" not in message.title
        and message.title.endswith("ただちに高台へ避難")
    )
    assert "盛岡店は海に面していませんが" in message.plain()


@pytest.mark.parametrize("before", [{}, {"202": "71"}], ids=["issued", "raised"])
def test_an_advisory_on_one_coast_does_not_lead_while_the_town_must_flee_the_other(before):
    message = desk_for("むつ市").tell(
        tsunami(0, {"201": "52", **before}), tsunami(30, {"201": "53", "202": "62"})
    )
    assert message.title.startswith("🚨 大津波警報 発表中：青森県太平洋沿岸｜ただちに高台へ避難")
    assert "陸奥湾" in message.plain()


def test_no_town_with_two_coasts_reads_lifted_in_the_first_line_while_the_other_stands():
    towns = {code: town.coasts for code, town in places.towns().items() if len(town.coasts) == 2}
    assert len(towns) == 22
    for town, coasts in towns.items():
        for (over, standing), ending in zip((coasts, coasts[::-1]), ("60", "71"), strict=True):
            both, one = dict.fromkeys(coasts, "62"), {over: ending, standing: "62"}
            message = desk_for(town).tell(tsunami(0, both), tsunami(30, one))
            assert message.title.startswith(f"❗ 津波注意報 発表中：{places.coasts()[standing].name}"), town
            assert "解除" not in message.title and message.rise is None


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("ja", ("震度６強（周辺地域の最大）", "観測値はありません")),
        ("en", ("6 Upper in the wider area", "no reading")),
    ],
)
def test_a_town_without_a_reading_is_told_so_with_its_regions_intensity(language, words):
    region = Region("741", "熊本県熊本", "43", "6+", [Town("4321300", "宇城市", "6+")])
    desk = desk_for("益城町", language=language)
    outcome = desk.tell(
        *(quake_report(code, at(n), Source(at(-2)), [region]) for n, code in enumerate(("VXSE51", "VXSE53")))
    )
    for message in (outcome, desk.compose([desk.snapshot()])):
        assert all(word in message.title for word in words) and "熊本県熊本" in message.sections[0].plain()
