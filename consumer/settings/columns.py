"""Finds the header of a list of sites, and reads a site from the columns under it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

_OWN = "(店|店舗|拠点|施設|事業所|営業所|学校|現場|物件)の?"
"""Beside 本社住所, the site's own address is 店舗住所."""
# For each role the usual headings, best first.
_USUAL = {
    "label": (
        "店舗名|拠点名|名称|name",
        "(店|施設|事業所|営業所|学校|校|園|現場|倉庫|工場|物件|店舗|拠点)(名|名称)|(site|store|shop|branch)name|label",
        ".*(店|店舗|拠点|施設|事業所|営業所|学校)(名|名称)|名前|ラベル|店舗|拠点|施設|事業所|site|store|shop",
    ),
    "postal": (
        "〒|〒?郵便番号|〒番号|(postal|post|zip)code|zip|postal",
        f"{_OWN}(郵便番号|〒)1?",
        ".*郵便.*|.*〒.*",
    ),
    "prefecture": ("都道府県名?|県名?|prefecture",),
    "city": ("(市区?町村|区市町村|市区郡|市町?)名?|city|municipality",),
    "address": ("(住所|所在地|address)1?", f"{_OWN}(住所|所在地)1?", ".*(住所|所在地)1?|場所|place|location"),
}
_CONTINUED = re.compile("(住所|所在地|address)[2-4]|町名?・?番地.*|町域.*|町名|番地.*")
_READING = re.compile("カナ|かな|ガナ|がな|よみ|ヨミ|読み|kana")
_ORNAMENT = re.compile(r"(?<=.)(\(.*\)|【.*】|\[.*\])|[*※:_-]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u200b-\u200f\u202a-\u202e\u2066-\u2069\ufeff]")
_NOTHING = re.compile(r"[-‐―ー−—ｰ/]*|なし|不明|#?n/a", re.IGNORECASE)
_POSTAL = re.compile(r"([0-9]{3})[-‐‑‒–—―ー−]([0-9]{4})|([0-9]{5,7})(?:\.0+)?")
_PREFECTURE = re.compile(
    r"(?:〒? *[0-9-]{7,8} *)?(?:北海道|東京都|京都府|大阪府|\w{2}県|神奈川県|和歌山県|鹿児島県)"
)


def clean(cell: str) -> str:
    """One line of plain text."""
    return " ".join((cell if cell.isprintable() else _UNPRINTABLE.sub(" ", cell)).split())


@lru_cache(maxsize=1024)
def heading(text: str) -> str:
    """One spelling for a heading, whatever its case, width and spaces."""
    return "".join(unicodedata.normalize("NFKC", clean(text)).casefold().split())


def _usual(name: str, role: str) -> int | None:
    """How unusual a heading is for that role, if it fits at all."""
    plain = "" if _READING.search(name) else _ORNAMENT.sub("", name)
    return next((rank for rank, usual in enumerate(_USUAL[role]) if re.fullmatch(usual, plain)), None)


@dataclass(frozen=True)
class Columns:
    headings: Sequence[str]
    label: Sequence[int]
    postal: Sequence[int]
    place: Sequence[int]
    """From the largest area to the smallest."""

    @property
    def score(self) -> int:
        return len(self.label) + len(self.postal) + len(self.place) if self.postal or self.place else 0

    def site(self, cells: Sequence[str]) -> tuple[str, str, str]:
        """The label, postal code and address."""
        label = " ".join(filter(None, (cells[column] for column in self.label)))
        halves = [_given(cells[column]) for column in self.postal]
        if len(halves) == 2 and all(map(str.isdecimal, halves)):
            halves[1] = halves[1].zfill(4)
        address = ""
        for part in filter(None, (_given(cells[column]) for column in self.place)):
            address = _followed_by(address, part)
        return label, _postal_code("".join(halves)), address


def find_columns(cells: Sequence[str], label: Sequence[str], place: Sequence[str]) -> Columns:
    """Takes a row for the header. `label` and `place` are the user's own headings, if any."""
    names = [heading(cell[:100]) for cell in cells]

    def usual(role: str) -> list[int]:
        fits = [
            (rank, column) for column, name in enumerate(names) if (rank := _usual(name, role)) is not None
        ]
        return [min(fits)[1]] if fits else []

    def named(wanted: Sequence[str]) -> list[int]:
        return [names.index(name) for name in map(heading, wanted) if name in names]

    if place:
        postal = [column for column in named(place) if _usual(names[column], "postal") is not None]
        places = [column for column in named(place) if column not in postal]
    else:
        places = usual("prefecture") + usual("city") + usual("address")
        postal = [column for column in usual("postal") if column not in places]
        postal += named([names[column][:-1] + "2" for column in postal if names[column].endswith("1")])
        places += [n for n, name in enumerate(names) if places and _CONTINUED.fullmatch(name)]
    return Columns(names, named(label) if label else usual("label"), postal, places)


def _given(cell: str) -> str:
    plain = unicodedata.normalize("NFKC", cell)
    return "" if _NOTHING.fullmatch(plain) else plain


def _followed_by(larger: str, smaller: str) -> str:
    """An address column often repeats the prefecture or the city."""
    if not larger or (_PREFECTURE.match(smaller) and all(part in smaller for part in larger.split(" "))):
        return smaller
    *before, last = larger.split(" ")
    return " ".join([*before, smaller] if smaller.startswith(last) else [larger, smaller])


def _postal_code(text: str) -> str:
    """A spreadsheet makes a number of it, and drops its leading zeros."""
    if not (match := _POSTAL.fullmatch(re.sub("""[〒 ,'"=]""", "", text))):
        return text
    digits = match[3].zfill(7) if match[3] else match[1] + match[2]
    return f"{digits[:3]}-{digits[3:]}"
