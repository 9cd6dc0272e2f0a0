"""docs/telegrams.md must say what the registry does, and leave no known type out."""

import re
from pathlib import Path

from handlers.registry import registry

DOCS = Path(__file__).resolve().parents[1] / "docs"
ROWS = [
    [cell.strip() for cell in line.strip("|").split("|")]
    for line in (DOCS / "telegrams.md").read_text("utf-8").splitlines()
    if line.startswith("| V")
]


def codes_in(cell):
    """VXKO50–89 stands for forty codes."""
    return [
        f"{letters}{number:02}"
        for letters, first, last in re.findall(r"([A-Z]{4})(\d\d)(?:–(\d\d))?", cell)
        for number in range(int(first), int(last or first) + 1)
    ]


LISTED = [code for row in ROWS for code in codes_in(row[0])]
HANDLED = {code: row[3] for row in ROWS if row[2].startswith("handled") for code in codes_in(row[0])}


def test_no_code_is_listed_twice():
    assert len(LISTED) == len(set(LISTED))


def test_the_handled_codes_are_those_of_the_registry():
    assert HANDLED.keys() == registry().keys()


def test_each_handled_code_names_its_products_and_links_to_a_page():
    for code, handler in registry().items():
        assert set(re.findall(r"`(\w+)`", HANDLED[code])) == set(handler.products), code
        assert (DOCS / re.search(r"\]\((.+?)\)", HANDLED[code])[1]).is_file(), code


def test_every_code_in_the_reference_files_is_listed(shared):
    names = [path.name for path in shared.glob("telegrams/*/*")]
    feeds = [path.read_text("utf-8") for path in shared.glob("feeds/*") if path.suffix in (".xml", ".tsv")]
    found = set(re.findall(r"_([A-Z]{4}(?:\d\d|ii))[_.]", "\n".join(names + feeds)))
    # A sample's "ii" stands for any two digits.
    known = {*LISTED, *(f"{code[:4]}ii" for code in LISTED)}
    assert found and found - known == set()
