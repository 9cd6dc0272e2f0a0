"""Tells from the parts of a heading what its column holds, and whose that is."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from consumer.areas.addresses import locate


class Role(Enum):
    CODE = auto()
    """A local-government code."""
    POSTAL = auto()
    PREFECTURE = auto()
    CITY = auto()
    ADDRESS = auto()
    STREET = auto()
    """What follows the municipality, or follows the first column of an address."""
    LABEL = auto()


class Meaning(NamedTuple):
    role: Role
    rank: int
    """Of two columns with one role, that with the lower rank is used."""


_SITE = "(店|店舗|拠点|施設|事業所|営業所|学校|校|園|現場|倉庫|工場|物件|避難所|避難場所)の?"
_WHERE = "(住所|所在地?|address)"
_CITY = "(市区?町村?|区市町村?|市区郡|市郡区?|郡市区?|区市|市区|city|municipality)"
# The first pattern that matches a whole heading decides.
_PATTERNS = [
    (re.compile(pattern), Meaning(role, rank))
    for role, rank, pattern in (
        (Role.CODE, 0, f".*(団体|自治体|行政区域|jis|{_CITY})(コード|番号|cd|code)"),
        (Role.POSTAL, 0, "〒|〒?郵便番号|〒番号|(postal|post|zip)code|zip|postal"),
        (Role.POSTAL, 1, f"{_SITE}(郵便番号|〒)1?"),
        (Role.POSTAL, 2, ".*(郵便(?!局)|〒|postalcode|postcode|zipcode).*"),
        (Role.CITY, 0, f".*{_CITY}(等|名称?|name)?|(所在)?市名?"),
        (Role.PREFECTURE, 0, f".*(都道府県|都県|府県|prefecture|pref)(名称?|name)?|{_WHERE}?県名?"),
        (Role.ADDRESS, 0, f"(住所|所在地|address)1?|{_WHERE}?連結表記"),
        (Role.ADDRESS, 1, f"{_SITE}{_WHERE}+(1|連結表記)?"),
        (Role.STREET, 0, f".*{_WHERE}[2-4]|.*(町字|町名|町域|町丁目?|大字名?|番地.*|以[下降])|町域.*|street"),
        (Role.ADDRESS, 2, f".*{_WHERE}(1|等|連結表記)?"),
        (Role.ADDRESS, 3, "(設置|所在)?場所|位置|place|location"),
        (Role.LABEL, 0, "店舗名|拠点名|名称|name"),
        (Role.LABEL, 1, f"{_SITE}(名|名称)|正式名称|(site|store|shop|branch)name|label"),
        (Role.LABEL, 2, f".*{_SITE}等?の?(名|名称)|名前|ラベル|店舗|拠点|施設|事業所|site|store|shop"),
        (Role.LABEL, 3, ".*(名称|屋号|商号|(所|館|院|機関|ホーム|センター)名)"),
        (Role.LABEL, 4, "(指定)?(緊急)?避難(所|場所|施設)|保育[所園]|幼稚園|学校"),
    )
]
_SOMETHING_ELSE = re.compile("カナ|かな|ガナ|がな|よみ|ヨミ|読み|kana|英語|英字|ローマ字|mail|url|ipaddress")
_OF_ANOTHER = re.compile(
    "法人|本社|本部|本店|会社|設置者|設置主体|運営|経営|開設者|申請者|事業者|営業者|代表|管理者|主たる|請求|送付"
    "|保険者|指定(権者|機関)|管轄|所管|担当|対象|実施地域|提供地域|問い?合|headoffice|billing"
)
_BRACKETED = re.compile(r"(?<=.)(\(.*\)|【.*】|\[.*\])")
_ORNAMENT = re.compile(r"[*※:_\-()【】\[\]]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u200b-\u200f\u202a-\u202e\u2066-\u2069\ufeff]")


def clean(cell: str) -> str:
    """One line of plain text."""
    return " ".join((cell if cell.isprintable() else _UNPRINTABLE.sub(" ", cell)).split())


@lru_cache(maxsize=1024)
def heading(text: str) -> str:
    """One spelling for a heading, whatever its case, width and spaces."""
    return "".join(unicodedata.normalize("NFKC", clean(text)).casefold().split())


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning | None:
    """Brackets may hold the very part that tells, as in 住所(市区町村), or a remark, as in 住所(必須)."""
    # 余市町 is no heading, and 所在市町 is.
    if _SOMETHING_ELSE.search(name) or locate(name).is_town:
        return None
    whole, bare = _ORNAMENT.sub("", name), _ORNAMENT.sub("", _BRACKETED.sub("", name))
    found, without = _matched(whole), _matched(bare)
    if found is None or (without and without.role is not Role.ADDRESS):
        return without
    return found


def _matched(name: str) -> Meaning | None:
    return next((found for pattern, found in _PATTERNS if pattern.fullmatch(name)), None)


def is_of_another(name: str) -> bool:
    """Whether it speaks of someone other than the site: its owner, say, or the authority over it."""
    return bool(_OF_ANOTHER.search(name))


def names_the_site(name: str) -> bool:
    """In public lists a plain 市区町村名 is the publisher's, and 所在地_市区町村 the site's."""
    return bool(re.search(f"{_WHERE}|{_SITE}", name))
