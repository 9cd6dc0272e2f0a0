from datetime import date

import pytest

from consumer.demo.builder import marine
from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.river import river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from handlers.model import Area, Product, Severity
from handlers.places import coasts
from handlers.tsunami.tables import ENGLISH_COASTS
from tests.support.builder.bulletin import tornado_advisory, weather_bulletin
from tests.support.builder.early_notice import Likely, early_notice
from tests.support.builder.heat import heat_alert
from tests.support.builder.quake_advisory import quake_advisory
from tests.support.builder.rain_risk import rain_risk
from tests.support.builder.volcano import eruption_notice, volcano_warning
from tests.support.desk import FUKUI, ONO, Desk, at, rain

REIHOKU, HAKUSAN = Area("180010", "嶺北"), Area("313", "白山")


def tsunami(minutes, kind, **options):
    return tsunami_warning(at(minutes), [Coast("370", "福井県", kind, **options)])


def quake(minutes, town, region="6-", **options):
    shaken = [Town(FUKUI.code, FUKUI.name, town), Town(ONO.code, ONO.name, region)]
    source = options.pop("source", Source(at(-3), "福井県嶺北", magnitude=6.8))
    return quake_report(
        "VXSE53", at(minutes), source, [Region("400", "福井県嶺北", "18", region, shaken)], **options
    )


def test_a_tsunami_leads_with_the_coast_height_time_and_jmas_instruction():
    message = Desk("福井市").tell(tsunami(0, "53", height=5, arrival=at(20)))
    assert message.title == "🚨▲ 大津波警報 発表：福井県｜予想 5m、到達予想 12:20｜ただちに高台へ避難"
    assert message.sections[0].lines[0] == "福井県：予想 5m、到達予想 12:20"
    assert "避難" in message.sections[0].lines[1] and message.colour == "#C800FF"


def test_a_higher_tsunami_is_a_rise_although_the_warning_is_the_same():
    message = Desk(language="en").tell(tsunami(0, "53", height=5), tsunami(5, "52", last="52", height=10))
    assert "expected height revised: Fukui — 10 m" in message.title and message.rise is Severity.EMERGENCY


def test_a_tsunami_lifting_names_a_coast_of_the_same_prefecture_that_is_still_warned():
    def chiba(minutes, inner):
        coasts = [Coast("310", "千葉県九十九里・外房", "51", height=3), Coast("311", "千葉県内房", inner)]
        return tsunami_warning(at(minutes), coasts)

    title = Desk().tell(chiba(0, "62"), chiba(30, "60")).title
    assert title == "⚪ 津波注意報 解除：千葉県内房｜千葉県九十九里・外房は津波警報が発表中"
    message = Desk("千葉県").tell(chiba(0, "62"), chiba(30, "60"))
    assert message.title.startswith("🛑 津波警報 発表中：千葉県九十九里・外房") and message.rise is None


def test_the_withdrawal_of_an_all_clear_says_that_the_warning_stands():
    cleared = [Coast("370", "福井県", "50", last="51")]
    message = Desk().tell(
        tsunami(0, "51", height=3),
        tsunami_warning(at(30), cleared),
        tsunami_warning(at(35), cleared, info_type="取消"),
    )
    assert (
        message.title.startswith("🛑 津波警報 発表中（直前の発表は取消）") and message.rise is Severity.URGENT
    )


def test_in_a_digest_a_tsunami_warning_comes_before_the_quake():
    desk = Desk("福井市")
    message = desk.compose(desk.events(quake(0, "6-"), tsunami(1, "51", height=3)))
    assert (
        message.title.startswith("【まとめ】🛑▲ 津波警報 発表") and "震度６弱" in message.sections[1].heading
    )


def test_every_coast_has_an_english_name():
    assert coasts().keys() <= ENGLISH_COASTS.keys()


def test_a_quake_leads_with_the_routes_own_intensity_and_then_the_epicentre():
    message = Desk("福井市").tell(quake(0, "5-"))
    assert message.title == "❗▲ 地震 震度５弱：福井県 福井市｜震源 福井県嶺北 M6.8"
    assert message.figures[1:] == ("この地震による津波の心配はありません。", "この地震の最大：震度６弱")


def test_a_quakes_regions_are_left_out_where_its_towns_are_given():
    message = Desk().tell(quake(0, "5-"))
    assert [section.lines for section in message.sections] == [("福井県：大野市",), ("福井県：福井市",)]


def test_a_lower_intensity_reads_as_a_revision_and_not_as_an_improvement():
    title = Desk("福井市", language="en").tell(quake(0, "5+"), quake(5, "5-")).title
    assert title.startswith("❗ Earthquake, seismic intensity 5 Lower (revised): Fukui City")


def test_an_unknown_magnitude_is_given_in_jmas_words():
    assert "M8を超える巨大地震" in Desk().tell(quake(0, "5-", source=Source(at(-3), magnitude=None))).title


