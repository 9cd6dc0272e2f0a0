"""What the chat sinks share. Services are tried side by side, because each waits out its own pace."""

import asyncio
from datetime import timedelta

import pytest
from aiohttp import web

from consumer.delivery.sink import DeliveryError, TryAgainError
from consumer.events import HealthData, health_event
from handlers.model import Area, Severity
from tests.support.services import CHAT_SERVICES
from tests.support.sinks import FOR_PEOPLE, drain, parcels_of, route_to, town

CHIBA = """
    千葉市 銚子市 市川市 船橋市 館山市 木更津市 松戸市 野田市 茂原市 成田市 佐倉市 東金市 旭市 習志野市
    柏市 勝浦市 市原市 流山市 八千代市 我孫子市 鴨川市 鎌ケ谷市 君津市 富津市 浦安市 四街道市 袖ケ浦市
    八街市 印西市 白井市 富里市 南房総市 匝瑳市 香取市 山武市 いすみ市 大網白里市 酒々井町 栄町 神崎町
    多古町 東庄町 九十九里町 芝山町 横芝光町 一宮町 睦沢町 長生村 白子町 長柄町 長南町 大多喜町 御宿町
    鋸南町
""".split()  # noqa: SIM905
HOSTILE = (
    "# 始 <!channel> <@U012AB3CD> <@123> @everyone @here @all <users/all> <at>duty@example.com</at> {m0} } "
    "*甲* **乙** _丙_ ~丁~ `戊` ||己|| [庚](https://example.com/) <https://example.com/|辛> \\*壬\\* &lt; "
    "{{DATE(2026-01-01T00:00:00Z)}} 終"
)
STORE_DOWN = HealthData(check="store", ok=False, message="The store is down")
MENTIONS = {
    "slack": ("<!subteam^S012>", {"<!subteam^S012>"}),
    "discord": ("@here <@&42>", {"@here", "<@&42>"}),
    "teams": ("head@example.com", {"head@example.com"}),
    "google_chat": ("<users/42>", {"<users/42>"}),
    "line": (f"@U{'a' * 32}", {f"U{'a' * 32}"}),
    "apprise": ("<@U42>", {"<@U42>"}),
}


async def side_by_side(check, names):
    await asyncio.gather(*map(check, names))


def assert_only_text(receiver, pings):
    (post,) = receiver.posts
    assert post.pings == pings, receiver.sink
    assert all(
        word in post.text for word in ("始", "channel", "everyone", "users/all", *"甲乙丙丁戊己庚辛壬終")
    )
    assert not [span for span in post.markup if set(span) & set("始甲乙丙丁戊己庚辛壬") or "DATE" in span]


@pytest.mark.parametrize("language", ["ja", "en"])
@pytest.mark.parametrize("name", FOR_PEOPLE)
async def test_all_of_chiba_going_to_level_5_is_at_most_two_messages(bench, name, language):
    receiver, sink = bench.open(name, language=language)
    # Codes of no real town, whose English name would be shown instead.
    areas = [Area(f"12{701 + number}00", name) for number, name in enumerate(CHIBA)]
    await drain(sink, bench.rain("33", areas=areas, headline="命を守る行動をとってください。" * 20))
    assert len(CHIBA) == 54
    assert (receiver.faults, len(receiver.posts) <= 2) == ([], True)
    assert [name for name in CHIBA if name not in receiver.text] == []
    assert "出典：気象庁" in receiver.text


@pytest.mark.parametrize("mentions", [False, True])
@pytest.mark.parametrize("name", FOR_PEOPLE)
async def test_a_hostile_headline_arrives_as_text(bench, name, mentions):
    mention, pings = MENTIONS[name] if mentions else ("", set())
    receiver, sink = bench.open(name, mention=((Severity.WARNING, mention),))
    await drain(sink, bench.rain(headline=HOSTILE))
    assert_only_text(receiver, pings)


