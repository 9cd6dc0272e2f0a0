"""One storm, as a route hears it. KEIHO_UPDATE_GOLDEN=1 rewrites the golden files."""

import os
from pathlib import Path

import pytest

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.river import river
from handlers.model import Area
from tests.support.builder.bulletin import weather_bulletin
from tests.support.builder.outlook import Expected, outlook
from tests.support.desk import FUKUI, ONO, TSURUGA, Desk, at, rain, warning

GOLDEN = Path(__file__).parent / "golden"
LABELS = {"ja": "あおば苑", "ja-easy": "あおば苑", "en": "Aoba care home"}


def flood(minutes, kind, serial, **options):
    place = {"area": Area("180001000100", "足羽川"), "municipalities": [FUKUI], "prefectures": ["180000"]}
    return river(at(minutes), kind, serial=serial, **place, **options)


def storm():
    places = (FUKUI, ONO, TSURUGA)

    def raining(minutes, *codes, headline=""):
        return rain(minutes, dict(zip(places, codes, strict=True)), headline=headline)

    return [
        outlook(
            at(0), places, [Expected("heavy_rain", "41", at(360), at(720), areas=[FUKUI, ONO], figure=70)]
        ),
        raining(120, "03", "03", "10", headline="嶺北では、低い土地の浸水に警戒してください。"),
        warning("VPWW58", 150, {FUKUI: Issued("05", figure=23), TSURUGA: Issued("05", figure=25)}),
        warning("VPWW56", 180, {FUKUI: Issued("09", criteria_at=at(330)), ONO: "09"}),
        weather_bulletin(at(300), "線状降水帯発生", [Area("180010", "嶺北")]),
        warning("VPWW56", 320, {FUKUI: "49", ONO: "09"}),
        flood(340, "40", 1, water_levels=(6.1, 6.8)),
        raining(360, "33", "43", "03", headline="福井市では、命を守る行動をとってください。"),
        flood(400, "51", 2, overflow_at="春日一丁目", water_levels=(7.2, 7.0)),
        raining(600, "43", "03", "10"),
        raining(840, None, None, None),
        flood(900, "10", 3),
        warning("VPWW58", 930, {FUKUI: "15", TSURUGA: None}),
        warning("VPWW56", 960, {FUKUI: None, ONO: None}),
    ]


@pytest.mark.parametrize("language", LABELS)
def test_the_storm_reads_as_in_the_golden_file(language):
    desk, behind = (
        Desk(("福井市", LABELS[language]), "大野市", "敦賀市", language=language) for _ in range(2)
    )
    messages = [desk.compose([desk.snapshot()])]
    for telegram in storm():
        messages += (desk.compose([event]) for event in desk.events(telegram))
    messages.append(behind.compose(behind.events(*storm()[:10])))
    messages.append(behind.compose([behind.snapshot()]))
    text = f"\n\n{'-' * 40}\n\n".join(message.plain() for message in messages if message) + "\n"
    path = GOLDEN / f"storm.{language}.txt"
    if os.environ.get("KEIHO_UPDATE_GOLDEN"):
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8")
