import csv
import io
import tracemalloc
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.settings import text
from consumer.settings.delimited import records
from consumer.settings.load import load_settings
from consumer.settings.model import SitesError
from consumer.settings.sheets import read_sheets

TYPES = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(
    st.lists(st.lists(st.lists(st.sampled_from([*'a福,\t;" \n', "\n" * 12])).map("".join), max_size=4)),
    st.sampled_from(",\t;"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_a_valid_file_is_read_as_pythons_csv_reads_it(rows, delimiter, quoting, ending):
    file = io.StringIO(newline="")
    csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(rows)
    file.seek(0)

    def trimmed(numbered):
        return [(n, [cell.strip(" ") for cell in row]) for n, row in numbered if "".join(row).strip()]

    read = records(text.lines(file.getvalue().encode()), delimiter)
    assert trimmed(read) == trimmed(enumerate(csv.reader(file, delimiter=delimiter), 1))


def test_a_stray_quote_costs_no_other_row_and_a_long_cell_is_one_cell():
    long = "案内\n" * 60_000
    read = records(text.lines(f'"a,1\nb,2\nc,"{long}"\n"d,4\ne,5'.encode()), ",")
    assert [row for _, row in read] == [["a", "1"], ["b", "2"], ["c", long], ["d", "4"], ["e", "5"]]


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "euc_jp"])
def test_the_encoding_is_found_where_japanese_begins_late_and_goes_on_long(encoding):
    content = ("a" * 999 + "\n") * 300 + ("福井県福井市" * 99 + "\n") * 300
    assert "".join(text.lines(content.encode(encoding))) == content


def xlsx(*sheets, strings=(), hidden=()):
    """From the XML of each sheet's rows, since libraries do not write all that a spreadsheet does."""
    listed = "".join(
        f'<sheet name="s{n}" state="{"hidden" if n in hidden else "visible"}" r:id="{n}"/>'
        for n in range(len(sheets))
    )
    links = [f'Id="{n}" Type="{TYPES}/worksheet" Target="s{n}.xml"' for n in range(len(sheets))]
    links.append(f'Id="s" Type="{TYPES}/sharedStrings" Target="/xl/strings.xml"')
    parts = {
        "workbook.xml": f'<workbook xmlns:r="{TYPES}"><sheets>{listed}</sheets></workbook>',
        "_rels/workbook.xml.rels": f"<links>{''.join(f'<Relationship {link}/>' for link in links)}</links>",
        "strings.xml": f"<sst>{''.join(f'<si>{each}</si>' for each in strings)}</sst>",
    }
    parts |= {f"s{n}.xml": f"<sheetData>{rows}</sheetData>" for n, rows in enumerate(sheets)}
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(f"xl/{name}", content)
    return file.getvalue()


def row(*cells):
    inline = '<c t="inlineStr"><is><t>{}</t></is></c>'
    return f"<row>{''.join(cell if cell.startswith('<') else inline.format(cell) for cell in cells)}</row>"


LIST = row("名称", "住所") + row("甲", "福井市")


@pytest.fixture
def load(routes):
    def load(content, keys=""):
        Path("s").write_bytes(content if isinstance(content, bytes) else content.encode())
        routes(f"sites: {{file: s, {keys}}}")
        return load_settings(Path("k.yaml"))

    return load


def test_cells_are_read_as_a_spreadsheet_shows_them(tmp_path):
    strings = ["<r><t>福井</t></r>\n <r><t>市_x000D_</t></r><rPh><t>フクイ</t></rPh>"]
    cells = '<c r="B3" t="s"><v>0</v></c><c r="C3" s="1"/><c r="D3"><v>6.08611E5</v></c>'
    cells += '<x:c t="str"><x:f>A1</x:f><x:v>a</x:v></x:c>'
    (tmp_path / "s").write_bytes(xlsx(f'<row r="1"/><row r="3">{cells}</row>', strings=strings))
    (sheet,) = read_sheets(tmp_path / "s")
    assert list(sheet.readings[0]) == [(3, ["", "福井市\r", "", "608611", "a"])]


def test_a_row_of_errors_or_of_formulas_without_values_is_reported(load):
    error, unsaved = '<c t="e"><f>A1</f><v>#REF!</v></c>', "<c><f>A1</f><v/></c>"
    empty = '<c t="str"><f>""</f><v></v></c>'
    loaded = load(xlsx(LIST + row(error, error) + row(unsaved, unsaved) + row(empty, empty)))
    assert [fault.text for fault in loaded.site_faults] == [f"s, row {n}: no place is given" for n in (3, 4)]


def test_only_the_sheet_in_use_can_be_too_large(load):
    large = LIST + " " * (65 << 20)
    content = xlsx(large, LIST, hidden=[0])
    assert [area.label for area in load(content).routes[0].areas] == ["甲"]
    with pytest.raises(SitesError, match="unpacks to more than 64 MB"):
        load(content, "sheet: 1")


def filled_down():
    rows = "".join(row(str(n), "福井市", '<c t="s"><v>0</v></c>') for n in range(2000))
    return xlsx(row("名称", "住所", "備考") + rows, strings=[f"<t>{'あ' * 32_000}</t>"])


def wide():
    return ",".join(["住所", *map(str, range(16_383))]) + "".join(f"\n福井市{n}" for n in range(2000))


@pytest.mark.parametrize("build", [filled_down, wide])
def test_memory_follows_the_columns_in_use(load, build):
    content = build()
    load(xlsx(LIST))
    tracemalloc.start()
    try:
        count, peak = len(load(content).routes[0].areas), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 2000 and peak < 90 << 20


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: "名称,住所\n" + "甲,\n" * 1_000_000, "more than 50000 rows"),
        (lambda: "名称,住所\n" + "\n" * 2_000_000, "empty ones included"),
        (lambda: "名称,住所\n" + "a" * 3_000_000, "a line too long"),
        (lambda: "名称,住所\n" + ('a","' + "b" * 999 + "\n") * 2000, "too many quotes"),
        (lambda: xlsx(LIST + "<a>" * 100_000), "is damaged"),
        (lambda: xlsx(LIST + row('<c t="s"><v>7</v></c>')), "is damaged"),
    ],
    ids=["names", "empty rows", "one line", "quotes", "nesting", "no such string"],
)
def test_a_file_that_would_take_too_long_is_refused_with_its_cause(load, build, cause):
    with pytest.raises(SitesError, match=cause):
        load(build())