@pytest.mark.parametrize("name", FOR_PEOPLE)
async def test_a_hostile_area_name_arrives_as_text_in_the_title_too(bench, name):
    mention, pings = MENTIONS[name]
    receiver, sink = bench.open(name, mention=((Severity.WARNING, mention),))
    area = Area("1820100", "<!here>@everyone`癸`")
    await drain(sink, bench.rain(areas=[area], headline=HOSTILE))
    assert_only_text(receiver, pings)
    assert "everyone" in receiver.posts[0].notification
    assert not any("`癸`" in span for span in receiver.posts[0].markup)


async def test_a_refused_layout_is_sent_again_as_plain_text_that_is_just_as_safe(bench):
    parcels = bench.rain(headline=HOSTILE)

    async def check(name):
        mention, pings = MENTIONS[name]
        receiver, sink = bench.open(name, mention=((Severity.WARNING, mention),))
        receiver.script.append(receiver.bad_content())
        await drain(sink, parcels)
        assert_only_text(receiver, set() if name == "line" else pings)
        refused, plain = receiver.requests
        assert refused.body != plain.body
        assert "レベル３大雨警報" in receiver.text and receiver.faults == []

    await side_by_side(check, CHAT_SERVICES)


async def test_a_message_that_is_refused_as_plain_text_too_is_not_sent_a_third_way(bench):
    receiver, sink = bench.open("line")
    receiver.script += [receiver.invalid(), receiver.invalid()]
    with pytest.raises(DeliveryError, match=r"HTTP 400.*request body"):
        await drain(sink, bench.rain())
    assert len(receiver.requests) == 2


@pytest.mark.parametrize(
    ("name", "after"),
    [("slack", 31), ("discord", 30.25), ("teams", 31), ("google_chat", None), ("line", None)],
)
async def test_a_429_passes_on_its_wait_to_every_route_with_that_url(bench, name, after):
    receiver, sink = bench.open(name)
    neighbour = bench.sink(route_to(receiver, name="neighbour"))
    receiver.script.append(receiver.throttled(30.25))
    parcels = bench.rain()
    with pytest.raises(TryAgainError, match="429") as caught:
        await drain(sink, parcels)
    assert caught.value.after == after
    assert (neighbour.pause(parcels) > 10) == bool(after)
    assert bench.open(name)[1].pause(parcels) == 0


async def test_two_routes_to_one_destination_keep_within_its_rate_together(bench):
    parcels = bench.rain()

    async def check(name):
        receiver, sink = bench.open(name)
        await asyncio.gather(
            drain(sink, parcels), drain(bench.sink(route_to(receiver, name="other")), parcels)
        )
        assert (name, len(receiver.posts), receiver.faults) == (name, 2, [])

    await side_by_side(check, CHAT_SERVICES)


async def test_a_hung_request_does_not_hold_up_another_route_to_the_same_url(bench):
    bench.timeout = 600
    receiver, sink = bench.open("line")
    receiver.script.append(lambda request: asyncio.Event().wait())
    parcels = bench.rain()
    hung = asyncio.create_task(drain(sink, parcels))
    while not receiver.requests:
        await asyncio.sleep(0.01)
    await drain(bench.sink(route_to(receiver, name="other")), parcels)
    assert len(receiver.posts) == 1 and hung.cancel()


@pytest.mark.parametrize(("name", "most"), [("slack", 4), ("google_chat", 4), ("discord", 4), ("teams", 2)])
async def test_a_few_fresh_events_are_not_folded(bench, name, most):
    _, sink = bench.open(name)
    waiting = bench.backlog(most + 1)
    assert (sink.pause(waiting), sink.batch(waiting[:most]), sink.batch(waiting)) == (0, 1, most + 1)


async def test_fresh_events_arrive_in_order_as_their_own_messages(bench):
    receiver, sink = bench.open("line")
    await drain(sink, bench.backlog(4))
    assert [town(n).name in post.text for n, post in enumerate(receiver.posts)] == [True] * 4


@pytest.mark.parametrize("name", FOR_PEOPLE)
async def test_a_route_that_has_fallen_behind_gets_one_digest(bench, name):
    receiver, sink = bench.open(name)
    await drain(sink, bench.backlog(12, code="43"))
    (post,) = receiver.posts
    assert all(town(n).name in post.text for n in range(12))


