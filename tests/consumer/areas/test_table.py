import json

import pytest

from consumer.areas.table import AreaTable, AreaTableError
from tests.support.areas import AREA_JSON, TABLE

BUILTIN = AreaTable.builtin()


def test_the_built_in_table_names_all_but_sub_areas():
    codes = "18", "180000", "010000", "014030", "1820100", "2020112", "180011"
    names = ["福井県", "福井県", "北海道", "十勝地方", "福井市", "長野市鬼無里戸隠", None]
    assert [BUILTIN.name(code, "ja") for code in codes] == names
    assert BUILTIN.name("1410011", "en") == "Northern Yokohama City"


def test_parents_lead_from_a_municipality_to_its_forecast_area_through_what_has_a_name():
    assert [TABLE.parent(code) for code in ("1820100", "180011", "180010", "180000")] == [
        "180011", "180010", "180000", None,
    ]  # fmt: skip
    assert TABLE.children("140011") == ("1410011", "1410012", "1413000")
    assert (BUILTIN.parent("1820100"), len(BUILTIN.children("180000"))) == ("180000", 17)


def test_an_undivided_area_is_not_its_own_parent():
    assert (TABLE.parent("270001"), TABLE.parent("270000")) == ("270000", None)


def test_a_split_city_is_named_as_a_whole_but_is_nobodys_child():
    assert (TABLE.name("0410000", "ja"), TABLE.name("0410000", "en")) == ("仙台市", "Sendai City")
    assert (TABLE.name("3410000", "ja"), TABLE.parent("0410000")) == ("広島市", None)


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
        ("180020", "1820100", False),
        ("140012", "1410011", False),
        ("040021", "0410001", False),
        ("1410100", "1410011", True),
        ("1410100", "1410012", False),
        ("1340000", "1340200", True),
        ("1340000", "130031", True),
        ("1340000", "1338100", False),
    ],
)
def test_places_overlap_in_both_directions(table, one, other, shared_ground):
    assert table.overlap(one, other) is table.overlap(other, one) is shared_ground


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
