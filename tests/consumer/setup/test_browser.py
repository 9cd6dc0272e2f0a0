"""From an empty folder to real messages, in one browser."""

import re
from datetime import datetime, timedelta

from playwright.async_api import expect

from consumer.demo.builder.issued import moved
from consumer.demo.builder.warnings import warning_telegram
from consumer.demo.standin import StandIn
from handlers.model import JST, Area
from tests.support.browser import chromium, lowest_contrast
from tests.support.waiting import until
from tests.support.weather import FUKUI

PHONE = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}
SHOPS = "店舗名,住所,エリア\n福井店,福井市大手3-10-1,北\n大野店,大野市天神町1,東\n幻の店,どこにもない町,東\n"
ONO = Area("1820500", "大野市")


def words(text):
    """Without times and a request's id, which differ between the page and the real thing."""
    text = re.sub(
        r"\d+月\d+日|[（(][月火水木金土日][)）]|\w{3} \d+ \w{3}|\d\d?:\d\d|ack \w{8}|ack …", "", text
    )
    return re.sub(r"[\W_]", "", text)


async def shown(page):
    """The lines of each message."""
    await expect(page.get_by_role("article").first).to_be_visible()
    texts = await page.get_by_role("article").all_inner_texts()
    return [[line for line in text.splitlines()[1:] if line] for text in texts]


async def arrives(receiver, lines):
    def has_all():
        return any(all(words(line) in words(post.text) for line in lines) for post in receiver.posts)

    await until(has_all, 30, lambda: f"{lines}\n{receiver.text}")


async def keys(page, *presses):
    """A locator is tabbed to, `=text` is typed over what is there, and the rest is pressed."""
    for each in presses:
        if isinstance(each, str):
            if each.startswith("="):
                await page.keyboard.press("Control+a")
            await (page.keyboard.insert_text(each[1:]) if each.startswith("=") else page.keyboard.press(each))
            continue
        await expect(each).to_be_visible()
        for _ in range(30):
            if await each.evaluate("node => node === document.activeElement"):
                break
            await page.keyboard.press("Tab")
        await expect(each).to_be_focused()


async def school_by_keyboard(browser, setup, jma, services):
    page, chat = await browser.new_page(locale="ja-JP"), services.add("slack")
    label, named = page.get_by_label, lambda name: page.get_by_role("button", name=name)
    await page.goto(await setup.open())
    await keys(page, label("学校"), "Space")
    await keys(page, "Enter", label("住所"), "=府中市", "Enter")
    await expect(page.locator("#place-problem")).to_contain_text(re.compile("^府中市 に当てはまる地域が複数"))
    await keys(page, "=福井県福井市大手3-10-1", label("呼び名"), "=本校")
    await expect(page.locator("aside")).to_contain_text("福井市（1820100）")
    await keys(page, "Enter", label("警報が出ているときの文面"), "=家で待つ ${HOME} <b>")
    await expect(page.get_by_role("article").first).to_contain_text("家で待つ ${HOME} <b>")
    await page.go_back()
    await expect(label("呼び名")).to_have_value("本校")
    await page.go_forward()
    await page.reload()
    await expect(label("警報が出ているときの文面")).to_have_value("家で待つ ${HOME} <b>")
    await keys(page, label("警報が出ているときの文面"), "=自宅待機")
    await expect(page.get_by_role("article").first).to_contain_text("自宅待機")
    messages = await shown(page)
    await keys(page, "Enter", label("サービス"), "s", label("URL"), f"={chat.url}")
    chat.script.extend([chat.gone() for _ in range(9)])
    await keys(page, named("テストを送る"), "Enter")
    await expect(page.get_by_role("status")).to_contain_text(re.compile("404.*コピーし直して"), timeout=9000)
    chat.script.clear()
    await keys(page, "Enter")
    await expect(page.get_by_role("status")).to_contain_text("テストを送りました")
    assert "テスト送信" in chat.text
    await keys(page, named("次へ"), "Enter", page.get_by_role("radio", checked=True))
    if not await label("systemd").is_checked():
        await keys(page, "ArrowDown")
    # The daemon starts on JMA's clock, just before the decision of an ordinary Tuesday.
    jma.pass_time(datetime(2037, 1, 13, 5, 59, 54, tzinfo=JST) - jma.now())
    for code, kind in (("VPWW58", "05"), ("VPWW55", "03"), ("VPWW57", "08"), ("VPWW59", "07")):
        jma.publish(warning_telegram(code, jma.now().replace(minute=20), {FUKUI: moved("--", kind)}))
    await keys(page, named("保存して開始"), "Enter")
    await expect(page.locator("#sites")).to_contain_text("本校", timeout=20_000)
    assert "ExecStart=" in (setup.folder / "keiho.service").read_text()
    await page.close()
    await arrives(chat, messages[0])
    assert "自宅待機" in messages[0][0] and (await setup.command("check")).returncode == 0