def test_a_swarm_of_quakes_in_one_digest_gives_each_towns_strongest():
    desk = Desk("福井市")
    swarm = [
        quake(10 * n, step, source=Source(at(10 * n - 3))) for n, step in enumerate(["5-", "6-", "5+", "5-"])
    ]
    (section,) = desk.compose(desk.events(*swarm)).sections
    assert section.heading == "地震 震度６弱（複数の地震の最大）"


def test_an_eruption_abroad_is_not_called_an_earthquake():
    comment = "トンガで大規模な噴火が発生しました。"
    report = quake_report(
        "VXSE53", at(0), Source(at(-30), "南太平洋", magnitude=None), distant=True, comment=comment
    )
    message = Desk(min_severity=Severity.NOTICE).tell(report)
    assert message.title.endswith("海外の大規模な噴火 発表：南太平洋") and comment in message.plain()


def test_a_nankai_trough_alert_is_explained_in_english_and_concerns_no_site_in_particular():
    message = Desk(("福井市", "Queues"), language="en").tell(quake_advisory(at(0), "120"))
    assert "(Megaquake Alert) issued: Nankai Trough" in message.title
    assert "likelier than usual" in message.notes[0] and "nteq" in message.link


def test_a_river_gives_its_towns_and_water_level_and_an_overflow_is_a_rise():
    desk = Desk()
    first = desk.tell(river(at(0), "51", water_levels=(6.1, 6.9)))
    assert first.title == "🚨▲ レベル５氾濫特別警報 発表：古座川｜対象 古座川町、串本町"
    assert "6.1 m" in first.figures[0] and "6.9 m の見込み" in first.figures[0]
    second = desk.tell(river(at(30), "51", serial=2, overflow_at="月野瀬"))
    assert second.title.endswith("氾濫発生") and "月野瀬" in second.figures[0]
    assert second.rise is Severity.EMERGENCY


def test_an_expiry_is_no_lifting():
    desk = Desk(language="en")
    desk.events(river(at(0), "40"))
    message = desk.compose(desk.wait(30 * 24 * 60))
    assert (
        message.title.endswith("not an all-clear") and "JMA has not announced a lifting" in message.notes[0]
    )


def test_a_volcanos_level_is_not_taken_for_a_weather_alert_level():
    message = Desk().tell(volcano_warning(at(0), HAKUSAN, "13", "11", [ONO]))
    assert message.title == "❗▲ 噴火警戒レベル３（入山規制） 発表：白山"
    assert message.sections[0].lines == ("白山：対象 大野市",) and "相当" not in message.plain()


def test_an_eruption_that_is_only_presumed_says_so():
    notice = eruption_notice(at(0), HAKUSAN, [ONO], event_id="1", presumed=True)
    assert "Hakusan — appears to have erupted" in Desk(language="en").tell(notice).title


def test_record_rain_gives_the_amount_and_the_town():
    bulletin = weather_bulletin(at(0), "記録雨", [REIHOKU], rain_mm=[(FUKUI, 100), (ONO, 120)])
    assert Desk(language="en").tell(bulletin).title.endswith("120 mm at Ono City")


def test_a_rainband_that_forms_does_not_announce_the_expiry_of_its_prediction():
    desk = Desk()
    assert "おそれ" in desk.tell(weather_bulletin(at(0), "線状降水帯直前", [REIHOKU])).title
    message = desk.tell(weather_bulletin(at(30), "線状降水帯発生", [REIHOKU]))
    assert [section.heading for section in message.sections] == ["線状降水帯発生"]


def test_a_heat_alert_gives_its_day_and_index():
    alert = heat_alert(at(300), "180000", date(2026, 9, 8), {"福井": 34, "敦賀": 33})
    assert Desk().tell(alert).title == "❗▲ 熱中症警戒アラート 発表：福井県｜9月8日(火)、暑さ指数 最高34"


@pytest.mark.parametrize(
    "telegram",
    [
        heat_alert(at(0), "180000", date(2026, 9, 7), {"福井": 34}),
        tornado_advisory(at(0), [FUKUI]),
        eruption_notice(at(0), HAKUSAN, [ONO], event_id="1"),
    ],
    ids=lambda built: built.code,
)
def test_only_the_terminal_is_told_that_a_short_lived_notice_has_expired(telegram):
    desk = Desk(min_severity=Severity.ADVISORY)
    desk.events(telegram)
    expiry = desk.wait(2 * 24 * 60)
    assert desk.compose(expiry) is None
    assert "期限切れ" in desk.compose(expiry, chat=False).title


def test_an_early_notice_names_its_hazard():
    notice = early_notice(at(0), [REIHOKU], [Likely("heavy_rain", "高", at(360), at(720))])
    assert "【予測】大雨の警報級の可能性［高］" in Desk(min_severity=Severity.NOTICE).tell(notice).title


def test_rain_risk_reads_as_an_assessment_and_its_end_says_what_is_in_force():
    desk = Desk(language="en", products=frozenset({Product.RAIN_RISK}))
    assert "Landslide risk 4 of 5" in desk.tell(rain_risk(at(0), {FUKUI: {"landslide": "41"}})).plain()
    ended = desk.tell(rain(5, {FUKUI: "03"}), rain_risk(at(10), {FUKUI: {"landslide": "00"}}))
    assert "Level 3 Warning (Heavy Rain) still in force" in ended.title


