"""Drives the page in headless Chromium, against the real daemon."""

import re
import signal
import subprocess
from datetime import timedelta

import pytest
from aiohttp import web
from playwright.async_api import expect

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from handlers import places
from handlers.model import JST, Area
from tests.support.browser import chromium, lowest_contrast
from tests.support.builder.typhoon import storm_zone_chances
from tests.support.command import KEIHO, environment
from tests.support.daemon import route
from tests.support.waiting import until
from tests.support.weather import CHIBA, FUKUI, rain
from tests.support.web import HOUR, SECOND, every_product, fukui_river, fukui_tsunami, rain_outlook

MARKUP = '<script>document.title="ran"</script><img src=x onerror=alert(1)>'
CALM = re.compile("警報・注意報なし|No warnings or advisories")

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
async def browser():
    async with chromium() as running:
        yield running


@pytest.fixture
async def page(browser):
    async with await browser.new_page(locale="ja-JP") as page:
        # The page polls ten times as fast, so that tests need not wait for it.
        await page.add_init_script(
            "{ const later = setTimeout;"
            "window.setTimeout = (call, ms) => later(call, ms > 5000 ? ms : ms / 10); }"
        )
        faults = []
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        yield page
        assert faults == []


def tile(page, code):
    return page.locator(f'[data-tile="{code}"]')


def card(page, name):
    return page.locator(".site", has=page.locator("h3", has_text=name))


async def expect_legible(page):
    ratio, *where = await lowest_contrast(page)
    assert ratio >= 4.5, where


async def expect_no_calm(page, banner):
    await expect(page.locator("#banner")).to_contain_text(banner)
    await expect(page.locator('.tile[data-state="calm"]')).to_have_count(0)
    assert not CALM.search(await page.locator("body").inner_text() + await page.title())


async def test_a_storm_arrives_live_and_a_prefecture_opens(page, launch, jma, hook):
    daemon = await launch(route(hook, areas=["福井県"]))
    # With the page's timers stopped, only the stream can bring the news.
    await page.add_init_script(
        "const later = setTimeout; window.setTimeout = (call, ms) => (ms < 1000 ? later(call, 20) : 0);"
    )
    async with page.expect_response("**/stream"):
        await page.goto(daemon.address)
    await expect(page.locator("#verdict-weather")).to_contain_text(CALM)
    await expect(page.locator("#verdict-keiho")).to_contain_text("正常")
    await expect(page.locator('.tile[data-state="calm"]')).to_have_count(48)
    await expect(page.locator("#banner, #drill").locator("visible=true")).to_have_count(0)

    now = jma.now()
    for built in (
        rain_outlook(now),
        rain_outlook(now, CHIBA),
        fukui_river(now),
        rain(now, "33", headline=MARKUP),
    ):
        jma.publish(built)
    await expect(page.locator("#alarms")).to_contain_text("レベル５大雨特別警報")
    await expect(tile(page, "18")).to_have_css("background-color", "rgb(12, 0, 12)")
    await expect(tile(page, "18")).to_contain_text("特別")
    await expect(tile(page, "12").locator(".coming")).to_be_visible()
    await expect(tile(page, "12")).to_have_attribute("data-state", "calm")
    await expect(page.locator(".site .strip")).to_contain_text("大雨")
    await expect(page.locator("#recent")).to_contain_text(MARKUP)
    assert await page.locator("main script, main img").count() == 0 and "ran" not in await page.title()
    await expect(page.locator("#recent")).to_contain_text("千葉")
    await page.locator("#only-own").click()
    await expect(page.locator("#recent")).not_to_contain_text("千葉")

    await tile(page, "17").focus()
    await page.keyboard.press("ArrowDown")
    await page.keyboard.press("Enter")
    jma.publish(fukui_tsunami(now + SECOND))
    await expect(page.locator(".alarm").first).to_contain_text("大津波警報")
    sections = {"coasts": "大津波警報", "rivers": "九頭竜川", "municipalities": "福井市", "forecasts": "予測"}
    for name, text in sections.items():
        await expect(page.locator(f'[data-section="{name}"]')).to_contain_text(text)
    await expect(tile(page, "18")).to_be_focused()

    await page.locator("#language").click()
    await expect(page.locator("#panel")).to_contain_text("Major Tsunami Warning")
    await page.set_viewport_size({"width": 320, "height": 640})
    assert await page.evaluate("document.documentElement.scrollWidth") == 320
    await page.keyboard.press("Escape")
    await expect(page.locator("#panel-title")).to_have_text("In force across Japan")


