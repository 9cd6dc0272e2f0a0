import csv
from pathlib import Path

import pytest

from consumer.areas.names import gazetteer
from consumer.areas.table import AreaTable
from consumer.routing.resolve import resolve, resolve_row
from consumer.routing.targets import Feature, Land, Sea
from handlers import places
from handlers.japan import PREFECTURES
from tests.support.areas import TABLE

BUILT_IN = AreaTable.builtin()
SPELLINGS = {
    "18": "福井県|福井|ふくいけん|Fukui|FUKUI PREFECTURE|Fukui-ken|18|180000|18000|180009",
    "1820100": "福井市|福井県福井市|福井県 福井市|ふくいし|フクイシ|ﾌｸｲｼ|Fukui City|fukui-shi|1820100|"
    "18201|182010|"
    "〒910-0005|910-0005|9100005|〒９１０－０００５|910ー0005|〒 910 0005|"
    "福井県福井市大手3-10-1|福井市大手３丁目|〒910-0005 福井県 福井市 大手3-10-1|9100005福井市|"
    "日本、〒910-0005 福井県福井市大手|福井市大手3 〒910-0005|福井 福井市 大手",
    "1320600": "東京都府中市|府中市（東京都）|Fuchū City (Tokyo)|Tokyo Fuchu City|〒183-0022 府中市宮西町2",
    "1420700": "茅ヶ崎市|茅ケ崎市",
    "3042400": "古座川町|和歌山県東牟婁郡古座川町|東牟婁郡古座川町高池673-2",
    "0410000": "仙台市|せんだいし|Sendai City|0410000|04100|仙台市青葉区|仙台市青葉区国分町3-7-1",
    "0410001": "仙台市東部",
    "3410000": "広島市",
    "1410011": "横浜市北部|横浜市鶴見区|神奈川県横浜市港北区新横浜2-1|230-0051",
    "1410012": "横浜市保土ヶ谷区|橫濱市中區本町6-50-10",
    "1410100": "１４１０１００|14101",
    "2310000": "名古屋市中村区|中村区名駅1-1-4|名古屋市名駅1-1-4",
    "2710000": "大阪市|530-0001 北区梅田3-1-1",
    "1311300": "1510053",
    "1310800": "東京都江東区深川",
    "1310300": "東京都港区南青山",
    "1340100": "東京都八丈島八丈町|八丈島八丈町大賀郷",
    "2344600": "知多郡美浜町|愛知県知多郡美浜町|知多郡美浜町河和",
    "3720100": "香川県高松市 朝日町",
    "0134600": "二海郡八雲町|山越郡八雲町|北海道山越郡八雲町住初町138",
    "2420200": "四日市市諏訪町1-5|三重県四日市市",
    "0630100": "東村山郡山辺町緑ヶ丘5",
    "1321300": "東村山市本町1-2-3",
    "0720300": "郡山市|郡山市朝日1-23-7",
    "3039200": "日高川町中津川1",
    "1620100": "富山県富山市新桜町7-38",
    "3940500": "檮原町|梼原町",
    "4034400": "須惠町",
    "0820800": "竜ヶ崎市|龍ケ崎市3710",
    "2921100": "葛\U000e0100城市",
    "0822200": "鹿嶋市",
    "4120700": "鹿島市",
    "2020112": "長野市鬼無里戸隠",
    "011000": "宗谷地方|011000",
    "180020": "180020",
    "46": "鹿児島県",
}
WITH_TABLE = {
    "嶺南": "180020",
    "和歌山県南部": "300020",
    "茅ヶ崎": "1420700",
    "松本": "2020200",
    "下対馬": "4220901",
}


def codes(found):
    return [target.code for target in found.targets if isinstance(target, Land)]


@pytest.mark.parametrize("table", [TABLE, BUILT_IN], ids=["table", "no table"])
def test_every_way_of_writing_a_place_finds_it(table):
    written = {query: code for code, queries in SPELLINGS.items() for query in queries.split("|")}
    for query, code in (written | WITH_TABLE if table.fetched else written).items():
        found = resolve(query, table)
        assert (query, found.targets, found.problem, found.doubt) == (query, (Land(code),), None, None)