def test_a_typhoon_gives_its_number_and_position():
    telegram = marine.marine(at(0), marine.typhoon("23", "2614", (25.0, 135.0)))
    message = Desk(language="en", products=frozenset({Product.MARINE})).tell(telegram)
    assert "Marine Typhoon Warning issued: Typhoon No. 14" in message.title
    assert "25°N 135°E" in message.figures[0]


@pytest.mark.parametrize(
    ("language", "title", "line"),
    [
        ("ja", "🔸 地震 震度４（市区町村別）：", "先にお知らせした地域の最大：震度６弱"),
        (
            "en",
            "🔸 Earthquake, seismic intensity 4 (local reading): ",
            "Strongest in the wider area, as told",
        ),
    ],
)
def test_a_towns_own_intensity_is_not_worded_as_a_revision_of_its_regions(language, title, line):
    flash = quake_report("VXSE51", at(-1), Source(at(-3)), [Region("400", "福井県嶺北", "18", "6-")])
    message = Desk("福井市", language=language).tell(flash, quake(0, "4"))
    assert message.title.startswith(title)
    assert line in message.plain()
    assert not any(word in message.plain() for word in ("更新", "これまで", "revised", "Before"))


@pytest.mark.parametrize("count", [2, 5])
def test_a_digest_of_quakes_does_not_rule_out_the_tsunami_of_one_by_another(count):
    warned, safe = "津波警報等（警報あるいは注意報）を発表中です。", "この地震による津波の心配はありません。"
    desk = Desk("福井市")
    reports = [
        quake(10 * n, "5-" if n == 0 else "6-", source=Source(at(10 * n - 3)), tsunami=safe if n else warned)
        for n in range(count)
    ]
    assert safe not in desk.compose(desk.events(*reports)).plain()


def test_a_new_assessment_during_a_megaquake_alert_is_no_lowering():
    message = Desk("福井市").tell(quake_advisory(at(0), "120"), quake_advisory(at(60), "111"))
    assert message.title == "❗ 南海トラフ地震臨時情報（調査中） 発表：南海トラフ｜引き下げではありません"


def test_one_tsunamis_lifting_says_that_anothers_warning_stands():
    other = tsunami_warning(at(1), [Coast("370", "福井県", "51")], event_id="2")
    title = Desk("福井市").tell(tsunami(0, "51"), other, tsunami(9, "50")).title
    assert title.startswith("🛑 津波警報 発表中：福井県") and "解除" not in title


def test_a_labelled_sub_area_comes_with_its_prefecture():
    message = Desk(("千葉県", "本社")).tell(
        weather_bulletin(at(0), "線状降水帯発生", [Area("120010", "北西部")])
    )
    assert message.title.endswith("本社（千葉県 北西部）")


def test_an_overflow_site_keeps_its_spaces():
    headline = "氾濫発生箇所：古座川　月野瀬（左岸）　高池　下（右岸）、小川　氾濫のおそれ：なし"
    message = Desk().tell(river(at(0), "51", headline=headline))
    assert message.figures[0] == "氾濫発生：古座川　月野瀬（左岸）、高池　下（右岸）、小川"


def test_english_says_that_a_flood_is_imminent():
    message = Desk(language="en").tell(river(at(0), "51", headline="《氾濫切迫》氾濫が発生しているおそれ"))
    assert "imminent" in message.title and "imminent" in message.figures[0]


def abroad(minutes, tsunami, comment):
    source = Source(at(-30), "南太平洋", magnitude=None)
    return quake_report("VXSE53", at(minutes), source, distant=True, tsunami=tsunami, comment=comment)


def test_the_closing_report_on_an_eruption_abroad_is_an_update_and_no_lowering():
    first = abroad(0, "日本への津波の有無については現在調査中です。", "大規模な噴火が発生しました。")
    last = abroad(
        300, "この地震による日本への津波の影響はありません。", "この噴火による潮位の変化はありません。"
    )
    title = Desk(min_severity=Severity.NOTICE).tell(first, last).title
    assert title == "💬 海外の大規模な噴火（続報）：南太平洋｜日本で津波の被害の心配なし"


def test_english_gives_a_long_comment_once():
    report = abroad(
        0, "今後の情報に注意してください。", "大規模な噴火が発生しました。" + "津波の到達予想時刻。" * 60
    )
    assert Desk(language="en", min_severity=Severity.NOTICE).tell(report).plain().count("噴火が発生") == 1


def test_english_does_not_place_record_rain_where_the_reader_is():
    bulletin = weather_bulletin(
        at(0), "記録雨", [Area("180010", "嶺北")], rain_mm=[(Area("1820500", "大野市"), 100)]
    )
    assert Desk("福井市", language="en").tell(bulletin).notes[0].startswith("Where it fell")
