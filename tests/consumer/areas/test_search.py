import pytest

from consumer.areas.search import search
from consumer.routing.resolve import resolve
from tests.support.areas import TABLE


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("福井", [("18", "prefecture"), ("1820100", "municipality"), ("370", "tsunami_coast")]),
        ("センダイシト", [("0410001", "municipality")]),
        ("〒910-0005", [("1820100", "municipality")]),
        ("1510053", [("1311300", "municipality")]),
        ("0121100", [("0121100", "municipality"), ("0546300", "municipality")]),
        ("012-1100", [("0546300", "municipality")]),
        ("福井県福井市大手3-10-1", [("1820100", "municipality")]),
        ("名古屋市中村区", [("2310500", "ward")]),
        ("関西", [(str(code), "prefecture") for code in range(25, 31)]),
        ("多摩川", [("830305000100", "river")]),
        ("さくらじま", [("506", "volcano")]),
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


def test_a_city_comes_with_its_parts_coasts_and_earthquake_region():
    city = search("横浜市", TABLE)[0][0]
    found = [[area.name for area in areas] for areas in (city.parts, city.coasts, city.earthquake_regions)]
    assert found == [["横浜市北部", "横浜市南部"], ["東京湾内湾"], ["神奈川県東部"]]


def test_a_mistyped_river_gets_suggestions():
    matches, similar = search("多磨川", TABLE)
    assert (matches, "多摩川" in similar) == ([], True)
