"""The demo's storm: an invented night of rain over Fukui, every telegram a drill."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import msgspec

from consumer.demo.builder.envelope import Built
from consumer.demo.builder.issued import moved
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import Area

_TOWNS = {
    Area("1820100", "福井市"): ("Fukui City", "180011"),
    Area("1820800", "あわら市"): ("Awara City", "180011"),
    Area("1821000", "坂井市"): ("Sakai City", "180011"),
    Area("1832200", "永平寺町"): ("Eiheiji Town", "180011"),
    Area("1842300", "越前町"): ("Echizen Town", "180011"),
    Area("1820500", "大野市"): ("Ono City", "180013"),
    Area("1820600", "勝山市"): ("Katsuyama City", "180013"),
}


@dataclass(frozen=True)
class Scene:
    code: str
    kinds: str
    """A kind code for each town in order, or -- for none."""
    headline: str
    level_4_expected: bool = False


SCENES = (
    Scene("VPWW55", "10 10 10 10 -- 10 10", "嶺北では、今夜、低い土地の浸水に注意してください。"),
    Scene(
        "VPWW56", "09 -- -- -- -- 09 --", "福井市と大野市では、崖の近くから離れる準備をしてください。", True
    ),
    Scene(
        "VPWW55", "03 10 03 03 10 03 10", "雨が強まっています。嶺北では、浸水と川の増水に警戒してください。"
    ),
    Scene("VPWW56", "49 -- -- -- -- 49 --", "福井市と大野市では、土砂災害の危険が非常に高まっています。"),
    Scene(
        "VPWW55", "33 03 43 43 03 43 03", "福井市では、記録的な大雨です。直ちに身の安全を確保してください。"
    ),
    Scene("VPWW56", "-- -- -- -- -- -- --", "土砂災害の危険は小さくなりました。"),
    Scene("VPWW55", "-- -- -- -- -- -- --", "嶺北の雨はやみました。"),
)


def telegram(index: int, at: datetime) -> Built:
    scene = SCENES[index]
    earlier = [other.kinds for other in SCENES[:index] if other.code == scene.code]
    before = earlier[-1].split() if earlier else ["--"] * len(_TOWNS)
    expected = at.replace(minute=0, second=0) + timedelta(hours=3) if scene.level_4_expected else None
    areas = {
        town: moved(old, new, expected)
        for town, old, new in zip(_TOWNS, before, scene.kinds.split(), strict=True)
    }
    return warning_telegram(scene.code, at, areas, headline=scene.headline, status="訓練")


def area_table() -> bytes:
    """The storm's corner of Japan, in the form of JMA's area.json."""

    def entry(name: str, english: str, parent: str) -> dict[str, str]:
        return {"name": name, "enName": english, "parent": parent}

    return msgspec.json.encode(
        {
            "offices": {"180000": entry("福井県", "Fukui", "010500")},
            "class10s": {
                "180010": entry("嶺北", "Reihoku", "180000"),
                "180020": entry("嶺南", "Reinan", "180000"),
            },
            "class15s": {
                "180011": entry("嶺北北部", "Northern Reihoku", "180010"),
                "180012": entry("嶺北南部", "Southern Reihoku", "180010"),
                "180013": entry("奥越", "Okuetsu", "180010"),
            },
            "class20s": {town.code: entry(town.name, *rest) for town, rest in _TOWNS.items()},
        }
    )
