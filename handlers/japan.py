"""Prefectures and forecast areas, and which of them an area code lies in."""

from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple


class Place(NamedTuple):
    name: str
    english: str
    kana: str = ""


PREFECTURES = {
    "01": Place("北海道", "Hokkaido", "ほっかいどう"),
    "02": Place("青森県", "Aomori", "あおもりけん"),
    "03": Place("岩手県", "Iwate", "いわてけん"),
    "04": Place("宮城県", "Miyagi", "みやぎけん"),
    "05": Place("秋田県", "Akita", "あきたけん"),
    "06": Place("山形県", "Yamagata", "やまがたけん"),
    "07": Place("福島県", "Fukushima", "ふくしまけん"),
    "08": Place("茨城県", "Ibaraki", "いばらきけん"),
    "09": Place("栃木県", "Tochigi", "とちぎけん"),
    "10": Place("群馬県", "Gunma", "ぐんまけん"),
    "11": Place("埼玉県", "Saitama", "さいたまけん"),
    "12": Place("千葉県", "Chiba", "ちばけん"),
    "13": Place("東京都", "Tokyo", "とうきょうと"),
    "14": Place("神奈川県", "Kanagawa", "かながわけん"),
    "15": Place("新潟県", "Niigata", "にいがたけん"),
    "16": Place("富山県", "Toyama", "とやまけん"),
    "17": Place("石川県", "Ishikawa", "いしかわけん"),
    "18": Place("福井県", "Fukui", "ふくいけん"),
    "19": Place("山梨県", "Yamanashi", "やまなしけん"),
    "20": Place("長野県", "Nagano", "ながのけん"),
    "21": Place("岐阜県", "Gifu", "ぎふけん"),
    "22": Place("静岡県", "Shizuoka", "しずおかけん"),
    "23": Place("愛知県", "Aichi", "あいちけん"),
    "24": Place("三重県", "Mie", "みえけん"),
    "25": Place("滋賀県", "Shiga", "しがけん"),
    "26": Place("京都府", "Kyoto", "きょうとふ"),
    "27": Place("大阪府", "Osaka", "おおさかふ"),
    "28": Place("兵庫県", "Hyogo", "ひょうごけん"),
    "29": Place("奈良県", "Nara", "ならけん"),
    "30": Place("和歌山県", "Wakayama", "わかやまけん"),
    "31": Place("鳥取県", "Tottori", "とっとりけん"),
    "32": Place("島根県", "Shimane", "しまねけん"),
    "33": Place("岡山県", "Okayama", "おかやまけん"),
    "34": Place("広島県", "Hiroshima", "ひろしまけん"),
    "35": Place("山口県", "Yamaguchi", "やまぐちけん"),
    "36": Place("徳島県", "Tokushima", "とくしまけん"),
    "37": Place("香川県", "Kagawa", "かがわけん"),
    "38": Place("愛媛県", "Ehime", "えひめけん"),
    "39": Place("高知県", "Kochi", "こうちけん"),
    "40": Place("福岡県", "Fukuoka", "ふくおかけん"),
    "41": Place("佐賀県", "Saga", "さがけん"),
    "42": Place("長崎県", "Nagasaki", "ながさきけん"),
    "43": Place("熊本県", "Kumamoto", "くまもとけん"),
    "44": Place("大分県", "Oita", "おおいたけん"),
    "45": Place("宮崎県", "Miyazaki", "みやざきけん"),
    "46": Place("鹿児島県", "Kagoshima", "かごしまけん"),
    "47": Place("沖縄県", "Okinawa", "おきなわけん"),
}

_DIVIDED = ("01", "46", "47")

FORECAST_AREAS = {f"{code}0000": place for code, place in PREFECTURES.items() if code not in _DIVIDED} | {
    "011000": Place("宗谷地方", "Soya"),
    "012000": Place("上川・留萌地方", "Kamikawa and Rumoi"),
    "013000": Place("網走・北見・紋別地方", "Abashiri, Kitami and Mombetsu"),
    "014030": Place("十勝地方", "Tokachi"),
    "014100": Place("釧路・根室地方", "Kushiro and Nemuro"),
    "015000": Place("胆振・日高地方", "Iburi and Hidaka"),
    "016000": Place("石狩・空知・後志地方", "Ishikari, Sorachi and Shiribeshi"),
    "017000": Place("渡島・檜山地方", "Oshima and Hiyama"),
    "460040": Place("奄美地方", "Amami"),
    "460100": Place("鹿児島県（奄美地方除く）", "Kagoshima (excluding Amami)"),
    "471000": Place("沖縄本島地方", "Okinawa Main Island"),
    "472000": Place("大東島地方", "Daitojima"),
    "473000": Place("宮古島地方", "Miyakojima"),
    "474000": Place("八重山地方", "Yaeyama"),
}

# In the divided prefectures: the local-government codes at which each forecast area's runs of codes begin.
_RUN_STARTS = {
    "011000": "01214 01511",
    "012000": "01204 01212 01220 01229 01452",
    "013000": "01208 01211 01219 01543",
    "014030": "01207 01631",
    "014100": "01206 01223 01661",
    "015000": "01205 01213 01230 01233 01571",
    "016000": "01100 01203 01209 01215 01222 01224 01231 01234 01303 01391",
    "017000": "01202 01236 01331",
    "460040": "46222 46304 46523",
    "460100": "46201 46223 46392",
    "471000": "47201 47208 47215 47359",
    "472000": "47357",
    "473000": "47214 47375",
    "474000": "47207 47381",
}
_RUNS = sorted((start, area) for area, starts in _RUN_STARTS.items() for start in starts.split())


@lru_cache(maxsize=8192)
def forecast_area_of(code: str) -> str:
    """The forecast area of a municipality (7 digits) or sub-area (6).

    A code for the whole of a divided prefecture (010000) has none, and is returned as it is.
    """
    prefecture = code[:2]
    if prefecture not in _DIVIDED:
        return f"{prefecture}0000"
    if code in FORECAST_AREAS or not code[2:].strip("0"):
        return code.ljust(6, "0")[:6]
    if len(code) == 7:
        start, area = _RUNS[bisect_right(_RUNS, (code[:5], "~")) - 1]
        return area if start[:2] == prefecture else f"{prefecture}0000"
    if prefecture == "46":
        return "460040" if code.startswith("46004") else "460100"
    if code.startswith("014"):
        return "014030" if code.startswith("01403") else "014100"
    return f"{code[:3]}000"
