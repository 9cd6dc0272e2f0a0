"""Rebuilds the tables in handlers/places from JMA's and Japan Post's files. See docs/place-rules.md."""

import argparse
import csv
import io
import re
import sys
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from pathlib import Path

from python_calamine import CalamineWorkbook

from handlers.japan import PREFECTURES
from handlers.places import Town
from handlers.places import __file__ as package
from scripts.romaji import english_name

Row = list[str]

# JMA lists them on a coast, but has no warning area for them.
_NORTHERN_TERRITORIES = ("色丹村", "国後泊村", "留夜別村", "留別村", "紗那村", "蘂取村")
_NO_SINGLE_VOLCANO = "9"


class SourceError(Exception):
    """A file is not laid out as this script expects."""


class _CodeTables:
    """JMA's archive of workbooks."""

    def __init__(self, path: Path) -> None:
        with zipfile.ZipFile(path, metadata_encoding="cp932") as archive:
            self._books = {name: archive.read(name) for name in archive.namelist() if ".xls" in name}

    def rows(self, book: str, sheet: str, digits: int) -> list[Row]:
        """Those that begin with a code, which leaves out titles and headings."""
        for data in (data for name, data in self._books.items() if book in name):
            workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
            for title in (title for title in workbook.sheet_names if title.startswith(sheet)):
                rows = [list(map(_text, row)) for row in workbook.get_sheet_by_name(title).to_python()]
                if found := [[row[0].zfill(digits), *row[1:]] for row in rows if row and row[0].isdecimal()]:
                    return found
        raise SourceError(f"the code tables have no workbook {book} with codes in a sheet {sheet}")


def _text(cell: object) -> str:
    return f"{cell:.0f}" if isinstance(cell, float) else str(cell).strip()


def _csv(path: Path) -> list[Row]:
    data = path.read_bytes()
    try:
        text = data.decode("utf-8-sig")
    except UnicodeError:
        text = data.decode("cp932")
    return [row for row in csv.reader(io.StringIO(text, newline="")) if row]


def _warning_areas(listed: list[Row], larger: list[Row]) -> dict[str, Town]:
    subdivisions = {row[0]: row[2].zfill(6) for row in larger}
    return {
        code: Town(code, name, kana, group=group.zfill(6), subdivision=subdivisions[group.zfill(6)])
        for code, _, name, kana, group, warned, *_ in listed
        if warned == "1"
    }


def _add_wholes_and_wards(towns: dict[str, Town], listed: list[Row], post: list[Row]) -> None:
    written = {f"{row[0]}00": row[7] for row in post}
    wards = {code: name for code, name in written.items() if re.fullmatch(".+市.+区", name)}
    for code, name in wards.items():
        towns.setdefault(code, Town(code, name))
    # Only volcano telegrams name a split municipality, and with its prefecture.
    for code, *_, name, kana in (row[:17] for row in listed):
        prefecture = PREFECTURES[code[:2]]
        name, kana = name.removeprefix(prefecture.name), kana.removeprefix(prefecture.kana)
        has_wards = any(ward[:3] == code[:3] and wards[ward].startswith(name) for ward in wards)
        if name and code not in towns and (code in written or has_wards):
            towns[code] = Town(code, name, kana)
    for code, name in written.items():
        if code not in towns or not name.endswith(towns[code].name):
            raise SourceError(f"JMA's list does not have Japan Post's {name} ({code[:5]})")
        towns[code] = towns[code]._replace(district=name.removesuffix(towns[code].name))
    for code, extent, *_ in listed:
        if code in towns and towns[code].group and code not in wards:
            city, _, named = extent.removeprefix(PREFECTURES[code[:2]].name).partition("のうち")
            names = {city + ward for ward in re.split("、|及び", named)}
            inside = [ward for ward, name in wards.items() if ward[:2] == code[:2] and name in names]
            # Anything but a plain list of wards may cut through one.
            for ward in inside if len(inside) == len(names) else ():
                towns[ward] = towns[ward]._replace(part=code)


def _whole_of(code: str, towns: dict[str, Town]) -> str:
    cities = (c for c, town in towns.items() if c[:3] == code[:3] and re.fullmatch(".+市", town.name))
    if code[2] == "1" and (city := max((c for c in cities if c <= code and c[5:] == "00"), default="")):
        return city
    return f"{code[:5]}00"


def _add_coasts(
    towns: dict[str, Town], wholes: dict[str, str], rows: list[Row], codes: dict[str, str]
) -> None:
    """The table has names only, some with a word before or after: 茨城鹿嶋市, 洲本市西部沿岸."""
    coast = ""
    for first, where, cell in ([re.sub(r"\s", "", text) for text in row[:3]] for row in rows):
        prefecture = next((code for code, place in PREFECTURES.items() if where.startswith(place.name)), "")
        if not prefecture:
            continue
        coast = first or coast
        nearby = [code for code in sorted(towns) if code.startswith(prefecture)]
        for name in set(re.sub("（.*?）", "", cell).split("、")) - {"", *_NORTHERN_TERRITORIES}:
            fitting = [code for code in nearby if towns[code].name in name]
            if not fitting or coast not in codes:
                raise SourceError(f"JMA's code tables do not have {name} on the coast {coast}")
            best = max(fitting, key=lambda code: len(towns[code].name))
            for code in nearby:
                if towns[code].group and best in (code, wholes[code]):
                    towns[code] = towns[code]._replace(coasts=(*towns[code].coasts, codes[coast]))


