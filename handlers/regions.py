"""Groups of places that have a name but no code. Those that end in 地方 are as JMA draws them."""

from handlers.data import rows
from handlers.japan import Place

REGIONS = {
    (Place(name, english), *(Place(other, "") for other in others.split())): tuple(codes.split())
    for name, english, others, codes in rows("regions")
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
