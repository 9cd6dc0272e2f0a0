"""A row is in the right town, or it is reported."""

from pathlib import Path

import pytest

from consumer.areas.table import AreaTable
from consumer.routing.router import Router
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError

FUKUI, TSURUGA, EIHEIJI, TAKAMATSU, SAGA = "1820100", "1820200", "1832200", "3720100", "4120100"
SHOWA, KARUIZAWA, SAPPORO = "1938400", "2032100", "0110000"
REPORTED = "reported"


@pytest.fixture
def read(routes):
    """For each label its codes, and whether it is reported. Then the notes."""

    def read(content, keys=""):
        Path("s.csv").write_text(content.replace("|", "\n"), encoding="utf-8")
        routes(f"sites: {{file: s.csv, {keys}}}")
        loaded = load_settings(Path("k.yaml"))
        router = Router(loaded.routes, AreaTable.builtin())
        reported = {fault.label for fault in (*loaded.site_faults, *router.site_faults)}
        (scope,) = router.scopes.values()
        found = {
            area.label: {target.code for target in each.targets}
            | ({REPORTED} if area.label in reported else set())
            for area, each in scope.areas
        }
        return found, loaded.site_notes

    return read


SHAPES = {
    "the national standard": "全国地方公共団体コード,ID,地方公共団体名,名称,名称_カナ,名称_英語,"
    "所在地_全国地方公共団体コード,町字ID,所在地_連結表記,所在地_都道府県,所在地_市区町村,所在地_町字,所在地_番地以下"
    "|180009,1,福井県,甲,コウ,Ko,182010,0012,福井県福井市大手3-1,福井県,福井市,大手,3-1"
    "|180009,2,福井県,乙,オツ,Otsu,182028,,,,,昭和町,2-1",
    "an owner's columns first": "法人の名称,法人郵便番号,法人住所（市区町村）,法人住所（番地以降）,"
    "事業所の名称,事業所住所（市区町村）,事業所住所（番地以降）"
    "|会,105-0011,東京都港区,芝公園1,甲,福井県福井市,大手3|会,105-0011,東京都港区,芝公園1,乙,福井県敦賀市,中央町2",
    "parts after a space": "施設の名称,施設の所在地 都道府県,施設の所在地 市区町村,施設の所在地 町名・番地"
    "|甲,福井県,福井市,大手3|乙,福井県,敦賀市,昭和町2",
    "prefecture and city in one": "都道府県名及び市町村名,施設・場所名,住所,指定避難所との住所同一"
    "|福井県福井市,甲,大手3,1|福井県敦賀市,乙,敦賀市中央町2,",
    "a city column": "正式名称,所在市町,所在地|甲,福井市,大和町1|乙,敦賀市,中央町2",
    "a 区 that is no ward": "名称,区,住所|甲,北,福井市大手3|乙,中央,敦賀市中央町2",
    "a code alone": "避難所,市町村コード|甲,18201|乙,18202",
    "a code and a street": "園名,団体コード,住所|甲,182010,昭和町1|乙,182028,中央町2",
    "headings that say nothing": "No,呼び名,A,B,C|1,甲,福井県,福井市,大手3|2,乙,福井県,敦賀市,中央町2",
    "a column of cities beside streets": "名称,地域,住所|甲,福井市,昭和町1|乙,敦賀市,中央町2",
    "an address beside a room": "名称,場所,詳細|甲,1階,福井市大手3|乙,2階,敦賀市中央町2",
    "no header": "甲,福井県福井市大手3|乙,福井県敦賀市中央町2",
    "two rows, with the parts below": "一覧|名称,所在地,,電話|,市区町村,番地,"
    "|甲,福井市,大手3,1|乙,敦賀市,中央町2,2",
    "two rows, with the owner above": "法人,,事業所,|名称,住所,名称,住所"
    "|会,東京都港区芝1,甲,福井市大手3|会,東京都港区芝1,乙,敦賀市中央町2",
    "two rows, for other columns": "名称,住所,災害,|,,洪水,地震|甲,福井市大手3,○,|乙,敦賀市中央町2,,○",
    "cells that look like headings": "名称,住所,種別,設置,備考|甲,福井市大手3,,,"
    "|乙,敦賀市中央町2番地,学校,市町村,都道府県",
    "a first row that is longer than the header": "名称,住所|甲,福井市大手3,備考|乙,敦賀市中央町2",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_columns_are_found_by_the_parts_of_their_headings_or_by_their_cells(read, shape):
    assert read(SHAPES[shape])[0] == {"甲": {FUKUI}, "乙": {TSURUGA}}


def test_the_columns_in_use_are_named_and_so_is_any_other_place(read):
    _, (used, unused) = read("名称,本社住所,住所,管轄,電話|甲,東京都港区,福井市大手3,敦賀市,0776-20-5111")
    assert used == "s.csv: labels come from 名称, and places from 住所"
    assert "looks like a place: 本社住所, 管轄;" in unused


def test_a_code_that_lost_its_zero_is_told_by_its_column(read):
    assert read("名称,団体コード|甲,12203|乙,11002")[0] == {"甲": {"0122000"}, "乙": {SAPPORO}}
    assert read("名称,団体コード|甲,12203|乙,18201")[0] == {"甲": {"1220300"}, "乙": {FUKUI}}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (",福井県,福井市,福井県敦賀市福井市通1", {FUKUI, TSURUGA, REPORTED}),
        (",大阪府,大阪市,大阪府東大阪市荒本北1", {"2710000", "2722700", REPORTED}),
        (",京都府,,東京都府中市宮西町2", {"26", "1320600", REPORTED}),
        (",東京都,港区,渋谷区神南1", {"1310300", "1311300", REPORTED}),
        (",福井県,福井市,永平寺町松岡春日1", {FUKUI, EIHEIJI, REPORTED}),
        (",福井県,福井市,石川県金択市広坂1", {FUKUI, REPORTED}),
        (",福井県,永平寺町,福井県吉田群永平寺町松岡1", {EIHEIJI}),
        (",福井県,敦賀,福井県福井市大手9", {FUKUI, TSURUGA, REPORTED}),
        (",福井,福井,福井県福井市大手9", {FUKUI}),
        (",三重県,四日市市,朝日町1-1", {"2420200"}),
        (",,佐賀市,大和町尼寺1", {SAGA}),
        (",,北区,大阪市北区梅田1", {"2710000"}),
        (",静岡県,浜松市,北区細江町1", {"2213000"}),
        ("182010,,,敦賀市中央町2", {FUKUI, TSURUGA, REPORTED}),
        ("180009,,,池田町稲荷35", {"1838200"}),
        ("011002,,,中央区北1条西2", {SAPPORO}),
    ],
)
def test_columns_that_disagree_both_match_and_are_reported(read, cells, expected):
    others = "".join(f"|{n},,福井県,福井市,福井県福井市大手{n}" for n in range(3))
    assert read(f"名称,団体コード,都道府県,市区町村,住所|甲,{cells}{others}")[0]["甲"] == expected


