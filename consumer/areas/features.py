"""The names of what is not a place on land: seas, tsunami coasts, rivers and volcanoes."""

import re

from consumer.areas.names import spelling
from handlers.marine import SEAS
from handlers.model import Product

COASTS = {
    "100": "北海道太平洋沿岸東部", "101": "北海道太平洋沿岸中部", "102": "北海道太平洋沿岸西部",
    "110": "北海道日本海沿岸北部", "111": "北海道日本海沿岸南部", "120": "オホーツク海沿岸",
    "200": "青森県日本海沿岸", "201": "青森県太平洋沿岸", "202": "陸奥湾",
    "310": "千葉県九十九里・外房", "311": "千葉県内房", "312": "東京湾内湾",
    "320": "伊豆諸島", "330": "相模湾・三浦半島", "340": "新潟県上中下越",
    "390": "愛知県外海", "391": "伊勢・三河湾", "521": "兵庫県瀬戸内海沿岸",
    "522": "淡路島南部", "550": "島根県出雲・石見", "600": "愛媛県宇和海沿岸",
    "601": "愛媛県瀬戸内海沿岸", "700": "山口県日本海沿岸", "701": "山口県瀬戸内海沿岸",
    "710": "福岡県瀬戸内海沿岸", "711": "福岡県日本海沿岸", "712": "有明・八代海",
    "730": "長崎県西方", "740": "熊本県天草灘沿岸", "750": "大分県瀬戸内海沿岸",
    "751": "大分県豊後水道沿岸", "770": "鹿児島県東部", "772": "奄美群島・トカラ列島",
    "773": "鹿児島県西部", "802": "宮古島・八重山地方",
}  # fmt: skip
"""Only those that are not also the name of a place, which gets its tsunami warnings anyway."""

_ALSO_ON_LAND = ("9330",)
"""小笠原諸島 means the islands; their waters go by the code."""

COAST_CODES = {spelling(name): code for code, name in COASTS.items()}
SEA_CODES = {code: code for code in SEAS} | {
    spelling(name): code for code, sea in SEAS.items() if code not in _ALSO_ON_LAND for name in sea if name
}

_RIVER = re.compile(r".+(川|放水路)([上中下]+流部?)?")
_VOLCANO = re.compile(r".+(山|岳|火山群)|霧島山.+")
_OTHER_VOLCANOES = spelling(
    "摩周|アトサヌプリ|倶多楽|ニセコ|渡島大島|十和田|八幡平|鳴子|肘折|沼沢|弥陀ヶ原|伊豆大島|利島|新島|神津島|"
    "三宅島|御蔵島|八丈島|青ヶ島|ベヨネース列岩|須美寿島|伊豆鳥島|孀婦岩|西之島|噴火浅根|硫黄島|北福徳堆|"
    "福徳岡ノ場|米丸・住吉池|若尊|桜島|池田・山川|薩摩硫黄島|口永良部島|口之島|中之島|諏訪之瀬島|硫黄鳥島"
).split("|")


def looks_like(name: str) -> Product | None:
    """Whether a spelling is plainly a river's or a volcano's. Neither is in a table that keiho has."""
    if name in _OTHER_VOLCANOES or _VOLCANO.fullmatch(name):
        return Product.VOLCANO
    return Product.RIVER if _RIVER.fullmatch(name) else None
