"""The link's page and the status page's button, in a real browser at a phone's size; and their API."""

import re

import aiohttp
from playwright.async_api import expect

from tests.support.browser import chromium, lowest_contrast
from tests.support.daemon import route
from tests.support.redis_server import free_port
from tests.support.virtual import virtual
from tests.support.weather import ONO, rain
from tests.support.web import SECOND, ask

TOKEN = "a-token-for-the-test"
WITH_TOKEN = {"Authorization": f"Bearer {TOKEN}"}
MARKUP = '"><img src=x onerror=alert(1)>'
API = "/api/v1/acknowledgements"
PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True, "locale": "ja-JP"}


def links(receiver):
    return re.findall(r"http://\S+/ack/[\w-]+", receiver.text)


async def expect_to_fit(page, button):
    await expect(button).to_be_in_viewport(ratio=1)
    assert (await button.bounding_box())["height"] >= 44
    assert await page.evaluate("document.documentElement.scrollWidth") <= 360
    assert (await lowest_contrast(page))[0] >= 4.5 and not await page.locator("main img").count()


async def test_the_link_and_the_status_page_each_answer_with_one_button(launch, jma, services):
    line, listen = services.add("line"), f"127.0.0.1:{free_port()}"
    areas = [{"area": "福井市", "label": MARKUP}, "大野市"]
    daemon = await launch(
        route(line, "夜勤", areas=areas, acknowledge={}),
        http={"listen": listen, "token": TOKEN, "public_url": f"http://{listen}"},
    )
    now = jma.now()
    await daemon.committed(jma.publish(rain(now, "03")))
    async with chromium() as browser:
        page, fetched, faults = await browser.new_page(**PHONE), [], []
        page.on("request", fetched.append)
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        await page.goto(link := links(line)[0])
        await expect(page.locator("h1")).to_contain_text(f"レベル３大雨警報 発表中：{MARKUP}")
        await expect_to_fit(page, button := page.get_by_role("button"))

        await daemon.committed(jma.publish(rain(now + SECOND, "43")))
        await page.get_by_role("textbox").fill(MARKUP)
        await button.tap()
        await expect(page.locator("#notice")).to_contain_text("新しい発表")
        await expect(page.locator("h1")).to_contain_text("レベル４")
        assert (await ask(daemon, API, headers=WITH_TOKEN))["open"]
        await button.tap()
        await expect(page.locator("#notice")).to_contain_text(f"{MARKUP} が確認しました")
        await expect(button).to_have_count(0)
        assert {(request.url, request.headers.get("referer", "")) for request in fetched} == {(link, "")}

        await daemon.committed(jma.publish(rain(now + 2 * SECOND, "03", ONO)))
        await page.goto(daemon.address)
        await page.locator("#token").fill(TOKEN)
        await page.keyboard.press("Enter")
        await expect(listed := page.locator("#requests")).to_contain_text(re.compile("夜勤.*警報.*大野市"))
        await expect_to_fit(page, listed.get_by_role("button"))
        await listed.get_by_role("textbox").fill("佐藤")
        await listed.get_by_role("button").tap()
        await expect(listed).to_be_hidden()
        await daemon.until(lambda: "佐藤" in line.text)
    assert not faults and not any(each.rpartition("/")[2] in daemon.log for each in links(line))


@virtual
async def test_no_answer_is_taken_without_the_key_or_the_token(launch, jma, services):
    night, day = services.add("line"), services.add("line")
    http = {"listen": "127.0.0.1:0", "public_url": "http://keiho.example"}
    daemon = await launch(route(night, "night", acknowledge={}), route(day, "day", acknowledge={}), http=http)
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    key, other_key = (links(receiver)[0].rpartition("/")[2] for receiver in (night, day))
    ids = {each["route"]: each["id"] for each in (await ask(daemon, API))["open"]}

    async def post(path, bearer="", **body):
        headers = {"Authorization": f"Bearer {bearer}"}
        async with aiohttp.ClientSession(daemon.address, headers=headers) as session:
            answer = await session.post(path, json=body)
            return answer.status, await answer.json() if path.startswith(API) else ""

    own = f"{API}/{ids['night']}"
    refused = [
        await post(own),
        await post(own, other_key),
        await post(own, TOKEN),
        await post(own, key=key[:-1]),
    ]
    assert [status for status, _ in refused] == [401] * 4
    assert ((await post(f"/ack/{key[:-1]}"))[0], (await daemon.get(f"/ack/{key}"))[0]) == (404, 200)
    shown = [(await daemon.get(path))[1] for path in (API, "/board", "/api/v1/status", "/api/v1/events")]
    assert all(id in shown[0] and id in shown[1] for id in ids.values()) and key[-32:] not in "".join(shown)

    first, second = await post(own, key, by="Sato"), await post(own, key=key, by="Ito")
    assert first == second and (first[1]["state"], first[1]["by"]) == ("acknowledged", "Sato")

    await daemon.stop()
    daemon.configure(http=http | {"token": TOKEN})
    await daemon.start()
    await ask(daemon, API, 401)
    own = f"{API}/{ids['day']}"
    tried = [await post(f"{API}/none", TOKEN), await post(own, TOKEN, by=1), await post(own, TOKEN, round=2)]
    assert [status for status, _ in tried] == [404, 400, 409]
    assert (await post(own, TOKEN, by="Ito"))[1]["by"] == "Ito"
    assert await ask(daemon, API, headers=WITH_TOKEN) == {"open": [], "unanswered": []}