async def care_home_on_a_phone(browser, setup, jma, services):
    page = await browser.new_page(locale="ja-JP", **PHONE)
    staff, manager = services.add("slack"), services.add("discord")
    onward = page.get_by_role("button", name="次へ").tap
    await page.goto(await setup.open())
    await page.get_by_label("介護施設").tap()
    await onward()
    await page.get_by_label("住所").fill("910-0005")
    await onward()
    await page.get_by_label("その人に連絡するのは").fill("0.02")
    await shown(page)
    assert await page.evaluate("document.documentElement.scrollWidth") <= 360
    assert (await lowest_contrast(page))[0] >= 4.5
    await onward()
    for name, receiver in (("当番", staff), ("施設長", manager)):
        await page.get_by_role("group", name=name).get_by_label("サービス").select_option(receiver.sink)
        await page.get_by_role("group", name=name).get_by_label("URL").fill(receiver.url)
    await onward()
    alert, escalation, *_ = await shown(page)
    await page.get_by_role("button", name="保存して開始").tap()
    # Only the token lets anybody answer here, and the status page has been handed it.
    await expect(page.locator("#sites")).to_contain_text("福井市", timeout=20_000)
    assert "token" not in page.url
    await staff.wait_for(1)
    jma.publish(warning_telegram("VPWW55", jma.now(), {FUKUI: moved("10", "03")}))
    await arrives(staff, alert)
    await arrives(manager, escalation)
    assert "入居者の避難を始める" in "".join(alert) and (await setup.command("check")).returncode == 0
    await page.close()


async def chain_in_english(browser, setup, jma, services):
    page, office = await browser.new_page(locale="en-GB"), services.add("google_chat")
    onward = page.get_by_role("button", name="Next").click
    await page.goto(await setup.open())
    await page.get_by_label("Many sites").check()
    await onward()
    file = {"name": "shops.csv", "mimeType": "text/csv", "buffer": SHOPS.encode("cp932")}
    await page.get_by_label("List of sites").set_input_files(file)
    await expect(page.locator("aside")).to_contain_text(re.compile("店舗名 / 住所 / エリア.*row 4.*幻の店"))
    file["buffer"] = SHOPS.replace("どこにもない町", "福井市中央1").encode("cp932")
    await page.get_by_label("List of sites").set_input_files(file)
    await expect(page.locator("aside")).to_contain_text("Places found: 3")
    await page.get_by_label("Count the sites by").select_option("エリア")
    await onward()
    await page.get_by_label("Minutes between overviews").fill("25")
    await expect(page.get_by_role("article").last).to_contain_text("04:25")
    first, second, *_ = await shown(page)
    await onward()
    await page.get_by_label("Service").select_option(label="Google Chat")
    await page.get_by_label("URL").fill(office.url)
    await onward()
    await page.get_by_role("button", name="Save and start").click()
    await page.wait_for_url(lambda url: "key=" not in url)
    await page.close()
    await office.wait_for(1)
    for seconds, (kinds, lines) in enumerate(((moved("10", "03"), first), (moved("03", "43"), second))):
        at = jma.now() + timedelta(seconds=seconds)
        jma.publish(warning_telegram("VPWW55", at, {FUKUI: kinds, ONO: kinds}))
        await arrives(office, lines)
    assert (setup.folder / "shops.csv").read_bytes() == file["buffer"]


async def test_the_school_the_care_home_and_the_chain_get_the_messages_that_the_page_showed(
    new_setup, services
):
    async with chromium() as browser:
        for story in (school_by_keyboard, care_home_on_a_phone, chain_in_english):
            async with StandIn() as jma:
                await story(browser, setup := new_setup(jma), jma, services)
                setup.destroy()
