"""English names for municipalities, from their kana, in the style of JMA's own."""

import re

_ROWS = {
    "": "あいうえお", "k": "かきくけこ", "s": "さしすせそ", "t": "たちつてと", "n": "なにぬねの",
    "h": "はひふへほ", "m": "まみむめも", "y": "や・ゆ・よ", "r": "らりるれろ", "w": "わ・・・を",
    "g": "がぎぐげご", "z": "ざじずぜぞ", "d": "だぢづでど", "b": "ばびぶべぼ", "p": "ぱぴぷぺぽ",
    "~": "ゃ・ゅ・ょ",
}  # fmt: skip
_SYLLABLES = {
    kana: start + vowel for start, row in _ROWS.items() for kana, vowel in zip(row, "aiueo", strict=True)
} | {
    "し": "shi", "ち": "chi", "つ": "tsu", "ふ": "fu", "じ": "ji", "ぢ": "ji", "づ": "zu",
    "を": "o", "ん": "n", "ー": "", "・": " ",
}  # fmt: skip
_SPELLING = (
    ("(sh|ch|j)i~", r"\1"), ("i~", "y"), ("っch", "tch"), ("っ(.)", r"\1\1"), ("o[ou]", "o"), ("uu", "u"),
)  # fmt: skip
_KINDS = {
    "市": ("し", "City"),
    "区": ("く", "City"),
    "町": ("まち|ちょう", "Town"),
    "村": ("むら|そん", "Village"),
}
_SIDES = {"北部": "Northern", "南部": "Southern", "東部": "Eastern", "西部": "Western"}
# These begin a word, so their vowel does not lengthen the one before: Katsu-ura, Toyo-oka.
_WORDS = {"浦": "うら", "内": "うち", "上": "うえ", "岡": "おか", "表": "おもて", "海": "うみ", "尾": "お"}


def _romaji(kana: str, name: str) -> str:
    for character, reading in _WORDS.items():
        kana = re.sub(f"(?={reading}$)", "-", kana) if character in name else kana
    text = "".join(_SYLLABLES.get(letter, letter) for letter in kana)
    for pattern, spelling in _SPELLING:
        text = re.sub(pattern, spelling, text)
    return text.replace("-", "").title()


def english_name(name: str, kana: str, whole_name: str, whole_kana: str) -> str:
    """Of a municipality, or of a part or ward of one."""
    suffix, kind = _KINDS[whole_name[-1]]
    whole = f"{_romaji(re.sub(f'({suffix})$', '', whole_kana), whole_name)} {kind}"
    own, own_kana = name.removeprefix(whole_name), kana.removeprefix(whole_kana)
    if not own:
        return whole
    if own in _SIDES:
        return f"{_SIDES[own]} {whole}"
    if not kana or own.startswith("（"):
        return f"{whole} ({own.strip('（）')})"
    if own.endswith("区"):
        return f"{whole} {_romaji(own_kana.removesuffix('く'), own)} Ward"
    return f"{_romaji(own_kana, own)}, {whole}"
