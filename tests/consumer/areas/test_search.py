import pytest

from consumer.areas.search import search
from consumer.routing.resolve import resolve
from tests.support.areas import TABLE


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("福井", [("18", "prefecture"), ("1820100", "municipality")]),
        ("センダイ", [("0410000", "municipality"), ("0410001", "municipality"), ("0410002", "municipality")]),
        ("18001", [("180010", "sub_area"), ("180011", "sub_area")]),
        ("182010", [("1820100", "municipality")]),
        ("tokachi", [("014030", "forecast_area")]),
        ("台湾", [("9130", "sea")]),
        ("東京湾", [("312", "tsunami_coast")]),
    ],
)
def test_search_finds_names_and_codes_that_a_route_accepts(query, found):
    matches, _ = search(query, TABLE)
    assert [(match.code, match.type) for match in matches] == found
    assert not any(resolve(text, TABLE).problem for match in matches for text in (match.name, match.code))
