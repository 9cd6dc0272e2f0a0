"""The built-in tables against the reference tables, row by row."""

import csv

from handlers import places


def rows(shared, name):
    with (shared / "tables" / f"{name}.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_the_tables_are_whole():
    towns = places.towns()
    areas = [code for code, town in towns.items() if town.group]
    cities = set(map(places.municipality_of, towns))
    assert (len(areas), len(cities), sum(map(bool, map(places.parts_of, cities)))) == (1805, 1741, 42)
    features = places.coasts(), places.regions(), places.rivers(), places.volcanoes()
    assert list(map(len, features)) == [66, 188, 338, 117]
    assert [code for code in towns if not places.regions_of(code)] == []


def test_parts_are_grouped_neither_by_name_nor_by_prefix():
    assert places.parts_of("2020100") == ("2020111", "2020112")
    assert "2810900" in places.parts_of("2810000")
    assert places.parts_of("1820100") == places.parts_of("1410011") == ()
    assert places.warning_areas("1410100") == ("1410011",)
    assert places.warning_areas("0410100") == ("0410001", "0410002")


def test_every_warning_area_is_as_jma_lists_it(shared):
    for row in rows(shared, "municipalities"):
        code, town = row["code"], places.towns()[row["code"]]
        listed = row["name"], row["kana"], row["group_code"], row["subdivision_code"]
        assert (town.name, town.kana, town.group, town.subdivision) == listed
        whole = places.towns()[places.municipality_of(code)]
        assert (whole.code[:5], whole.name) == (
            row["parent_jis"] or code[:5],
            row["parent_name"] or town.name,
        )
        for ward in filter(None, row["wards"].split(",")):
            assert places.warning_areas(f"{ward}00") == (code,)


def test_every_coast_and_region_has_the_towns_that_jma_lists(shared):
    for features, name, key in (
        (places.coasts(), "tsunami-coasts", "tsunami"),
        (places.regions(), "quake-regions", "region"),
    ):
        listed = {(row[f"{key}_code"], row[f"{key}_name"], row["code"]) for row in rows(shared, name)}
        assert {(each.code, each.name, town) for each in features.values() for town in each.towns} == listed


def test_every_postal_range_leads_to_japan_posts_municipalities(shared):
    for row in rows(shared, "postal-codes"):
        owners = tuple(sorted(f"{code}00" for code in row["jis"].split(",")))
        assert places.at_postal_code(row["first"]) == places.at_postal_code(row["last"]) == owners
