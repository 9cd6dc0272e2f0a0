"""Rows as a CSV file that Excel opens."""

import csv
import io
import unicodedata
from collections.abc import Iterable


def as_csv(rows: Iterable[Iterable[str]]) -> bytes:
    """With a byte-order mark, without which Excel reads Shift_JIS."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def _as_text(cell: str) -> str:
    """Japanese Excel begins a formula at the full-width signs too."""
    is_formula = unicodedata.normalize("NFKC", cell).lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
