"""One spelling for all the ways of typing a name."""

import re
import unicodedata
from functools import lru_cache

# Each pair is an old or variant form and the usual one. 嶋 is left out: it alone tells 鹿嶋市 from 鹿島市.
_FORMS = """
    ヶけ ヵか ōo ūu ôo ûu 檮梼 惠恵 鰺鯵 﨑崎 嵜崎 髙高 龍竜 竈釜 竃釜 檜桧 條条 舘館 澤沢 濱浜 濵浜 邊辺
    邉辺 嶌島 國国 廣広 德徳 櫻桜 瀧滝 藏蔵 縣県 區区 驒騨 諫諌 曾曽 萬万 與与 眞真 會会 榮栄 圓円 關関
    豐豊 靜静 兒児 繩縄 黑黒 橫横 淸清 靑青 寶宝 壽寿 彌弥 鹽塩 瀨瀬 綠緑 禮礼 藝芸 來来 內内 戶戸 蘆芦
    冨富 峯峰 嶽岳 槇槙 龜亀 對対 壹壱 雙双 當当 發発 穗穂 稻稲 狹狭 淺浅 澁渋 溫温 滿満 氣気 樂楽 賣売
    讀読 輕軽 鄕郷 隱隠 增増 姬姫 巢巣 攝摂 總総 臺台 莊荘 觀観 霸覇 餘余 奧奥 帶帯 彥彦 歲歳 燒焼 產産
    絲糸 吳呉 卷巻 淵渕 栁柳 𠮷吉 桒桑 舩船 籠篭 礪砺 亙亘 乘乗 鎭鎮 埜野
"""
# Characters that only look like the usual one. Text copied from a PDF has the radicals.
_LOOK_ALIKES = "巿市 ⻑長 ⻄西 ⻘青 ⻲亀 ⻤鬼 ⻯竜 ⻩黄 ⻨麦 ⻫斉 ⺠民 ⻝食"
_KANA_FOR_KANJI = {"ニ": "二", "ハ": "八", "ロ": "口", "タ": "夕", "ー": "一"}
_LONE_KANA = re.compile("(?<![ぁ-ー0-9a-z])[ニハロター](?=[一-鿿])")
"""As in 川ロ市 and ハ王子市."""
_USUAL = str.maketrans(
    {chr(code): chr(code - 0x60) for code in range(ord("ァ"), ord("ン") + 1)}
    | {pair[0]: pair[1] for pair in (_FORMS + _LOOK_ALIKES).split()}
)
_IGNORED = re.compile("[\\s\\-‐,.'・()/\u200b\ufeff\ufe00-\ufe0f\U000e0100-\U000e01ef]+")
_M_FOR_N = re.compile("m(?=[bmp])")


def plain(text: str) -> str:
    """Without regard to width, case, kana, old forms, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", text).casefold()
    text = _LONE_KANA.sub(lambda kana: _KANA_FOR_KANJI[kana[0]], text)
    text = _IGNORED.sub("", text.translate(_USUAL))
    return _M_FOR_N.sub("n", text) if "m" in text else text


spelling = lru_cache(maxsize=1024)(plain)
"""The same, for what comes again and again."""