@pytest.mark.parametrize("table", [TABLE, BUILT_IN], ids=["table", "no table"])
@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("府中市", "ambiguous; write one of: 東京都府中市 (1320600), 広島県府中市 (3420800)"),
        ("府中市宮西町2-24", "ambiguous"),
        ("鶴見区", "神奈川県横浜市鶴見区"),
        ("11000", "埼玉県 (11), 宗谷地方 (011000)"),
        ("福居市", "福井県福井市 (1820100)"),
        ("福丼県", "福井県 (18)"),
        ("120400", "did you mean 北海道旭川市 (0120400)"),
        ("182011", "no area has the code 182011"),
        ("1829900", "no area has the code"),
        ("1519999", "no area has the code"),
        ("151-9999", "〒151-9999 is not a postal code"),
        ("石川県福井市", "unknown area"),
        ("福井市 坂井市", "unknown area"),
        ("永平寺町・池田町", "unknown area"),
        ("福井県福井市 永平寺町", "unknown area"),
        ("福岡県那珂川町", "unknown area"),
        ("糟屋郡那珂川町西隈1-1-1", "unknown area"),
        ("佐伯郡大野町", "unknown area"),
        ("福井県大手3-10-1", "unknown area"),
        ("東村山郡旧町1", "unknown area"),
        ("広島市北区", "広島市中区"),
        ("福井市北区", "unknown area"),
        ("()", "unknown area"),
    ],
)
def test_an_ambiguous_or_unknown_area_lists_candidates(table, query, words):
    assert words in resolve(query, table).problem


@pytest.mark.parametrize(
    ("query", "found", "words"),
    [
        ("016012", ["016012"], "for 北海道日高町 write 0160100"),
        ("0121100", ["0121100"], "also a postal code of 秋田県羽後町, for which write 〒012-1100"),
        ("港区南青山2-1", ["1310300"], "read as Tokyo's"),
        ("浜松市北区", ["2213000"], "matches all of 静岡県浜松市"),
        ("0460611", ["0460611"], "a part of 宮城県南三陸町"),
        ("〒910-0005 敦賀市中央町2-1-1", ["1820200", "1820100"], "lies in 福井県福井市, but the address is"),
        ("旭川", ["0120400"], "matches both"),
        ("多磨川", [], "多摩川"),
        ("浅問山", [], "did you mean 浅間山"),
        ("830305999900", [], "in no table of river"),
        ("312", [], "東京湾内湾 (312), 御嶽山 (312)"),
    ],
)
def test_a_reading_that_may_surprise_says_so(query, found, words):
    resolution = resolve(query, TABLE)
    assert (codes(resolution), resolution.problem) == (found, None)
    assert words in resolution.doubt


def test_without_the_table_a_sub_area_is_not_taken_for_the_town_of_its_name():
    assert {"1720400", "1746300"} < set(codes(resolve("石川県能登", BUILT_IN)))
    assert codes(resolve("広島・呉", BUILT_IN)) == []


def test_a_region_stands_for_all_its_places():
    found = {
        query: codes(resolve(query, BUILT_IN))
        for query in ("関東", "関西", "近畿地方", "首都圏", "東京２３区")
    }
    assert found["関東"] == ["08", "09", "10", "11", "12", "13", "14"] == found["首都圏"][:-1]
    assert found["関西"] == ["25", "26", "27", "28", "29", "30"] == found["近畿地方"]
    assert found["東京２３区"] == [code for code in places.towns() if code.startswith("131")]


@pytest.mark.parametrize("query", ["東シナ海", "east china sea", "9040"])
def test_seas_are_known_without_the_table(query):
    assert resolve(query, BUILT_IN).targets == (Sea("9040"),)


def test_every_river_and_volcano_is_known_by_name_and_by_code():
    for feature in (*places.rivers().values(), *places.volcanoes().values()):
        for found in (resolve(feature.name, TABLE), resolve(feature.code, TABLE)):
            assert found.problem is None
            assert "no table" not in (found.doubt or "")
            # A prefecture's name is the prefecture's.
            assert any(isinstance(target, Feature) for target in found.targets), feature


def site(code):
    town = places.towns()[code]
    return town.part or (code if town.group else places.municipality_of(code))