CITY = "高松市番町1|香川県高松市栗林町2"


@pytest.mark.parametrize(
    ("others", "address", "expected"),
    [
        (CITY, "昭和町二丁目3", {TAKAMATSU, SHOWA, REPORTED}),
        (CITY, "松島町三丁目4", {TAKAMATSU, "0440100", REPORTED}),
        (CITY, "屋島西町1", {TAKAMATSU, REPORTED}),
        (CITY, "香川県屋島西町1", {TAKAMATSU, REPORTED}),
        (CITY, "三木町氷上310", {"3734100"}),
        (CITY, "長野県軽井沢町1", {KARUIZAWA}),
        (CITY, "Fukui City", {FUKUI}),
        ("|".join([CITY] * 5) + "|丸亀市大手町2", "昭和町押越1", {TAKAMATSU, SHOWA, REPORTED}),
        ("四日市市諏訪町1|四日市市安島1", "川越町1-1", {"2420200", "2434400", REPORTED}),
        ("白石区南郷通1|豊平区平岸6", "中央区北1条西2", {SAPPORO, "1310200", REPORTED}),
        ("屋島西町1|栗林町2", "昭和町押越1", {SHOWA, REPORTED}),
        ("佐賀市栄町1|鳥栖市宿町2", "大和町尼寺1", {"0442100", REPORTED}),
        ("高松市番町1", "昭和町二丁目3", {SHOWA, REPORTED}),
        (f"{CITY}|福井市大手3|渋谷区神南1|未定", "軽井沢町1", {KARUIZAWA}),
        ("永平寺町松岡1|三木町氷上310", "軽井沢町長倉2381", {KARUIZAWA}),
        ("渋谷区神南1|新宿区西新宿2", "港区芝公園1", {"1310300"}),
    ],
)
def test_an_address_without_its_city_is_judged_by_the_other_rows(read, others, address, expected):
    assert read(f"住所|{others}|{address}")[0][address] == expected


@pytest.mark.parametrize(
    ("within", "address", "expected"),
    [
        ("高松市", "昭和町二丁目3", {TAKAMATSU}),
        ("高松市", "香川県屋島西町1", {TAKAMATSU}),
        ("高松市", "丸亀市大手町2", {"3720200"}),
        ("高松市", "三木町氷上310", {TAKAMATSU, "3734100"}),
        ("高松市", "丸鬼市大手町2", {TAKAMATSU, REPORTED}),
        ("札幌市", "中央区北1条西2", {SAPPORO}),
        ("横浜市", "中区本町1", {"1410012"}),
        ("広島県", "府中市府川町315", {"3420800"}),
        ("香川県", "昭和町二丁目3", {REPORTED}),
    ],
)
def test_within_settles_an_address_without_its_city(read, within, address, expected):
    found, _ = read(f"名称,住所|甲,{address}|乙,", f"within: {within}")
    assert found == {"甲": expected, "乙": {REPORTED}}


@pytest.mark.parametrize("within", ["府中市", "高松", "高松市番町"])
def test_within_must_be_one_place(read, within):
    with pytest.raises(ConfigError, match="within: must name one municipality"):
        read("住所|昭和町1", f"within: {within}")


@pytest.mark.parametrize(
    ("address", "code"),
    [
        ("千葉市川市八幡1", "1220300"),
        ("山梨市川三郷町市川大門1", "1934600"),
        ("千葉市中央区市場町1", "1210000"),
        ("横浜巿中区本町1", "1410012"),
        ("埼玉県川ロ市青木2", "1120300"),
        ("⻑崎市魚の町4", "4220100"),
        ("ニセコ町富士見55", "0139500"),
        ("篠山市北新町41", "2822100"),
        ("福岡県筑紫郡那珂川町西隈1", "4023100"),
    ],
)
def test_other_spellings_and_former_names_are_read(read, address, code):
    assert read(f"名称,住所|甲,{address}")[0] == {"甲": {code}}


def test_lists_in_the_shapes_of_real_ones_are_placed_as_expected(read, shared):
    _, *lines = (shared / "sites/expected.tsv").read_text("utf-8").splitlines()
    for file, label, code, reported in (line.split("\t") for line in lines):
        found = read((shared / "sites" / file).read_text("utf-8"))[0][label]
        areas = {area for each in found - {REPORTED} for area in AreaTable.builtin().warning_areas(each)}
        assert code in areas and reported in ("either", "yes" if REPORTED in found else "no"), label
