"""The built-in tables are written out as their publishers lay them out, and built again."""

import csv
import io
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from handlers import places
from handlers.japan import PREFECTURES

BUILT_IN = Path(places.__file__).parent
TOWNS = places.towns()


def listed(town):
    prefecture, whole = PREFECTURES[town.code[:2]], TOWNS[places.municipality_of(town.code)]
    wards = [
        ward.name.removeprefix(whole.name) for ward in places.members(town.code) if ward.part == town.code
    ]
    extent = prefecture.name + whole.name + (f"のうち{'、'.join(wards[1:])}及び{wards[0]}" if wards else "")
    own = (town.name, town.kana, town.group, 1) if town.group else ("", "", "", 0)
    volcanic = (prefecture.name + town.name, prefecture.kana + town.kana) if town == whole else ("", "")
    return town.code, extent.replace("のうち及び", "のうち"), *own, *[0] * 7, "", "", *volcanic, "", ""


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in (["コード表"], ["@code", "@name"], *rows):
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def coast_rows():
    yield "津波予報区", "都道府県", "市町村"
    for coast in places.coasts().values():
        for number, code in enumerate(sorted(coast.towns)):
            whole = places.municipality_of(code)
            name = TOWNS[whole if coast.towns >= set(places.parts_of(whole)) else code].name
            yield (
                "" if number else coast.name,
                PREFECTURES[code[:2]].name,
                f"地方{name}（岬の東、西）、色丹村",
            )


def postal_rows():
    for code in filter(places.is_also_postal, TOWNS):
        yield from ((owner[:5], code) for owner in places.at_postal_code(code))
    for line in (BUILT_IN / "postal.txt").read_text(encoding="utf-8").splitlines()[2:-2]:
        for span, _, owners in (run.partition(":") for run in line.split()[1:]):
            yield from ((o, line[:3] + end) for o in owners.split(",") for end in span.split("-"))


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    larger = {(town.group, "名", town.subdivision, "名") for town in TOWNS.values() if town.group}
    books = {
        "AreaInformationCity-AreaForecastLocalM.xlsx": {
            "AreaInformationCity": map(listed, TOWNS.values()),
            "AreaForecastLocalM（関係表　警報・注意報": larger,
        },
        "AreaFloodForecast.xlsx": {"AreaFloodForecast": (river[:3] for river in places.rivers().values())},
        "地震火山関連コード表.xlsx": {
            "24": ((*region[:3], int(code)) for region in places.regions().values() for code in region.towns),
            "31": (*(coast[:3] for coast in places.coasts().values()), ("191", "北海道太平洋沿岸", "")),
            "82 ": (*(volcano[:3] for volcano in places.volcanoes().values()), ("900", "全国の活火山", "")),
        },
    }
    with zipfile.ZipFile(folder / "code-tables", "w") as archive:
        for name, sheets in books.items():
            archive.writestr(f"jmaxml/{name}", workbook(**sheets))
    *addresses, office = postal_rows()
    written = {code[:5]: town.district + town.name for code, town in TOWNS.items() if code.endswith("00")}
    files = {
        "coasts": (coast_rows(), "cp932"),
        "addresses": (((o, "", code, "", "", "", "", written[o]) for o, code in addresses), "utf-8"),
        "offices": ([(office[0], *"事業所の名前", office[1])], "cp932"),
    }
    for name, (rows, encoding) in files.items():
        with (folder / name).open("w", encoding=encoding, newline="") as file:
            csv.writer(file).writerows(rows)
    return {f"--{name}": folder / name for name in ("code-tables", *files)}


def build(sources, out):
    dates = {"--jma-date": "2026-07-23", "--coasts-date": "2026-03-26", "--post-date": "2026-12-01"}
    options = [str(word) for option in (sources | dates | {"--out": out}).items() for word in option]
    command = [sys.executable, "-m", "scripts.build_places", *options]
    return subprocess.run(command, cwd=BUILT_IN.parents[1], capture_output=True, text=True)


def facts(path):
    return [line for line in path.read_text(encoding="utf-8").splitlines() if line[0] != "#"]


def test_the_script_builds_the_tables_that_ship(sources, tmp_path):
    assert build(sources, tmp_path).stderr == ""
    shipped = sorted(BUILT_IN.glob("*.txt"))
    assert [facts(tmp_path / path.name) for path in shipped] == list(map(facts, shipped))
    assert all((tmp_path / path.name).read_text(encoding="utf-8").startswith("# 出典：") for path in shipped)
    assert sum(path.stat().st_size for path in shipped) < 500_000


def test_sources_that_disagree_are_named_and_nothing_is_written(sources, tmp_path):
    newer = tmp_path / "newer.csv"
    newer.write_text("18299,,9100005,,,,福井県,新設市\n", encoding="utf-8")
    result = build(sources | {"--addresses": newer}, tmp_path)
    assert (result.returncode, list(tmp_path.glob("*.txt"))) == (1, [])
    assert "新設市 (18299)" in result.stderr