async def test_a_typhoon_gives_a_site_its_chance_by_three_hours_and_counts_the_sites(page, launch, jma, hook):
    daemon = await launch(route(hook, areas=["福井市", "坂井市", "敦賀市", "大阪市"]))
    now, percents = jma.now(), {Area("180011", "嶺北北部"): 90, Area("180021", "嶺南東部"): 40}
    await daemon.committed(jma.publish(storm_zone_chances(now, percents)))
    await page.set_viewport_size({"width": 320, "height": 1500})
    await page.goto(daemon.address)
    await expect(page.locator("#verdict-weather")).to_contain_text("70%以上 2拠点、30%以上 1拠点")
    table = card(page, "福井市").locator(".timetable")
    await expect(table.locator("caption")).to_contain_text("台風第7号 暴風域に入る確率 90%")
    await expect(table.locator("td span")).to_have_text(["9", "45", "90", "90", "45", "9"])
    highest = (now + 21 * HOUR).astimezone(JST)
    row = table.locator("tr", has_text=f"{highest.month}月{highest.day}日")
    await expect(row.locator("td").nth(highest.hour // 3)).to_have_text("90")
    await expect(card(page, "大阪市").locator(".timetable")).to_have_count(0)
    assert await page.evaluate("document.documentElement.scrollWidth") == 320
    await expect_legible(page)


async def test_stale_data_and_a_lost_connection_never_show_a_calm_map(page, launch, jma, hook):
    daemon = await launch(route(hook, areas=["千葉県"]), watchdog={"unreachable_after": 0.2})
    await page.goto(daemon.address)
    jma.publish(rain(jma.now(), "03"))
    await expect(tile(page, "18")).to_have_attribute("data-state", "warned")

    async def unavailable(_):
        return web.Response(status=503)

    jma.intercept = unavailable
    await expect_no_calm(page, "気象庁に接続できません")
    await expect(tile(page, "18")).to_have_attribute("data-state", "warned")
    await expect(page.locator("#verdict-keiho")).to_contain_text("異常あり")

    jma.intercept = None
    await expect(page.locator("#banner")).to_be_hidden()
    await expect(tile(page, "12")).to_have_attribute("data-state", "calm")

    await daemon.stop()
    await expect_no_calm(page, "keiho に接続できません")
    await expect(page.locator("#verdict-delivery")).to_contain_text("不明")
    await expect_legible(page)


async def test_a_doubt_shows_where_it_applies_and_the_health_card_agrees(page, launch, jma, hook):
    jma.spoil("*.xml", "503")
    daemon = await launch(route(hook, areas=["福井市", "千葉市"]), wait=False)
    await page.goto(await daemon.until(lambda: daemon.address))
    health = page.locator("#verdict-keiho")
    await expect_no_calm(page, "起動中")
    assert await health.get_attribute("data-state") != "good"
    jma.mend()
    await expect(health).to_have_attribute("data-state", "good")

    # No check fails yet: the watchdog waits for minutes.
    jma.spoil("*.xml", "503")
    await expect_no_calm(page, "気象庁の")
    assert await health.get_attribute("data-state") == "bad"
    await expect(page.locator("#recent")).to_contain_text("ここにない変化があるかもしれません")
    jma.mend()
    await expect(health).to_have_attribute("data-state", "good")

    jma.spoil("*VPWW55*", "503")
    jma.publish(rain(jma.now(), "33"))
    await expect(page.locator("#banner")).to_contain_text("まだ取得できていない")
    await expect(card(page, "福井市")).to_contain_text("確認できません")
    await expect(card(page, "千葉市")).to_contain_text(CALM)
    await expect(page.locator('.tile[data-state="unknown"]')).to_have_text("福井?")
    await expect(page.locator("#verdict-weather")).to_contain_text("確認できません：福井市")
    assert await health.get_attribute("data-state") == "bad"
    await expect_legible(page)


async def test_a_site_whose_address_is_a_typo_or_blank_is_never_calm(page, launch, hook, tmp_path):
    shops = tmp_path / "shops.csv"
    shops.write_text("店舗名,住所\n本店,福井市\n駅前店,ふくい巿大手\n港店,\n", encoding="utf-8")
    await page.goto((await launch(route(hook, sites={"file": str(shops)}))).address)
    for calm, cannot_tell in (("警報・注意報なし", "確認できません"), ("No warnings", "annot tell")):
        await expect(card(page, "本店")).to_contain_text(calm)
        for name in ("駅前店", "港店"):
            await expect(card(page, name)).to_contain_text(cannot_tell)
            await expect(card(page, name)).not_to_contain_text(CALM)
        await expect(page.locator("#verdict-weather")).to_contain_text(
            re.compile(f"{cannot_tell}.*駅前店 / 港店")
        )
        assert not CALM.search(await page.locator("#verdict-weather").inner_text() + await page.title())
        await page.locator("#language").click()


async def test_own_places_come_first_on_a_phone_with_what_to_do(page, launch, jma, services):
    notes = {"warning": "1階の方を2階へ", "emergency": "全員で屋上へ"}
    daemon = await launch(
        route(services.add("slack"), areas=[{"area": "福井市", "label": "さくら苑"}], note=notes)
    )
    await page.set_viewport_size({"width": 360, "height": 640})
    await page.goto(daemon.address)
    home, band, now = card(page, "さくら苑"), page.locator(".alarm").first, jma.now()
    await expect(home).to_contain_text("予測は届いていません")

    jma.publish(tsunami_warning(now, [Coast("100", "北海道太平洋沿岸東部", "62")]))
    jma.publish(warning_telegram("VPWW56", now, {FUKUI: [Issued("09", criteria_at=now + 2 * HOUR)]}))
    await expect(home).to_contain_text("レベル４土砂災害危険警報に切り替わる可能性")
    await expect(home).not_to_contain_text("予測は届いていません")
    for shown in (band, home):
        await expect(shown).to_contain_text(re.compile("高齢者など.*1階の方を2階へ"))

    jma.publish(rain(now, "33"))
    await expect(band).to_contain_text(re.compile("レベル５大雨特別警報.*さくら苑.*命の危険.*全員で屋上へ"))
    await expect(band).to_be_in_viewport(ratio=1)
    await expect(page.locator("#elsewhere")).to_contain_text("津波注意報")
    await expect(home).not_to_contain_text("高齢者など")
    await expect(page).to_have_title(re.compile("^レベル５"))

    for built in every_product(now + SECOND):
        jma.publish(built)
    await tile(page, "18").click()
    await expect(page.locator('[data-section="quakes"]')).to_be_visible()
    await expect_legible(page)
    await page.go_back()
    await expect(page.locator("#panel-title")).to_have_text("全国で発表中")
    await expect(tile(page, "18")).to_be_focused()


async def test_own_changes_that_lie_too_far_back_are_not_called_none(page, launch, jma, hook):
    daemon = await launch(route(hook, areas=["福井市"]))
    now = jma.now()
    for built in (rain(now, "33"), rain(now + SECOND, None), rain(now, "03", CHIBA)):
        await daemon.committed(jma.publish(built))
    with daemon.store() as store, store.pipeline() as copies:
        ((_, elsewhere),) = store.xrevrange("keiho:events", count=1)
        for _ in range(540):
            copies.xadd("keiho:events", elsewhere)
        copies.execute()
    await page.goto(daemon.address)
    await page.locator("#only-own").click()
    await expect(page.locator("#recent")).to_have_text(re.compile("^[^変]+までの変化は表示していません$"))


async def test_all_routes_can_be_seen_and_only_alerts_count_as_waiting(page, launch, jma, services):
    down, well = services.add("webhook"), services.add("webhook")
    down.script.append(web.Response(status=429, headers={"Retry-After": "600"}))
    start, end = (f"{jma.now().astimezone(JST) + timedelta(hours=n):%H:%M}" for n in (-1, 1))
    daemon = await launch(
        *(route(well, f"idle{number}", areas=["那覇市"]) for number in range(13)),
        route(
            services.add("slack"),
            "night",
            areas=["福井市"],
            quiet={"from": start, "until": end, "below": "urgent"},
        ),
        route(down, "z-down", areas=["福井市"]),
        watchdog={"unreachable_after": 0.2},
    )
    await page.goto(daemon.address)
    jma.publish(rain(jma.now(), "03"))
    await expect(tile(page, "18")).to_have_attribute("data-state", "warned")
    jma.spoil("*.xml", "503")
    with daemon.store() as store:
        # Its snapshot, the warning, and the notice that JMA cannot be reached.
        await daemon.until(lambda: store.xlen("keiho:outbox:z-down") > 2)
        await daemon.until(lambda: store.zscore("keiho:held", "night") and store.scard("keiho:busy") == 2)
        held = store.xlen("keiho:outbox:night")
    await expect(page.locator("#checks")).to_contain_text("気象庁に接続できません")
    await expect(page.locator("#verdict-delivery")).to_contain_text(
        f"2件 送信待ち / {held}件 通知を控える時間帯のため待機中"
    )
    names = page.locator("#routes .named")
    await expect(names.first).to_have_text("z-down")
    await expect(names).to_have_count(12)
    await page.locator("#all-routes").click()
    await expect(names).to_have_count(15)
    await expect(page.locator("#all-routes")).to_be_focused()


async def test_the_token_opens_the_page_and_reaches_no_url_or_log(page, launch, hook):
    token, addresses = "a-token-for-the-page", []
    hook.script.append(web.Response(status=429, headers={"Retry-After": "600"}))
    daemon = await launch(route(hook), http={"listen": "127.0.0.1:0", "token": token})
    page.on("request", lambda request: addresses.append(request.url))
    await page.goto(daemon.address)
    await page.locator("#token").fill("wrong")
    await page.keyboard.press("Enter")
    await expect(page.locator("#refused")).to_be_visible()
    await expect(page.locator("main")).to_be_hidden()
    await page.locator("#token").fill(token)
    async with page.expect_response(lambda response: response.url.endswith("/stream") and response.ok):
        await page.keyboard.press("Enter")
    await page.reload()
    await expect(page.locator("#verdict-delivery")).to_contain_text("1件の通知先に届いていません")
    await expect(page.locator("#routes")).to_contain_text("429")
    assert all(address.startswith(daemon.address) for address in addresses)
    assert token not in "".join((*addresses, page.url, daemon.log))


async def test_the_demo_shows_its_storm_marked_as_a_drill(page, tmp_path):
    log = tmp_path / "demo.txt"
    with log.open("wb") as output:
        demo = subprocess.Popen([*KEIHO, "demo", "--pace", "0", "--stay"], stdout=output, env=environment())
    try:
        address = await until(lambda: re.search(r"http://127\S+", log.read_text(errors="replace")))
        await page.goto(address[0])
        await expect(page.locator("#recent")).to_contain_text("レベル５大雨特別警報")
        await expect(page.locator("#drill")).to_be_visible()
        await expect(page).to_have_title(re.compile("訓練"))
    finally:
        demo.terminate()
        demo.wait()


async def test_300_sites_are_listed_by_their_state_and_can_be_filtered(page, launch, jma, hook, tmp_path):
    towns = [town for town in places.towns().values() if town.group and town.code[:2] in ("11", "12", "18")][
        -100:
    ]
    rows = (f"{town.name[:-1]}{n}号店,{town.code},{town.code[:2]}課" for town in towns for n in (1, 2, 3))
    (tmp_path / "shops.csv").write_text(
        "\n".join(("店舗名,住所,担当", *rows, "<script>alert(1)</script>,1210000,本部")), encoding="utf-8"
    )
    daemon = await launch(route(hook, "shops", sites={"file": str(tmp_path / "shops.csv"), "per": "担当"}))
    await page.goto(daemon.address)
    listed, states = page.locator("#roster li"), page.locator("#site-states button")
    await expect(states).to_have_text(["すべて 301", "レベル４相当以上 0", "警報・注意報なし 301"])

    now = jma.now()
    for built in (rain(now, "43"), rain(now, "03", CHIBA), rain_outlook(now)):
        jma.publish(built)
    await expect(states).to_have_text(
        ["すべて 301", "レベル４相当以上 3", "危険警報相当 3", "警報相当 4", "警報・注意報なし 294"]
    )
    await expect(page.locator(".standing").first).to_contain_text("レベル４大雨危険警報")
    await expect(listed.first).to_contain_text("福井1号店")
    await expect(page.locator("#verdict-weather")).to_contain_text("福井1号店 / 福井2号店 / 福井3号店")
    await listed.first.locator("button").click()
    await expect(page.locator("#roster .open .strip")).to_contain_text("大雨")
    await expect(listed.first.locator("button")).to_be_focused()
    await page.set_viewport_size({"width": 360, "height": 1300})
    assert await page.evaluate("document.documentElement.scrollWidth") == 360

    await expect_legible(page)

    await page.locator("[data-unfold]").press("Enter")
    await expect(listed).to_have_count(301)
    await expect(listed.nth(7 + 12).locator("button")).to_be_focused()
    await page.locator("#to-map").press("Enter")
    await expect(tile(page, "01")).to_be_focused()
    await states.nth(1).click()
    await expect(listed).to_have_count(3)
    await states.nth(3).click()
    await expect(listed).to_have_count(4)
    await expect(page.locator("#roster")).to_contain_text("<script>")
    await states.first.click()

    shops = (tmp_path / "shops.csv").read_text(encoding="utf-8")
    (tmp_path / "shops.csv").write_text(shops.replace("\n", "\n新店,,本部\n", 1), encoding="utf-8")
    daemon.process.send_signal(signal.SIGHUP)
    await expect(page.locator('.standing[data-state="doubt"] li')).to_have_text("新店")
    await expect(page.locator("#roster .open h3")).to_contain_text("福井1号店")
    await page.reload()
    await expect(page.locator("#roster .open h3")).to_contain_text("福井1号店")

    await page.locator("#site-search").fill("福井県　２号　shops-18")
    await expect(listed).to_have_count(17)
    await page.locator("#language").click()
    await expect(listed.first).to_contain_text("Fukui")
    for words, count in (("坂井市", 3), ("fukui 2号", 17)):
        await page.locator("#site-search").fill(words)
        await expect(listed).to_have_count(count)
    await page.locator("#language").click()
    await page.locator("#site-search").fill("")
    await daemon.stop()
    await expect_no_calm(page, "keiho に接続できません")
