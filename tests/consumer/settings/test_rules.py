from datetime import time

import pytest

from consumer.settings.model import ConfigError, Quiet, ReportTime
from handlers.earthquake.tables import INTENSITIES
from handlers.model import Kind, Product, Severity
from handlers.registry import hazard_name, hazards
from handlers.vocabulary import hazard_words


def test_a_hazard_beats_its_product_and_that_the_default(routes):
    [route] = routes(
        "min_severity: {default: 危険警報, 土砂災害: レベル２, warning: 警報以上, 波浪: 特別警報}"
    )
    assert route.min_severity is Severity.URGENT
    assert route.thresholds.of(Product.WARNING, "landslide").severity is Severity.ADVISORY
    assert route.thresholds.of(Product.WARNING, "wind").severity is Severity.WARNING
    assert route.thresholds.of(Product.RIVER, "flood") is None


@pytest.mark.parametrize(
    ("word", "alone", "of_tsunami"),
    [
        ("注意報", "advisory", "warning"),
        ("警報", "warning", "urgent"),
        ("大津波警報", "emergency", "emergency"),
    ],
)
def test_under_its_products_key_a_word_means_what_jma_means(routes, word, alone, of_tsunami):
    plain, mapped = routes(f"name: a, min_severity: {word}", f"name: b, min_severity: {{津波: {word}}}")
    assert (plain.min_severity, plain.thresholds.of(Product.TSUNAMI, "tsunami")) == (alone, None)
    assert mapped.thresholds.of(Product.TSUNAMI, "tsunami").severity == of_tsunami


def test_each_intensity_admits_exactly_those_from_it_up(routes):
    measured = [each for code, each in INTENSITIES.items() if code != "unreported"]
    for least in measured:
        [route] = routes(f"min_severity: {{地震: {least.kind.name}}}")
        threshold = route.thresholds.of(Product.EARTHQUAKE, "earthquake")
        assert [threshold.admits(each.kind) for each in measured] == [e.step >= least.step for e in measured]


def test_an_intensity_does_not_hide_a_nankai_trough_advisory(routes):
    [route] = routes("min_severity: {地震: 震度6弱}")
    advisory = Kind("130", "巨大地震注意", Severity.WARNING, None)
    assert route.thresholds.of(Product.EARTHQUAKE, "nankai_trough").admits(advisory)


def test_a_volcanos_level_is_its_own(routes):
    [route] = routes("min_severity: {火山: レベル3}")
    threshold = route.thresholds.of(Product.VOLCANO, "volcanic_activity")
    assert not threshold.admits(Kind("12", "レベル２", Severity.WARNING, 2))
    assert threshold.admits(Kind("13", "レベル３", Severity.WARNING, 3))


def test_every_hazard_and_product_has_a_japanese_word(routes):
    assert [hazard for hazard in hazards() if hazard_name(hazard)[0].isascii()] == []
    assert {hazard for word, hazard in hazard_words().items() if not word.isascii()} == set(hazards())
    [route] = routes("products: [気象警報, 河川, 津波], hazards: [大雨、暴風、洪水]")
    assert route.products == {Product.WARNING, Product.RIVER, Product.TSUNAMI}
    assert route.hazards == {"heavy_rain", "wind", "flood"}


def test_notes_quiet_hours_and_reports_are_read_as_people_write_them(routes):
    [route] = routes(
        "note: {レベル4: 全員2階へ, warning: 準備}, quiet: {from: ２２時, until: '6:30'}, changes: false, "
        "reports: [{at: '07:00', days: 平日, holidays: skip}, {at: 24:00, days: [金〜月, Wed]}, 12時5分]"
    )
    assert route.note == ((Severity.WARNING, "準備"), (Severity.URGENT, "全員2階へ"))
    assert route.quiet == Quiet(time(22), time(6, 30), Severity.WARNING)
    assert route.reports == (
        ReportTime(time(7), frozenset(range(5)), skip_holidays=True),
        ReportTime(time(0), frozenset({4, 5, 6, 0, 2})),
        ReportTime(time(12, 5)),
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("hazards: [storm]", "did you mean wind"),
        ("min_severity: {storm: warning}", "did you mean wind"),
        ("min_severity: {暴風: 警報, wind: advisory}", "means the same as"),
        ("min_severity: {津波: 震度4}", "is not known"),
        ("quiet: {from: '22:00'}", "needs `from` and `until`"),
        ("quiet: {from: '22:00', until: '22:00'}", "never be sent"),
        ("reports: [{at: '24:30'}]", "not a time of day"),
        ("reports: [{at: '7:00', days: someday}]", "is not known"),
        ("changes: false", "would get no news"),
        ("sink: redis, note: 避難", "does not use it"),
    ],
)
def test_a_wrong_rule_is_refused_with_its_cause(routes, keys, cause):
    with pytest.raises(ConfigError, match=cause):
        routes(keys)