def test_every_name_of_japan_post_is_found_alone_and_in_an_address():
    for code, town in places.towns().items():
        if code.endswith("00"):
            name, prefecture = town.district + town.name, PREFECTURES[code[:2]].name
            for query in (prefecture + name, f"{prefecture} {town.name} 本町1-2", f"{prefecture}{name}中川"):
                found = resolve(query, BUILT_IN)
                assert (query, codes(found), found.problem) == (query, [site(code)], None)
            for found in (resolve(name, BUILT_IN), resolve(f"{name}青山１丁目", BUILT_IN)):
                assert site(code) in codes(found), name
                assert len(codes(found)) == 1 or "ambiguous" in found.problem


def test_every_postal_range_leads_to_all_its_municipalities():
    lines = (Path(places.__file__).parent / "postal.txt").read_text(encoding="utf-8").splitlines()[2:-2]
    for start, run in ((line[:3], run) for line in lines for run in line.split()[1:]):
        span, _, owners = run.partition(":")
        expected = {site(f"{owner}00") for owner in owners.split(",")}
        for end in span.split("-"):
            assert set(codes(resolve(f"{start}-{end}", BUILT_IN))) == expected
            bare = resolve(start + end, BUILT_IN)
            assert set(codes(bare)) == expected or "also a postal code" in bare.doubt, start + end


@pytest.mark.parametrize(
    ("address", "postal", "found", "cause"),
    [
        ("", "012-1100", ["0546300"], None),
        ("", "0121100", ["0546300"], None),
        ("", "608611", ["0110000"], None),
        ("神奈川県横浜市", "230-0051", ["1410011"], None),
        ("仙台市東部", "980-0803", ["0410001"], None),
        ("〒498-0000 弥富市", "498-0000", ["2323500"], None),
        ("府中市宮西町", "183-0022", ["1320600"], None),
        ("敦賀市中央町", "910-0005", ["1820200", "1820100"], "it matches both"),
        ("横浜市中区", "230-0051", ["1410012", "1410011"], "it matches both"),
        ("大手3-10-1", "910-0005", ["1820100"], "no municipality is found in 大手3-10-1"),
        ("福井市大手", "不明", ["1820100"], "不明 is not a postal code"),
        ("", "151-9999", [], "〒151-9999 is not a postal code"),
        ("府中市宮西町", "", ["1320600", "3420800"], "ambiguous"),
        ("三重県 四日市市 朝日町", "", ["2420200"], None),
        ("福井県 福井市 敦賀市中央町2-1-1", "", ["1820100", "1820200"], "it matches both"),
        ("福井県 福井市 吉田郡永平寺町松岡", "", ["1820100", "1832200"], "it matches both"),
        ("大阪府 東京都港区芝浦", "", ["27", "1310300"], "it matches both"),
        ("広島県 府中市 府川町", "", ["3420800"], None),
        ("13 東京都港区芝浦", "", ["1310300"], None),
        ("本社 東京都港区芝浦1-1 横浜市ビル", "", ["1310300"], None),
        ("南青山", "", [], "no municipality"),
        ("未定", "", [], "no municipality"),
        ("", "", [], "it gives no place"),
    ],
)
def test_a_row_is_placed_by_its_postal_code_and_its_address(address, postal, found, cause):
    resolution = resolve_row(address, postal, BUILT_IN)
    assert resolution.targets == tuple(map(Land, found))
    assert cause in resolution.problem if cause else resolution.problem is None


def test_a_row_matches_the_places_that_were_added_to_it_and_is_named_after_the_first():
    found = resolve_row("昭和町二丁目", "", BUILT_IN, also=("3720100",))
    assert (codes(found), found.japanese, found.problem) == (["3720100", "1938400"], "高松市", None)


def test_every_name_in_jmas_and_japan_posts_tables_can_be_written_in_a_route(shared):
    table = AreaTable.from_json((shared / "tables/area.json").read_bytes())
    for code in table.places:
        for query in (code, gazetteer(table).describe(code)):
            found = resolve(query, table)
            assert found.problem is None
            assert table.overlap(found.targets[0].code, code), query
    with (shared / "tables/japan-post-names.tsv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            assert codes(resolve(row["prefecture"] + row["name"], table)) == [site(f"{row['jis']}00")]
    for coast in places.coasts().values():
        assert resolve(coast.name, table).problem is None
