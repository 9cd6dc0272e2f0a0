import csv
import json

import pytest

from consumer.areas.table import AreaTable, AreaTableError
from tests.support.areas import AREA_JSON, TABLE

BUILTIN = AreaTable.builtin()


def test_builtin_table_names_prefectures_and_forecast_areas_only():
    assert [BUILTIN.name(code, "ja") for code in ("18", "180000", "010000", "014030", "1820100")] == [
        "福井県", "福井県", "北海道", "十勝地方", None,
    ]  # fmt: skip
    assert not BUILTIN.has_municipalities


def test_parents_lead_from_a_municipality_to_its_forecast_area():
    assert [TABLE.parent(code) for code in ("1820100", "180011", "180010", "180000")] == [
        "180011", "180010", "180000", None,
    ]  # fmt: skip
    assert TABLE.children("180011") == ("1820100", "1821000")


def test_an_undivided_area_is_not_its_own_parent():
    assert (TABLE.parent("270001"), TABLE.parent("270000")) == ("270000", None)


def test_a_split_city_is_named_as_a_whole_but_is_nobodys_child():
    assert (TABLE.name("0410000", "ja"), TABLE.name("0410000", "en")) == ("仙台市", "Sendai City")
    assert (TABLE.name("3410000", "ja"), TABLE.children("040011")) == ("広島市", ("0410001",))


@pytest.mark.parametrize("table", [TABLE, BUILTIN], ids=["table", "no table"])
@pytest.mark.parametrize(
    ("one", "other", "shared_ground"),
    [
        ("18", "1820100", True),
        ("180000", "1820100", True),
        ("1820100", "1821000", False),
        ("180010", "1820100", True),
        ("180010", "180011", True),
        ("180010", "180021", False),
        ("180010", "1310100", False),
        ("010000", "0110000", True),
        ("016000", "0110000", True),
        ("012000", "0110000", False),
        ("012010", "0110000", False),
        ("0410000", "0410001", True),
        ("0410001", "0410002", False),
        ("0410001", "0410100", True),
        ("040021", "0410000", True),
        ("1410000", "1410011", True),
        ("1410011", "1410012", False),
        ("140011", "1410011", True),
        ("1410000", "1411800", True),
        ("1410000", "1413100", False),
        ("1413000", "1413100", True),
        ("3410000", "3410200", True),
        ("3410100", "3410200", False),
        ("1310100", "1310300", False),
    ],
)
def test_places_overlap_in_both_directions(table, one, other, shared_ground):
    assert table.overlap(one, other) is table.overlap(other, one) is shared_ground


@pytest.mark.parametrize(
    ("sub_area", "city"), [("180020", "1820100"), ("140012", "1410011"), ("040021", "0410001")]
)
def test_only_the_table_can_rule_a_city_out_of_a_sub_area(sub_area, city):
    assert (TABLE.overlap(sub_area, city), BUILTIN.overlap(sub_area, city)) == (False, True)


def test_codes_newer_than_the_table_get_the_benefit_of_the_doubt():
    assert TABLE.overlap("0410001", "0410011")
    assert TABLE.overlap("180020", "1829900")
    assert TABLE.overlap("180019", "1820100")
    assert not TABLE.overlap("180029", "1820100")


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"<html>",
        b"[]",
        b"{}",
        AREA_JSON[:-40],
        json.dumps(json.loads(AREA_JSON) | {"class20s": {}}).encode(),
    ],
    ids=["empty", "html", "list", "object", "cut short", "no municipalities"],
)
def test_anything_but_an_area_table_is_refused(data):
    with pytest.raises(AreaTableError, match="not JMA's area table"):
        AreaTable.from_json(data)


def test_every_ward_in_earthquake_telegrams_belongs_to_a_city_in_jmas_table(shared):
    table = AreaTable.from_json((shared / "tables/area.json").read_bytes())
    with (shared / "tables/earthquake-regions.csv").open(encoding="utf-8") as file:
        wards = [row for row in csv.DictReader(file) if row["municipality"].endswith("区")]
    assert len(wards) > 190
    for ward in wards:
        part = table.name(table.parts(ward["municipality_code"])[0], "ja")
        assert part[:1] in ward["municipality"], ward
