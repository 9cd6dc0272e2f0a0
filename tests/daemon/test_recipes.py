"""The manual's recipes, each with its own YAML."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import pytest
import yaml

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import JST, Area
from tests.support.builder.bulletin import commentary
from tests.support.builder.typhoon import storm_zone_chances
from tests.support.stores import queued
from tests.support.virtual import virtual
from tests.support.weather import FUKUI, rain

DOCS = Path(__file__).parents[2] / "docs"


def blocks(kind, page="recipes.ja.md"):
    return re.findall(rf"^```{kind}\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)


CHAIN, SCHOOL, CARE_HOME = (yaml.safe_load(block)["routes"] for block in blocks("yaml"))


def set_time(jma, clock):
    """On an ordinary Tuesday."""
    jma.pass_time(datetime.fromisoformat(f"2027-01-12T{clock}").replace(tzinfo=JST) - jma.now())


def test_both_languages_give_the_same_recipes():
    english = [yaml.safe_load(block)["routes"] for block in blocks("yaml", "recipes.md")]
    assert english == [CHAIN, SCHOOL, CARE_HOME] and blocks("csv", "recipes.md") == blocks("csv")


@virtual
async def test_head_office_hears_of_every_shop_and_a_district_of_its_own(
    world, launch, jma, services, monkeypatch
):
    head, north, east = services.add("teams"), services.add("slack"), services.add("slack")
    urls = iter((north.url, east.url))
    shops = re.sub(r"https://\S+", lambda _: next(urls), blocks("csv")[0])
    (world.folder / "shops.csv").write_text(shops, encoding="cp932")
    monkeypatch.setenv("TEAMS_URL", head.url)
    daemon = await launch(*CHAIN)
    await daemon.until(lambda: head.posts and north.posts and east.posts)

    def warned(receiver):
        titles = (post.notification for post in receiver.posts if "大雨警報" in post.notification)
        return set(re.findall("福井駅前店|金沢店|横浜店", " ".join(titles)))

    jma.publish(rain(jma.now(), "03", Area("1720100", "金沢市")))
    await daemon.until(lambda: warned(head))
    jma.publish(rain(jma.now(), "03", Area("1410012", "横浜市南部")))
    await daemon.until(lambda: warned(north) and warned(east))
    assert (warned(head), warned(north), warned(east)) == ({"金沢店"}, {"金沢店"}, {"横浜店"})
    jma.pass_time(timedelta(minutes=30))
    await daemon.until(lambda: "3拠点中 レベル3：2" in head.text and "関東 1拠点中" in head.text)


@pytest.mark.parametrize(("kind", "answer"), [("05", "暴風警報 発表中"), ("15", "は出ていません")])
@virtual
async def test_the_school_gets_the_mornings_answer_and_nothing_else(
    launch, jma, services, monkeypatch, kind, answer
):
    chat = services.add("google_chat")
    set_time(jma, "06:50")
    monkeypatch.setenv("CHAT_URL", chat.url)
    daemon = await launch(SCHOOL[0])
    wind = warning_telegram("VPWW58", jma.now(), {FUKUI: [Issued(kind)]})
    await daemon.committed(jma.publish(wind), jma.publish(rain(jma.now(), "03")))
    set_time(jma, "06:59:55")
    await daemon.until(lambda: chat.posts)
    (report,) = chat.posts
    assert report.text.startswith("*自宅待機*" if kind == "05" else "*平常どおり登校")
    assert "7:00" in report.text and answer in report.text and "福井市" in report.text
    # "Nothing" must not read as an all-clear while a warning of another hazard stands.
    _, heading, hidden = report.text.partition("通知の対象外")
    assert ("大雨" in report.text) == bool(heading) == ("レベル３大雨警報" in hidden) == (kind == "15")


@virtual(at="2027-01-12T06:59:30+09:00")
async def test_the_school_hears_of_an_emergency_warning_for_rain_alone(launch, jma, services, monkeypatch):
    chat = services.add("google_chat")
    monkeypatch.setenv("CHAT_URL", chat.url)
    daemon = await launch(SCHOOL[0])
    jma.publish(rain(jma.now(), "33"))
    (report,) = await daemon.until(lambda: chat.posts)
    assert "レベル５大雨特別警報 発表中" in report.text
    assert "は出ていません" not in report.text and "通知の対象外" not in report.text


@virtual
async def test_the_chain_and_the_school_hear_of_a_typhoon_and_a_rainband_ahead(
    world, launch, jma, services, monkeypatch
):
    head, district, chat = services.add("teams"), services.add("slack"), services.add("google_chat")
    (world.folder / "shops.csv").write_text(re.sub(r"https://\S+", district.url, blocks("csv")[0]), "cp932")
    monkeypatch.setenv("TEAMS_URL", head.url)
    monkeypatch.setenv("CHAT_URL", chat.url)
    daemon = await launch(*CHAIN, *SCHOOL)
    await daemon.committed(jma.publish(storm_zone_chances(jma.now(), {Area("180011", "嶺北北部"): 45})))
    jma.publish(commentary(jma.now(), "線状降水帯予測", [Area("180010", "嶺北")]))
    await daemon.until(lambda: all("線状降水帯半日前予測" in each.text for each in (head, district, chat)))
    await daemon.until(lambda: all("暴風域に入る確率 45%" in each.text for each in (head, chat)))
    assert "暴風域" not in district.text


@virtual
async def test_the_care_home_sleeps_through_an_advisory_is_told_what_to_do_and_can_drill(
    launch, jma, services, monkeypatch
):
    room = services.add("line_works")
    set_time(jma, "03:00")
    monkeypatch.setenv("LINE_WORKS_URL", room.url)
    daemon = await launch(*CARE_HOME[:2])
    await queued(daemon, [jma.publish(rain(jma.now(), "10"))])
    set_time(jma, "03:05")
    jma.publish(warning_telegram("VPWW56", jma.now(), {FUKUI: [Issued("09")]}))
    await daemon.until(lambda: "土砂災害警報" in room.text)
    (alert,) = (post for post in room.posts if "大雨注意報" in post.text or "土砂災害警報" in post.text)
    assert "入居者の避難を始める" in alert.text and "本館" in alert.text and "全員を2階へ" not in alert.text

    room.posts.clear()
    _, *arguments = blocks("sh")[-1].replace("300", "0").split()
    done = await daemon.command(*arguments)
    assert done.returncode == 0, done.stderr
    drilled = [post.text for post in room.posts if "【訓練】" in post.text]
    assert "レベル２" in drilled[0] and "全員を2階へ" in drilled[2] and "解除" in drilled[-1]


@virtual(at="2027-01-12T03:00:00+09:00")
async def test_the_care_home_wakes_the_night_worker_then_the_director_and_then_calls(launch, jma, services):
    night, director, phone = receivers = [services.add(each["sink"]) for each in CARE_HOME[2:]]
    routes = (keys | receiver.config for keys, receiver in zip(CARE_HOME[2:], receivers, strict=True))
    daemon = await launch(*routes, watchdog={"stale_after": 99999})
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    for clock, receiver in (("03:03:20", night), ("03:06:20", director), ("03:12:20", phone)):
        assert "未応答" not in receiver.text
        set_time(jma, clock)
        await daemon.until(lambda receiver=receiver: "未応答" in receiver.text)
    director.ringing[0].acknowledged = True
    await daemon.until(lambda: "施設長 (iphone) が応答" in night.text)
    assert "本館、ふくいし" in phone.text and len(phone.posts) == 1
