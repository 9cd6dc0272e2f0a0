"""English for the places that JMA's area table does not name."""


def _table(text: str) -> dict[str, str]:
    return dict(entry.strip().split(" ", 1) for entry in text.split(";"))


COASTS = _table(
    """100 eastern Pacific Hokkaido; 101 central Pacific Hokkaido; 102 western Pacific Hokkaido;
    110 northern Japan Sea Hokkaido; 111 southern Japan Sea Hokkaido; 120 Okhotsk coast;
    200 Japan Sea Aomori; 201 Pacific Aomori; 202 Mutsu Bay; 210 Iwate; 220 Miyagi; 230 Akita;
    240 Yamagata; 250 Fukushima; 300 Ibaraki; 310 Kujukuri and Sotobo (Chiba); 311 Uchibo (Chiba);
    312 inner Tokyo Bay; 320 Izu Islands; 321 Ogasawara Islands; 330 Sagami Bay and Miura;
    340 mainland Niigata; 341 Sado; 350 Toyama; 360 Noto (Ishikawa); 361 Kaga (Ishikawa); 370 Fukui;
    380 Shizuoka; 390 Pacific Aichi; 391 Ise and Mikawa Bays; 400 southern Mie; 500 Kyoto; 510 Osaka;
    520 northern Hyogo; 521 Inland Sea Hyogo; 522 southern Awaji Island; 530 Wakayama; 540 Tottori;
    550 mainland Shimane; 551 Oki Islands; 560 Okayama; 570 Hiroshima; 580 Tokushima; 590 Kagawa;
    600 Uwa Sea Ehime; 601 Inland Sea Ehime; 610 Kochi; 700 Japan Sea Yamaguchi; 701 Inland Sea Yamaguchi;
    710 Inland Sea Fukuoka; 711 Japan Sea Fukuoka; 712 Ariake and Yatsushiro Seas; 720 northern Saga;
    730 western Nagasaki; 731 Iki and Tsushima; 740 Amakusa Sea Kumamoto; 750 Inland Sea Oita;
    751 Bungo Channel Oita; 760 Miyazaki; 770 eastern Kagoshima; 771 Tanegashima and Yakushima;
    772 Amami and Tokara Islands; 773 western Kagoshima; 800 Okinawa Main Island; 801 Daito Islands;
    802 Miyako and Yaeyama Islands"""
)

VOLCANOES = _table(
    """104 Atosanupuri; 105 Meakandake; 107 Taisetsuzan; 108 Tokachidake; 109 Tarumaesan; 111 Kuttara;
    112 Usuzan; 113 Hokkaido-Komagatake; 114 Esan; 202 Iwakisan; 203 Hakkodasan; 204 Towada;
    205 Akita-Yakeyama; 207 Iwatesan; 208 Akita-Komagatake; 209 Chokaisan; 210 Kurikomayama; 212 Zaozan;
    213 Azumayama; 214 Adatarayama; 215 Bandaisan; 301 Nasudake; 302 Nikko-Shiranesan;
    305 Kusatsu-Shiranesan; 306 Asamayama; 307 Niigata-Yakeyama; 309 Midagahara; 310 Yakedake;
    311 Norikuradake; 312 Ontakesan; 313 Hakusan; 314 Mount Fuji; 315 Hakoneyama; 316 Izu-Tobu Volcanoes;
    317 Izu-Oshima; 318 Niijima; 319 Kozushima; 320 Miyakejima; 321 Hachijojima; 322 Aogashima;
    323 Beyonesu Rocks; 324 Sumisujima; 326 Nishinoshima; 327 Kaitoku Seamount; 328 Funka-Asane; 329 Ioto;
    331 Fukutoku-Oka-no-Ba; 350 Kusatsu-Shiranesan (Yugama); 351 Kusatsu-Shiranesan (Motoshiranesan);
    502 Kujusan; 503 Asosan; 504 Unzendake; 505 Kirishimayama; 506 Sakurajima;
    508 Satsuma-Iojima; 509 Kuchinoerabujima; 511 Suwanosejima; 513 Tsurumidake and Garandake;
    550 Kirishimayama (Ohachi); 551 Kirishimayama (Shinmoedake); 552 Kirishimayama (Ebino Highland);
    553 Kirishimayama (Ohataike)"""
)

PLACES = _table(
    """三陸沖 off Sanriku; 日向灘 Hyuganada Sea; 駿河湾 Suruga Bay; 相模湾 Sagami Bay; 東京湾 Tokyo Bay;
    豊後水道 Bungo Channel; 紀伊水道 Kii Channel; 伊予灘 Iyonada Sea; 遠州灘 Enshunada Sea;
    トカラ列島近海 near the Tokara Islands; 能登半島沖 off the Noto Peninsula; 台湾付近 near Taiwan;
    十勝 Tokachi; 釧路 Kushiro; 根室 Nemuro; 胆振 Iburi; 日高 Hidaka; 石狩 Ishikari; 空知 Sorachi;
    後志 Shiribeshi; 渡島 Oshima; 檜山 Hiyama; 上川 Kamikawa; 留萌 Rumoi; 宗谷 Soya; 網走 Abashiri;
    北見 Kitami; 紋別 Mombetsu; 浦河 Urakawa; 四国沖 off Shikoku"""
)

OFFICE_TOWNS = _table(
    """札幌 Sapporo; 稚内 Wakkanai; 旭川 Asahikawa; 室蘭 Muroran; 函館 Hakodate; 帯広 Obihiro; 網走 Abashiri;
    釧路 Kushiro; 盛岡 Morioka; 仙台 Sendai; 水戸 Mito; 宇都宮 Utsunomiya; 前橋 Maebashi; 熊谷 Kumagaya;
    銚子 Choshi; 横浜 Yokohama; 甲府 Kofu; 金沢 Kanazawa; 名古屋 Nagoya; 津 Tsu; 彦根 Hikone; 神戸 Kobe;
    松江 Matsue; 下関 Shimonoseki; 高松 Takamatsu; 松山 Matsuyama; 名瀬 Naze; 南大東島 Minamidaitojima;
    宮古島 Miyakojima; 石垣島 Ishigakijima"""
)
"""The towns of meteorological offices that are not named like their prefecture."""
