import csv

import pytest

from consumer.areas.features import COAST_CODES, SEA_CODES
from consumer.areas.names import gazetteer
from consumer.areas.table import AreaTable
from consumer.routing.resolve import resolve
from consumer.routing.targets import Land, Sea
from tests.support.areas import TABLE

SPELLINGS = {
    "18": "福井県|福井|ふくいけん|Fukui|FUKUI PREFECTURE|Fukui-ken|18|180000|18000|180009",
    "1820100": "福井市|福井県福井市|福井県 福井市|ふくいし|フクイシ|ﾌｸｲｼ|"
    "Fukui City|fukui-shi|１８２０１００|18201|182010",
    "1320600": "東京都府中市|府中市（東京都）|Fuchū City (Tokyo)|Tokyo Fuchu City",
    "1420700": "茅ヶ崎市|茅ケ崎市|茅ヶ崎",
    "3042400": "古座川町|和歌山県東牟婁郡古座川町",
    "0410000": "仙台市|せんだいし|Sendai City|0410000|04100",
    "0410001": "仙台市東部",
    "3410000": "広島市",
    "1410011": "1410011",
    "2710000": "大阪市",
    "180020": "嶺南|180020",
    "300020": "和歌山県南部",
    "011000": "宗谷地方|011000",
    "46": "鹿児島県",
}


@pytest.mark.parametrize(
    ("query", "code"), [(query, code) for code, queries in SPELLINGS.items() for query in queries.split("|")]
)
def test_every_way_of_writing_a_place_finds_it(query, code):
    found = resolve(query, TABLE)
    assert (found.targets, found.problem, found.doubt) == ((Land(code),), None, None)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("府中市", "ambiguous; write one of: 東京都府中市 (1320600), 広島県府中市 (3420800)"),
        ("11000", "埼玉県 (11), 宗谷地方 (011000)"),
        ("福居市", "did you mean 福井県福井市 (1820100)"),
        ("Fukiu City", "福井県福井市"),
        ("福丼県", "福井県 (18)"),
        ("120400", "did you mean 北海道旭川市 (0120400)"),
        ("182011", "no area has the code 182011"),
        ("1829900", "no area has the code"),
        ("石川県福井市", "unknown area"),
        ("福井市 坂井市", "unknown area"),
        ("広島市北区", "広島市中区"),
        ("福井市北区", "unknown area"),
        ("()", "unknown area"),
    ],
)
def test_an_ambiguous_or_unknown_area_lists_candidates(query, words):
    assert words in resolve(query, TABLE).problem


def test_a_code_that_is_also_a_local_government_code_is_jmas_and_says_so():
    found = resolve("016012", AreaTable.builtin())
    assert set(found.targets) == {Land("016012"), Land("0160100")}
    assert "matches both" in found.doubt


def test_a_region_stands_for_its_forecast_areas():
    assert resolve("近畿地方", TABLE).targets == (Land("270000"), Land("300000"))


@pytest.mark.parametrize(
    "query", ["多摩川", "利根川上流部", "浅間山", "霧島山（御鉢）", "桜島", "830305000100", "506"]
)
def test_rivers_and_volcanoes_are_accepted_with_a_note(query):
    found = resolve(query, TABLE)
    assert found.problem is None
    assert "matched against" in found.doubt


def test_a_name_that_is_a_city_and_a_river_matches_both():
    found = resolve("旭川", TABLE)
    assert Land("0120400") in found.targets
    assert len(found.targets) == 2


@pytest.mark.parametrize("query", ["東シナ海", "east china sea", "9040"])
def test_seas_are_known_without_the_table(query):
    assert resolve(query, AreaTable.builtin()).targets == (Sea("9040"),)


def test_every_name_in_jmas_tables_can_be_written_in_a_route(shared):
    table = AreaTable.from_json((shared / "tables/area.json").read_bytes())
    places = gazetteer(table)
    for code in table.places:
        for query in (code, places.describe(code)):
            found = resolve(query, table)
            assert found.problem is None
            assert table.overlap(found.targets[0].code, code), query
    for name in ("tsunami-areas.csv", "volcanoes.csv"):
        with (shared / "tables" / name).open(encoding="utf-8") as file:
            # The codes x80 to x99 of the tsunami table are groups of coasts, for headlines.
            rows = [row for row in csv.DictReader(file) if name[0] == "v" or row["code"][1] < "8"]
        assert [row["name"] for row in rows if resolve(row["name"], table).problem] == []
    assert [name for name in (*COAST_CODES, *SEA_CODES) if places.by_name(name)] == []
