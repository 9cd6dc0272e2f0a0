"""The seas that JMA names, with coarse outlines of our own: a telegram gives a named sea no shape.

The outlines err on the large side, overlap, and take in land. They are for routing, not for navigation.
"""

from handlers.japan import Place

# Each outline is the convex hull of its "longitude,latitude" corners.
WHOLE_SEAS = {
    "9010": (
        "日本海",
        "Sea of Japan",
        "126.5,40 128.5,33.5 131,33.5 137,35.5 140.5,38 143,45 143,52.5 140,52.5",
    ),
    "9020": ("ボッ海", "Bohai Sea", "117,36.5 121.5,36.5 123,41.5 120,41.5 117,39.5"),
    "9030": ("黄海", "Yellow Sea", "118.5,35 121,31 127.5,32.5 127.5,38 125.5,40.5 120.5,40.5"),
    "9040": ("東シナ海", "East China Sea", "118,24 124,23.5 129,26 131.5,30 131,34.5 120,34.5"),
    "9050": (
        "オホーツク海",
        "Sea of Okhotsk",
        "134.5,55 141,44.5 145.5,42.8 151,45 158,50.5 166,63 142,60.5",
    ),
    "9060": ("ベーリング海", "Bering Sea", "161,55 172,51 182,50 203,55 203,66.5 179,66.5 162,60.5"),
    "9070": ("南シナ海", "South China Sea", "102,0 112,0 118,6 122,13 122,24.5 116,24.5 105,22 102,8"),
    "9080": ("日本の東", "East of Japan", "139,29 156,29 156,44 140,44"),
    "9090": ("日本のはるか東", "Far east of Japan", "149,27 181,27 181,44 149,44"),
    "9100": ("日本の南", "South of Japan", "128,19 144,19 144,36 136,35.5 130,33 128,28"),
    "9110": ("対馬近海", "Near Tsushima", "127,32.5 131.5,32.5 131.5,36 127,36"),
    "9120": ("沖縄の南", "South of Okinawa", "120.5,19 132,19 132,27.5 127,27.5 120.5,25.5"),
    "9130": ("台湾海峡", "Taiwan Strait", "116,23 121,21.5 122.5,25.5 119.5,27"),
    "9140": ("バシー海峡", "Bashi Channel", "119,18 123.5,18 123.5,23 119,23"),
    "9150": ("トンキン湾", "Gulf of Tonkin", "105,16 110.5,16 110.5,22.5 105,22.5"),
    "9160": ("千島近海", "Near the Kuril Islands", "144,41 152,41 161,48 161,52.5 153.5,52.5 144,45.5"),
    "9170": ("千島の東", "East of the Kuril Islands", "149,39 171,39 171,52 156,52 149,45"),
    "9180": ("間宮海峡", "Strait of Tartary", "137.5,45.5 143,45.5 143,54.5 139.5,54.5"),
    "9190": ("アリューシャン近海", "Near the Aleutians", "164,48 196,48 196,57 164,57"),
    "9200": ("アリューシャンの南", "South of the Aleutians", "164,38 196,38 196,52 164,52"),
    "9210": ("カムチャツカの東", "East of Kamchatka", "156,49 172,49 172,61 161,61 156,53"),
    "9220": ("フィリピンの東", "East of the Philippines", "121,14 124,8 142,8 142,22 121,22"),
    "9230": ("ミンダナオ島の東", "East of Mindanao", "125,0 137,0 137,11.5 125,11.5"),
    "9240": ("セレベス海", "Celebes Sea", "116.5,0 127,0 127,8.5 121.5,8.5 116.5,5"),
    "9250": ("スル海", "Sulu Sea", "116,4.5 122,4.5 124,8 124,13 119,13 116,8"),
    "9260": ("マーシャル諸島", "Marshall Islands", "159,0 181,0 181,16 159,16"),
    "9270": ("トラック諸島", "Chuuk Islands", "146,0 162,0 162,15 146,15"),
    "9280": ("ミッドウェー諸島", "Midway Islands", "169,18 191,18 191,36 169,36"),
    "9290": ("ウェーク島", "Wake Island", "158,13 181,13 181,30 158,30"),
    "9300": ("マリアナ諸島", "Mariana Islands", "138,9 153,9 153,22 138,22"),
    "9310": ("カロリン諸島", "Caroline Islands", "130,0 164,0 164,12 130,12"),
    "9320": ("南鳥島", "Minamitorishima", "147,14 163,14 163,31 147,31"),
    "9330": ("小笠原諸島", "Ogasawara Islands", "137,19 151,19 151,31 137,31"),
}
_DIVIDED = ("9010", "9020", "9030", "9040", "9050", "9060", "9070", "9240", "9250")
# By the code's last digit: the part's names, and the shares of the sea's width and height that it spans.
PARTS = {
    "1": ("東部", "Eastern", (0.4, 1.0), (0.0, 1.0)),
    "2": ("南部", "Southern", (0.0, 1.0), (0.0, 0.6)),
    "3": ("西部", "Western", (0.0, 0.6), (0.0, 1.0)),
    "4": ("北部", "Northern", (0.0, 1.0), (0.4, 1.0)),
    "5": ("中部", "Central", (0.0, 1.0), (0.1, 0.8)),
}

SEAS: dict[str, Place] = {code: Place(name, english) for code, (name, english, _) in WHOLE_SEAS.items()}
SEAS |= {
    code[:3] + digit: Place(SEAS[code].name + suffix, f"{prefix} {SEAS[code].english}")
    for code in _DIVIDED
    for digit, (suffix, prefix, _, _) in PARTS.items()
}
"""By code. A code that does not end in 0 is a part of the sea that shares its first three digits."""

SEA_CODES = {place.name: code for code, place in SEAS.items()}
