import json
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.areas.table import AreaTable
from consumer.routing.explain import as_json
from consumer.routing.router import Router
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, SitesError
from consumer.settings.sites import MAX_ROWS

HEADER = "店舗名,郵便番号,住所"
ROWS = ["札幌店,060-8611,北海道札幌市中央区北1条西2丁目", "福井店,910-0005,福井県福井市大手3-10-1"]
CLEAN = "\n".join([HEADER, *ROWS, ""])
SITES = [
    ("札幌店", "060-8611", "北海道札幌市中央区北1条西2丁目"),
    ("福井店", "910-0005", "福井県福井市大手3-10-1"),
]
HOOK = "http://127.0.0.1:9"


@pytest.fixture
def load(routes):
    def load(content, *keys):
        if content is not None:
            Path("s.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        routes(*(keys or ["sites: s.csv"]))
        return load_settings(Path("k.yaml"))

    return load


def sites(loaded):
    return [(area.label, area.postal, area.query) for area in loaded.routes[0].areas]


def faults(loaded):
    return [(int(fault.row.split()[-1]), fault.cause) for fault in loaded.site_faults]


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save("s.xlsx")


SAVED = {
    "Shift_JIS": CLEAN.replace("\n", "\r\n").encode("cp932"),
    "Shift_JIS with a private character": f"{HEADER},備考\n{ROWS[0]},\ue000\n{ROWS[1]}".encode("cp932"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "a stated delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles, empty rows and a footer": "\n".join(
        ["店舗の住所,,", "2026年4月", "", HEADER, ",,", ROWS[0], "", ROWS[1], "合計,,", "※随時更新"]
    ),
    "a repeated header": f"{HEADER}\n{ROWS[0]}\n{HEADER}\n{ROWS[1]}",
    "a number for a postal code": CLEAN.replace("060-8611", "608611").replace("910-0005", "9100005.0"),
    "full width": CLEAN.replace("910-0005", "〒９１０－０００５").replace("住所", "住　所（必須）"),
    "a stray quote": CLEAN.replace("札幌店", '"札幌店'),
    "a line break in a cell": f'{HEADER},備考\n{ROWS[0]},"a\nb"\n{ROWS[1]}',
    "a postal code in two columns": "店舗名,郵便番号1,郵便番号2,住所\n"
    + "\n".join(ROWS).replace("060-8611", "60,8611").replace("910-0005", "910,5"),
    "head office beside": "本社郵便番号,本社住所,店舗名,店舗郵便番号,店舗住所\n"
    + "".join(f"105-0011,東京都港区,{row}\n" for row in ROWS),
    "readings and mail beside": "住所(カナ),メールアドレス,name,〒,所在地\n"
    + "".join(f"ア,a@b,{row}\n" for row in ROWS),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_list_reads_the_same_however_it_was_saved(load, how):
    loaded = load(SAVED[how])
    assert (sites(loaded), loaded.site_faults) == (SITES, ())


def test_prefecture_city_and_address_are_joined_without_doubling(load):
    rows = [
        "a,福井県,福井市,",
        "b,福井県,福井市,大手3",
        "c,福井県,福井市,福井市大手3",
        "d,福井県,福井市,福井県福井市大手3",
    ]
    loaded = load("\n".join(["拠点名,都道府県,市区町村,住所", *rows]))
    assert [query.replace(" ", "") for _, _, query in sites(loaded)] == [
        "福井県福井市",
        *["福井県福井市大手3"] * 3,
    ]


def test_an_address_keeps_the_columns_before_it_that_it_contradicts(load):
    loaded = load("拠点名,都道府県,区市町村,住所\na,福井県,福井市,福井県敦賀市中央町")
    assert sites(loaded) == [("a", "", "福井県 福井市 福井県敦賀市中央町")]


def test_named_columns_beat_the_usual_ones(load):
    loaded = load(
        "呼び名,名称,住所,配送先\nA,B,東京都,福井市", "sites: {file: s.csv, label: 呼び名, place: 配送先}"
    )
    assert sites(loaded) == [("A", "", "福井市")]


def test_a_workbook_with_a_cover_a_title_numbers_and_merged_cells(load):
    rows = [["店舗一覧"], [], ["担当", "店舗名", "〒"], ["北", "札幌店", 608611], [None, "福井店", 9100005]]
    workbook(表紙=[["社外秘"]], 店舗=rows, merged=["A1:C1", "A4:A5"])
    loaded = load(None, "name: d, sites: {file: s.xlsx, per: 担当}")
    assert [route.name for route in loaded.routes] == ["d-北"]
    assert sites(loaded) == [("札幌店", "060-8611", ""), ("福井店", "910-0005", "")]
    assert [area.row for area in loaded.routes[0].areas] == ["s.xlsx, row 4", "s.xlsx, row 5"]


def test_a_second_sheet_of_sites_is_not_passed_over_in_silence(load):
    workbook(東=[["住所"], ["東京都"]], 西=[["住所"], ["福井市"]])
    assert "not 西" in load(None, "sites: s.xlsx").site_notes[0]
    assert sites(load(None, "sites: {file: s.xlsx, sheet: 西}")) == [("福井市", "", "福井市")]
    assert len(sites(load(None, "sites: {file: s.xlsx, sheet: [東, 西]}"))) == 2


def test_a_row_without_a_place_is_reported_and_stays_a_site_that_nothing_reaches(load):
    loaded = load(f"{CLEAN}\n(仮称)新店,,\n101,-,\n誤字店,,福丼市\n,#N/A,")
    router = Router(loaded.routes, AreaTable.builtin())
    (scope,) = router.scopes.values()
    unplaced = [area.label for area, found in scope.areas if not found.targets]
    assert unplaced == ["(仮称)新店", "101", "誤字店", "s.csv, row 8"]
    assert faults(loaded) == [(row, "no place is given") for row in (5, 6, 8)]
    assert [fault.label for fault in router.site_faults] == ["誤字店"]
    assert [area["label"] for area in json.loads(as_json(scope))["areas"]] == ["札幌店", "福井店", "誤字店"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read"),
        ("", "is empty"),
        (HEADER, "lists no site"),
        (f"{HEADER}\n新店,,", "lists no site"),
        ("a,b\n1,2", "name the column with `place:`"),
        (b"PK\x03\x04 cut", "is damaged"),
        (b"\xd0\xcf\x11\xe0", "has a password"),
        pytest.param("住所\n" + "a\n" * (MAX_ROWS + 1), "more than 50000 rows", id="long"),
    ],
)
def test_an_unusable_file_is_an_error_and_never_all_japan(load, content, cause):
    with pytest.raises(SitesError, match=f"line 2: sites: s.csv .*{cause}"):
        load(content)


def test_a_value_far_outside_the_list_costs_nothing(load):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"], book.active["XFD1048576"] = "住所", "福井市", "x"
    book.save("s.xlsx")
    assert sites(load(None, "sites: s.xlsx")) == [("福井市", "", "福井市")]


def per(url, more=""):
    return f"name: d, sink: slack, sites: {{file: s.csv, per: 担当}}, url: '{url}'{more}"


def test_each_value_gets_a_route_and_every_troubled_row_is_named(load):
    rows = [
        f"東,a,{HOOK}/1",
        "東,b,",
        f"東,c,{HOOK}/2",
        f"東,d,{HOOK}/1",
        f",e,{HOOK}/1",
        "西,f,SECRET",
        f"a:b,g,{HOOK}/3",
    ]
    loaded = load("\n".join(["担当,住所,Slack URL", *rows]), per("{Slack URL}"))
    east, odd = loaded.routes
    assert (east.name, east.url, [area.query for area in east.areas]) == ("d-東", f"{HOOK}/1", list("abcd"))
    assert odd.name.startswith("d-a_b-")
    assert dict(faults(loaded)) == {
        4: "Slack URL conflicts with that of s.csv, row 2, which is used",
        6: "担当 is blank, so it is on no route",
        7: "url: must begin with http:// or https://, so d-西 gets nothing",
    }


def test_a_cell_is_not_expanded_and_a_blank_one_leaves_a_note_out(load, monkeypatch):
    monkeypatch.setenv("X", "secret")
    loaded = load("担当,住所,備考\n東,a,${X} {担当}\n西,b,", per(HOOK, ", note: {warning: '{備考}'}"))
    assert [[text for _, text in route.note] for route in loaded.routes] == [["${X} {担当}"], []]
    assert loaded.site_faults == ()


@pytest.mark.parametrize("cell", [".example.com/x", "@example.com", "0", "/../x", ""])
def test_a_cell_cannot_take_a_url_elsewhere(load, cell):
    loaded = load(f"担当,住所,p\n東,a,/T0/B0?#\n西,b,{cell}", per(HOOK + "{p}"))
    assert [route.url for route in loaded.routes] == [f"{HOOK}/T0/B0%3F%23"]
    assert [row for row, _ in faults(loaded)] == [3]


def test_each_row_adds_its_mail_addresses_and_a_wrong_one_costs_only_itself(load):
    mail = "sink: email, url: 'smtp://127.0.0.1', from: k@example.com, to: '{宛先}'"
    content = "担当,住所,宛先\n東,a,a@example.com、b@example.com\n東,b,nobody\n東,c,c@example.com"
    loaded = load(content, f"{mail}, sites: {{file: s.csv, per: 担当}}")
    assert loaded.routes[0].to == "a@example.com b@example.com c@example.com"
    assert [row for row, _ in faults(loaded)] == [3]


@pytest.mark.parametrize(("url", "cause"), [("'{URL}'", "has no column URL"), ("{住所}", "in quotes")])
def test_a_wrong_column_is_a_configuration_error(load, url, cause):
    with pytest.raises(ConfigError, match=cause):
        load("担当,住所\n東,a", f"sink: slack, sites: {{file: s.csv, per: 担当}}, url: {url}")


def test_any_text_gives_sites_or_a_configuration_error(load):
    pieces = st.sampled_from(
        ["担当", "住所", "〒", "u", ",", "\t", '"', "\n", "\0", "1", HOOK, "{u}", "　", "\ue000"]
    )

    @settings(derandomize=True, database=None, deadline=None, max_examples=150)
    @given(st.lists(pieces, max_size=30))
    def check(parts):
        try:
            loaded = load("担当,住所,u\n" + "".join(parts), per("{u}"))
        except ConfigError:
            return
        assert loaded.routes
        assert all(route.areas and route.url.startswith(HOOK) for route in loaded.routes)

    check()
