"""Groups of places that have a name but no code. Those that end in 地方 are as JMA draws them."""

from handlers.japan import Place


def _prefectures(first: int, last: int, *others: str) -> tuple[str, ...]:
    return (*(f"{number:02}" for number in range(first, last + 1)), *others)


REGIONS = {
    (Place("北海道地方", "Hokkaido"),): ("01",),
    (Place("東北地方", "Tohoku"), Place("東北", "")): _prefectures(2, 7),
    (Place("関東地方", "Kanto"), Place("関東", "")): _prefectures(8, 14),
    (Place("関東甲信地方", "Kanto Koshin"), Place("関東甲信", "")): _prefectures(8, 14, "19", "20"),
    # As the law has it. Those who mean only four prefectures get too much rather than too little.
    (Place("首都圏", "Greater Tokyo"),): _prefectures(8, 14, "19"),
    (Place("東京23区", "Tokyo 23 Wards"), Place("東京都23区", ""), Place("23区", "")): tuple(
        f"131{ward:02}00" for ward in range(1, 24)
    ),
    (Place("北陸地方", "Hokuriku"), Place("北陸", "")): _prefectures(15, 18),
    (Place("東海地方", "Tokai"),): _prefectures(21, 24),
    (Place("近畿地方", "Kinki"), Place("近畿", "")): _prefectures(25, 30),
    (Place("関西", "Kansai"), Place("関西地方", "")): _prefectures(25, 30),
    (Place("中国地方（山口県を除く）", "Chugoku (Excluding Yamaguchi)"),): _prefectures(31, 34),
    (Place("四国地方", "Shikoku"), Place("四国", "")): _prefectures(36, 39),
    (Place("九州地方", "Kyushu"), Place("九州", "")): _prefectures(40, 46),
    (Place("九州北部地方（山口県を含む）", "Northern Kyushu (Including Yamaguchi)"),): _prefectures(
        40, 44, "35"
    ),
    (Place("九州南部・奄美地方", "Southern Kyushu and Amami"),): ("45", "46"),
    (Place("沖縄地方", "Okinawa"),): ("47",),
}

# For counting by region: each prefecture lies in exactly one of these.
BY_LAST_PREFECTURE = {
    "01": ("北海道", "Hokkaido"),
    "07": ("東北", "Tohoku"),
    "14": ("関東", "Kanto"),
    "18": ("北陸", "Hokuriku"),
    "20": ("甲信", "Koshin"),
    "24": ("東海", "Tokai"),
    "30": ("近畿", "Kinki"),
    "35": ("中国", "Chugoku"),
    "39": ("四国", "Shikoku"),
    "46": ("九州", "Kyushu"),
    "47": ("沖縄", "Okinawa"),
}