async def test_a_late_event_waits_for_the_rest_of_a_catch_up(bench):
    _, sink = bench.open("slack")
    waiting = bench.backlog(2)
    bench.now += timedelta(hours=1)
    first = sink.pause(waiting[:1])
    assert 0 < first <= 2 and sink.pause(waiting) < first
    assert (sink.batch(waiting[:1]), sink.batch(waiting)) == (1, 2)


async def test_drills_and_real_events_never_share_a_digest(bench):
    receiver, sink = bench.open("line", drills=True)
    await drain(sink, bench.backlog(5) + bench.backlog(5, start=5, drill=True))
    real, drill = (post.text for post in receiver.posts)
    assert "訓練" not in real and town(5).name not in real
    assert "訓練" in drill and town(0).name not in drill


async def test_the_mention_is_that_of_the_highest_severity_reached_and_only_on_real_rises(bench):
    deputy, head = "U" + "a" * 32, "U" + "b" * 32
    receiver, sink = bench.open("line", mention=((Severity.EMERGENCY, head), (Severity.WARNING, deputy)))
    for code in ("10", "03", "43", "33", "43"):
        await drain(sink, bench.rain(code))
    await drain(sink, bench.rain("43", status="解除"))
    await drain(sink, bench.rain("33", drill=True))
    assert [post.pings for post in receiver.posts] == [set(), {deputy}, {deputy}, {head}, set(), set(), set()]


@pytest.mark.parametrize(
    ("name", "mention", "ping"),
    [
        ("slack", "@channel", "<!channel>"),
        ("slack", "<!channel>", "<!channel>"),
        ("discord", "<@7>", "<@7>"),
        ("teams", "<at>head@example.com</at>", "head@example.com"),
        ("google_chat", "@all", "<users/all>"),
        ("line", "@All", "all"),
    ],
)
async def test_a_mention_notifies_however_it_is_written(bench, name, mention, ping):
    receiver, sink = bench.open(name, mention=((Severity.WARNING, mention),))
    await drain(sink, bench.rain())
    assert receiver.posts[0].pings == {ping}


@pytest.mark.parametrize("name", ["line", "google_chat"])
async def test_a_retry_after_a_lost_answer_is_the_same_request_though_more_is_waiting(bench, name):
    receiver, sink = bench.open(name)
    receiver.script.append(receiver.accept_but_fail)
    waiting = bench.rain()
    with pytest.raises(TryAgainError):
        await drain(sink, waiting)
    waiting += bench.backlog(6, start=1)
    bench.now += timedelta(hours=1)
    assert sink.batch(waiting) == 1
    await sink.send(waiting[:1])
    first, second = receiver.requests
    assert (first.body, len(receiver.posts), receiver.faults) == (second.body, 1, [])


async def test_a_message_that_surely_did_not_arrive_joins_the_digest(bench):
    receiver, sink = bench.open("line")
    receiver.script.append(receiver.throttled(1))
    waiting = bench.rain()
    with pytest.raises(TryAgainError):
        await drain(sink, waiting)
    await drain(sink, waiting + bench.backlog(6, start=1))
    (post,) = receiver.posts
    assert town(0).name in post.text and town(6).name in post.text


async def test_a_retry_does_not_repeat_the_part_that_was_accepted(bench):
    receiver, sink = bench.open("discord", mention=((Severity.WARNING, "@here"),))
    # Escaping doubles these names, past the size of one embed.
    areas = [Area(f"12{201 + n}00", f"{'*' * 40}{n}市") for n in range(54)]
    waiting = bench.rain("33", areas=areas)
    receiver.script += [None, web.Response(status=503)]
    with pytest.raises(TryAgainError):
        await drain(sink, waiting)
    receiver.script.append(web.Response(status=200))
    await sink.send(parcels_of([health_event("past the queue", bench.now, STORE_DOWN)]))
    assert sink.batch(waiting + bench.backlog(6)) == 1
    await drain(sink, waiting)
    assert [("(1/2)" in post.text, post.pings) for post in receiver.posts] == [
        (True, {"@here"}),
        (False, set()),
    ]
    assert all(area.name in receiver.text for area in areas) and receiver.faults == []
