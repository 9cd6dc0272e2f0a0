"""Digests and reports on many sites."""

import csv
from dataclasses import replace
from datetime import time

import pytest
from msgspec.structs import replace as changed

from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.events import Doubt, ScheduledReport
from consumer.routing.explain import explain
from consumer.routing.router import Router
from consumer.settings.model import Batch, ReportTime, RouteArea, default_products
from consumer.wording.compose import Occasion, compose
from consumer.wording.spreadsheet import as_csv
from handlers.model import Area, Product, Severity
from tests.support.areas import TABLE
from tests.support.builder.typhoon import storm_zone_chances
from tests.support.desk import FUKUI, ONO, TSURUGA, Desk, at, rain, warning

SHOPS = {"福井市": 3, "大野市": 2, "敦賀市": 4, "大阪市": 3}


def chain(*more, **keys):
    shops = [(town, f"{town[:2]}{n}号店") for town, count in SHOPS.items() for n in range(count)]
    desk = Desk(*shops, area_table=TABLE, batch=Batch(1800, Severity.EMERGENCY), **keys)
    route = desk.scope.route
    desk.router = Router([replace(route, areas=(*route.areas, *more))], TABLE)
    desk.scope = desk.router.scopes["ops"]
    return desk


def digest(desk, *telegrams, **options):
    events = desk.events(*telegrams)
    return compose(
        events, desk.scope, desk.replay.states[False], at(30), occasion=Occasion(held=True), **options
    )


def report(desk, **options):
    event = desk.snapshot(**options)
    return changed(event, data=changed(event.data, report=ScheduledReport(at=event.time)))


@pytest.mark.parametrize(
    ("language", "figures", "news", "area"),
    [
        (
            "ja",
            "12拠点中 レベル5：3、レベル4：2、暴風警報：4",
            "に引き上げ：2拠点",
            "福井県 9拠点中 レベル5：3",
        ),
        ("en", "Of 12 sites: Level 5: 3, Level 4: 2, Storm", ": 2 sites", "Fukui, of 9 sites: Level 5: 3"),
    ],
)
def test_a_digest_counts_each_site_once_from_the_state_and_whatever_the_filters(
    language, figures, news, area
):
    desk = chain(language=language, hazards=frozenset({"heavy_rain"}))
    desk.events(rain(0, {FUKUI: "33", ONO: "03"}), warning("VPWW58", 1, {FUKUI: "05", TSURUGA: "05"}))
    message = digest(desk, rain(5, {ONO: "43"}))
    text = message.plain()
    assert f"🚨 {figures}" in message.title and "遅れ" not in text and "late" not in text
    assert text.index(news) < text.index(area) < text.index("福井0号店") < text.index("大野1号店")
    assert "警戒レベル５相当" in text or "alert level 5" in text
    assert "大阪" not in text and len(message.table) == 1 + 9


def test_a_lifting_names_its_place_and_no_site_that_is_now_calm():
    desk = chain()
    desk.events(rain(0, {ONO: "03"}))
    message = digest(desk, rain(5, {ONO: None}))
    assert "⚪ 12拠点中 警報以上が出ている拠点はありません" in message.title
    assert "解除：2拠点（福井県 大野市）" in message.plain() and "号店" not in message.plain()
    assert [row[0] for row in message.table[1:] if "解除" in row[6]] == ["大野0号店", "大野1号店"]


def test_doubt_and_unknown_places_are_counted_and_never_read_as_calm():
    desk = chain(RouteArea("どこにもない村", "迷子店", row="shops.csv, row 14"))
    desk.events(rain(0, {ONO: "03"}))
    message = digest(desk, rain(5, {ONO: None}), doubts=[Doubt("telegram", "", areas=("270000",))])
    assert "❓ 13拠点中 ❓状況を確認できません：3、❓場所が不明：1" in message.title
    assert "迷子店" in message.plain() and "拠点はありません" not in message.plain()
    assert "❓" in desk.compose([report(desk, complete=False)]).title


@pytest.mark.parametrize(
    ("pressing", "first"),
    [
        (rain(6, {FUKUI: "33"}), "レベル５大雨特別警報"),
        (tsunami_warning(at(6), [Coast("370", "福井県", "51")]), "津波警報"),
    ],
)
def test_what_could_not_wait_comes_before_the_figures(pressing, first):
    message = digest(chain(), rain(5, {ONO: "03"}), pressing)
    assert message.title.index(first) < message.title.index("12拠点中")
    assert first in message.sections[0].heading and "福井0号店" in message.title


def test_a_report_counts_sites_by_a_typhoons_chance_and_lists_no_calm_one():
    desk = chain(products=default_products() | {Product.TYPHOON_FORECAST}, min_severity=Severity.ADVISORY)
    assert "号店" not in desk.compose([report(desk)]).plain()
    chances = {Area("180011", "嶺北北部"): 90, Area("180021", "嶺南東部"): 35}
    desk.events(storm_zone_chances(at(0), chances), rain(1, {ONO: "43"}))
    made = report(desk)
    text = desk.compose([made]).plain()
    assert "12拠点中 レベル4：2" in text and "70%以上 3拠点、30%以上 4拠点" in text and "大阪" not in text
    desk.events(rain(20, {FUKUI: "33"}))
    late = desk.compose([made], now=at(21)).title
    assert "12拠点中 レベル4：2" in late and "レベル５大雨特別警報" in late


def test_a_report_says_what_is_new_since_the_one_before():
    desk = chain(reports=(ReportTime(time(12, 10)), ReportTime(time(12, 30))))
    desk.events(rain(0, {FUKUI: "43"}), rain(30, {FUKUI: "43", ONO: "03"}))
    text = desk.compose([report(desk)]).plain()
    assert "12拠点中 レベル4：3、レベル3：2" in text and "12:10 以降の発表・切り替え レベル3：2\n" in text


def test_check_explains_batch_and_warns_only_those_who_are_at_the_place_themselves():
    assert "one digest in 30 min" in dict(explain(chain().scope))["Batch"]
    assert chain().router.doubts == Desk("福井市", batch=Batch(60, Severity.WARNING)).router.doubts == []
    [doubt] = Desk("福井市", batch=Batch(60)).router.doubts
    assert "`batch` holds back level 3" in doubt


def test_no_cell_of_a_csv_file_is_a_formula():
    cells = ["=1+1", " @SUM(A1)", "＋81", "-2", 'a,"b"\n=c']
    data = as_csv([cells])
    assert data.startswith(b"\xef\xbb\xbf")
    [row] = csv.reader(data.decode("utf-8-sig").splitlines(keepends=True))
    assert row == [*(f"'{cell}" for cell in cells[:4]), cells[4]]
