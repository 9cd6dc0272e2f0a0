from contextlib import suppress

import pytest

from consumer.areas.table import AreaTable
from consumer.events import is_drill
from consumer.state.replay import Replay
from consumer.wording.compose import compose
from handlers.model import Product, Severity
from handlers.registry import UnhandledTypeError, read
from tests.support.desk import Desk


@pytest.fixture(scope="module")
def jma_table(shared):
    return AreaTable.from_json((shared / "tables" / "area.json").read_bytes())


def assert_sound(message):
    sections = (text for section in message.sections for text in (section.heading, *section.lines))
    texts = (message.title, message.headline, message.footer, *message.figures, *message.notes, *sections)
    assert all(text.replace("\u3000", " ").isprintable() and "None" not in text for text in texts)
    assert len(message.title) <= 140 and len(message.plain()) <= 3500
    assert message.sections and "出典：気象庁" in message.footer
    assert message.link.startswith(("https://www.jma.go.jp/", "https://www.data.jma.go.jp/"))


def test_every_sample_and_live_telegram_composes_in_both_languages(shared, jma_table):
    keys = {"area_table": jma_table, "products": frozenset(Product), "min_severity": Severity.NOTICE}
    desks = [Desk(language=language, **keys) for language in ("ja", "en")]
    products = set()
    for path in sorted(shared.glob("telegrams/*/*.xml")):
        replay, news = Replay(), []
        with suppress(UnhandledTypeError):
            news = replay.take(read(path.read_bytes(), path.name))
        for event in (item.event for item in news if item.event.data.changes):
            products.update(change.product for change in event.data.changes)
            for desk in desks:
                assert_sound(
                    compose([event], desk.scope, replay.states[is_drill(event)], replay.now, chat=False)
                )
    # JMA's samples hold no outlook of warning class.
    assert products >= set(Product) - {Product.OUTLOOK}


def test_fukuis_level_5_is_told_from_its_peak_to_its_lifting(shared, jma_table):
    desk, titles = Desk("福井市", area_table=jma_table), []
    for path in sorted(shared.glob("telegrams/live/*VPWW55_fukui*")):
        for news in desk.replay.take(read(path.read_bytes(), path.name)):
            titles += (desk.compose([event]).title for event, _ in desk.router.select(news))
    assert titles == [
        "🚨 レベル５大雨特別警報 発表中：福井県 福井市",
        "🛑▼ レベル４大雨危険警報に引き下げ：福井県 福井市｜危険な状況は続いています",
        "⚪ レベル４大雨危険警報 解除：福井県 福井市",
    ]
