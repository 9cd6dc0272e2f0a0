import json
from datetime import UTC, datetime

import pytest

from handlers.elements import TelegramError
from handlers.japan import FORECAST_AREAS, forecast_area_of
from handlers.registry import UnhandledTypeError, identify, read
from handlers.telegram import MAX_BYTES, MAX_NODES
from tests.support.weather import rain

GOOD = rain(datetime(2026, 8, 30, tzinfo=UTC), "43")


def stuffed(filling, encoding="UTF-8"):
    text = GOOD.data.decode().replace("UTF-8", encoding).replace("</Report>", f"{filling}</Report>")
    return text.encode(encoding)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b"", "empty"),
        (lambda: GOOD.data[:700], "not well-formed"),
        (lambda: b"<html><body>503", "an HTML page"),
        (lambda: b"<Error/>", "not a JMA telegram"),
        (lambda: b" " * (MAX_BYTES + 1), "larger than 32 MB"),
        (lambda: b"<Report>" + b"<a/>" * MAX_NODES + b"</Report>", "1,000,000 nodes"),
        (lambda: stuffed('<a b="" c="" d=""/>' * 110_000), "nodes"),
        (lambda: stuffed('<a xmlns:b="u" xmlns:c="u"/>' * 150_000), "nodes"),
        (lambda: stuffed("x<?a?>x<!---->" * 300_000), "nodes"),
        (lambda: stuffed("&#48;" * 6_000_000 + "<a/>" * 250_000), "nodes"),
        (lambda: stuffed("<a/>x" * 600_000, "UTF-16"), "nodes"),
        (lambda: stuffed("<a/>x" * 600_000, "UTF-16-BE"), "nodes"),
        (lambda: stuffed("", "UTF-7").replace(b"<Head", b"+ADw-a/>x" * 600_000 + b"<Head", 1), "nodes"),
        (lambda: stuffed(" " * (MAX_BYTES // 2), "Shift_JIS"), "not in UTF-8"),
        (lambda: GOOD.data.replace(b"UTF-8", b"punycode"), "cannot be read as punycode"),
        (lambda: GOOD.data.replace(b"UTF-8", b"runes"), "cannot be read as runes"),
        (lambda: b"<a>" * 300 + b"</a>" * 300, "depth"),
        (lambda: GOOD.data.replace("通常".encode(), b"?"), "Control/Status"),
        (lambda: GOOD.data.replace(b"2026-08-30T00:00:00Z", b"soon"), "not a time"),
    ],
)
def test_unreadable_telegram_gives_its_cause(make, cause):
    with pytest.raises(TelegramError, match=cause):
        read(make(), GOOD.name)


def test_entities_are_never_read(tmp_path):
    (tmp_path / "private").write_text("private words")
    doctype = f'<!DOCTYPE Report [<!ENTITY file SYSTEM "{(tmp_path / "private").as_uri()}">]><Report'
    data = GOOD.data.replace(b"<Report", doctype.encode(), 1).replace(b"<Text>", b"<Text>&file;")
    with pytest.raises(TelegramError, match="DOCTYPE"):
        read(data, GOOD.name)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("https://host/data/20260728094549_0_VXSE53_270000.xml", ("VXSE53", "270000")),
        ("20260813110137_VPWW55_chiba.xml", ("VPWW55", "")),
        (r"C:\VPWW56\16_08_01_VXKOii.xml", ("VXKOii", "")),
        ("VPWW55/telegram.xml", ("", "")),
    ],
)
def test_code_comes_from_the_file_name_alone(name, expected):
    assert identify(name) == expected


@pytest.mark.parametrize("name", ["", "saved.xml", "x_VPWW56_180000.xml", "x_VPWS50_010000.xml"])
def test_unnamed_or_misnamed_telegram_is_read_by_its_title(name):
    assert read(GOOD.data, name).report == read(GOOD.data, GOOD.name).report


def test_type_without_a_handler_is_told_apart_from_an_unreadable_one():
    with pytest.raises(UnhandledTypeError, match="VPFD51"):
        read(GOOD.data, "x_VPFD51_130000.xml")


@pytest.mark.parametrize(
    ("code", "area"),
    [
        ("1820100", "180000"),
        ("0121400", "011000"),
        ("0120700", "014030"),
        ("4622200", "460040"),
        ("474010", "474000"),
    ],
)
def test_forecast_area_of_a_code(code, area):
    assert forecast_area_of(code) == area


def test_forecast_areas_agree_with_jmas_table(shared):
    table = json.loads((shared / "tables" / "area.json").read_text())
    assert set(FORECAST_AREAS) == set(table["offices"])
    for code, town in table["class20s"].items():
        district = table["class15s"][town["parent"]]["parent"]
        office = table["class10s"][district]["parent"]
        assert {forecast_area_of(each) for each in (code, town["parent"], district)} == {office}
