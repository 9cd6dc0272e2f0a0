"""Today's decision, in a real browser."""

from datetime import timedelta

from playwright.async_api import expect

from handlers.model import JST
from tests.consumer.web.page.test_browser import MARKUP, expect_legible
from tests.consumer.web.page.test_browser import browser as browser
from tests.consumer.web.page.test_browser import page as page
from tests.support.daemon import route
from tests.support.weather import CHIBA, FUKUI, rain


async def test_the_page_shows_each_rules_words_as_text(page, launch, jma, hook):
    daemon = await launch(route(hook, reports=["00:00"]))
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    await daemon.stop()
    soon = (jma.now() + timedelta(seconds=2)).astimezone(JST)
    rule = [{"at": f"{soon:%H:%M:%S}", "in_force": MARKUP, "clear": "平常どおり登校"}]
    daemon.configure(
        routes=[
            route(hook, name, areas=[town.code], reports=rule, changes=False)
            for name, town in (("福井校", FUKUI), ("千葉校", CHIBA))
        ]
    )
    await daemon.start()
    await page.goto(daemon.address)
    stay, go = (page.locator(f'#decisions [data-state="{state}"]') for state in ("in_force", "clear"))
    await expect(stay).to_have_text(f"本日の判断｜福井校{MARKUP}{soon:%H:%M} に決定")
    await expect(go).to_contain_text("千葉校平常どおり登校")
    await expect_legible(page)
