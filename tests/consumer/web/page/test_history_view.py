"""The history view, in a real browser."""

import re
from datetime import timedelta

from playwright.async_api import expect

from benchmarks.history import fill
from consumer.history.file import NAME
from tests.support.browser import chromium, lowest_contrast
from tests.support.daemon import route
from tests.support.stores import keep_answering, queued
from tests.support.weather import rain

TOKEN = "a-token-for-the-test"
MARKUP = '"><img src=x onerror=alert(1)>'
PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True, "locale": "ja-JP"}


async def expect_to_fit(page):
    assert await page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert (await lowest_contrast(page))[0] >= 4.5 and not await page.locator("main img").count()


async def test_a_card_leads_to_its_night_and_all_japans_night_is_drawn(launch, jma, services, tmp_path):
    good, broken = services.add("webhook"), services.add("webhook")
    areas = [{"area": "福井市", "label": MARKUP}]
    (tmp_path / "data").mkdir()
    fill(tmp_path / "data" / NAME, 1700, 1, jma.now().replace(hour=3, minute=0, second=0) - timedelta(days=1))
    daemon = await launch(
        route(good, "夜勤", areas=areas),
        route(broken, "本部", areas=areas, health=False),
        data_dir=str(tmp_path / "data"),
        http={"listen": "127.0.0.1:0", "token": TOKEN},
    )
    await daemon.committed()
    keep_answering(broken, 503)
    await queued(daemon, [jma.publish(rain(jma.now(), "03"))])
    await daemon.command("deliveries", "skip", "本部")
    async with chromium() as browser:
        page, faults = await browser.new_page(**PHONE), []
        page.on("pageerror", lambda error: faults.append(error))
        await page.goto(daemon.address)
        await page.locator("#token").fill(TOKEN)
        await page.keyboard.press("Enter")
        await expect(page.locator("#verdict-delivery")).to_contain_text(re.compile("本部.*レベル３大雨警報"))
        assert await page.evaluate("document.documentElement.scrollWidth") <= 360
        await page.locator(".site").get_by_role("link", name="履歴").tap()
        await expect(page.locator("#timeline h3")).to_have_text(MARKUP)
        await expect(page.locator(".bar")).to_have_css("background-color", "rgb(255, 40, 0)")
        await expect(page.locator(".gap").first).to_have_css("background-image", re.compile("repeating"))
        await expect(page.locator("[data-outcome=failed]")).to_contain_text("本部")
        await expect_to_fit(page)
        async with page.expect_download() as saving:
            await page.get_by_role("button", name="警報の一覧").tap()
        assert "レベル３大雨警報" in (await (await saving.value).path()).read_text("utf-8-sig")

        await page.locator("[name=site]").select_option("")
        await page.locator("[name=night]").fill(f"{jma.now() - timedelta(days=2):%F}")
        await expect(page.locator("#totals")).to_contain_text("6800")
        await expect(page.locator(".lane:not(.axis)")).to_have_count(60)
        await expect_to_fit(page)
        await page.locator("[name=route]").select_option("r7")
        await expect(page.locator("#alerts > li")).to_have_count(4)
        await page.set_viewport_size({"width": 1280, "height": 800})
        await expect_to_fit(page)
    assert not faults