def _town_line(town: Town) -> str:
    return "|".join(cell if isinstance(cell, str) else " ".join(sorted(set(cell))) for cell in town)


def _postal_lines(owners: Iterable[tuple[str, str]]) -> Iterator[str]:
    """A line for each first three digits, with the runs of codes that belong to one place."""
    places: dict[str, set[str]] = {}
    for code, owner in owners:
        places.setdefault(code, set()).add(owner)
    for prefix, codes in groupby(sorted(places), key=lambda code: code[:3]):
        runs = []
        for shared, run in groupby(codes, key=lambda code: places[code]):
            ends = [code[3:] for code in run]
            # The numbers between two shared codes are no reason to alarm several places.
            spans = ends if len(shared) > 1 or len(ends) == 1 else [f"{ends[0]}-{ends[-1]}"]
            runs += [f"{span}:{','.join(sorted(shared))}" for span in spans]
        yield " ".join((prefix, *runs))


def build(given: argparse.Namespace) -> dict[str, list[str]]:
    """The lines of each file."""
    jma, post = _CodeTables(given.code_tables), _csv(given.addresses)
    cities, seismic = "AreaInformationCity", "地震火山関連コード表"
    listed = jma.rows(cities, cities, 7)
    towns = _warning_areas(listed, jma.rows(cities, "AreaForecastLocalM（関係表　警報", 6))
    _add_wholes_and_wards(towns, listed, post)
    wholes = {code: _whole_of(code, towns) for code in towns}
    stations, coasts = jma.rows(seismic, "24", 3), jma.rows(seismic, "31", 3)
    for row in stations:
        code = row[3].zfill(7)
        towns[code] = towns[code]._replace(region=row[0])
    # A group of coasts comes after the coast that has the same name.
    _add_coasts(towns, wholes, _csv(given.coasts), {row[1]: row[0] for row in reversed(coasts)})
    for code, town in towns.items():
        whole = towns[wholes[code]]
        towns[code] = town._replace(english=english_name(town.name, town.kana, whole.name, whole.kana))

    inhabited = {coast for town in towns.values() for coast in town.coasts}
    features = {
        "coast": [row for row in coasts if row[0] in inhabited],
        "region": stations,
        "river": jma.rows("AreaFloodForecast", "AreaFloodForecast", 12),
        "volcano": [row for row in jma.rows(seismic, "82", 3) if row[0][0] != _NO_SINGLE_VOLCANO],
    }
    owners = [(row[2], row[0]) for row in post] + [(row[7], row[0]) for row in _csv(given.offices)]
    by_jma = f"# 出典：気象庁 (Japan Meteorological Agency), code tables of {given.jma_date}"
    by_post = f"# 出典：日本郵便 (Japan Post), postal codes of {given.post_date:%Y-%m}"
    return {
        "towns": [
            f"{by_jma}, coastal municipalities of {given.coasts_date}",
            by_post,
            "# code|name|kana|English, from the kana|group|subdivision|district|region|coasts|part",
            *(_town_line(town) for _, town in sorted(towns.items())),
        ],
        "features": [
            by_jma,
            "# kind|code|name|kana",
            *sorted({"|".join((kind, *row[:3])) for kind, rows in features.items() for row in rows}),
        ],
        "postal": [
            by_post,
            "# first three digits, then runs: first-last:local-government codes",
            *_postal_lines((code, owner) for code, owner in owners if f"{owner}00" in towns),
            "# the real codes that are also JMA's code for a place",
            " ".join(("jma", *sorted(towns.keys() & {code for code, _ in owners}))),
        ],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--code-tables", type=Path, required=True, help="JMA's 個別コード表, a zip file")
    parser.add_argument("--coasts", type=Path, required=True, help="JMA's coastal municipalities, as CSV")
    parser.add_argument("--addresses", type=Path, required=True, help="Japan Post's utf_ken_all.csv")
    parser.add_argument("--offices", type=Path, required=True, help="Japan Post's JIGYOSYO.CSV")
    for name in ("jma", "coasts", "post"):
        parser.add_argument(f"--{name}-date", type=date.fromisoformat, required=True, metavar="YYYY-MM-DD")
    parser.add_argument("--out", type=Path, default=Path(package).parent)
    given = parser.parse_args()
    try:
        files = build(given)
    except KeyError as error:
        sys.exit(f"one table uses the code {error}, which another lacks; nothing was written")
    except (SourceError, OSError, zipfile.BadZipFile) as error:
        sys.exit(f"{error}; nothing was written")
    for name, lines in files.items():
        (given.out / f"{name}.txt").write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
