"""News for many routes at once."""

from collections import defaultdict
from datetime import timedelta

from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from handlers.model import Area
from tests.support.daemon import events, route
from tests.support.virtual import virtual

TOWNS = [Area(f"202{number:02}00", f"町{number}") for number in (*range(1, 16), *range(17, 21))]


@virtual
async def test_gravest_news_goes_first_and_only_like_routes_share_a_message(launch, jma, services):
    lesser, gravest = services.add("webhook"), services.add("webhook")
    chats = plain, same, english, noted = [services.add("line") for _ in range(4)]
    first = {"areas": [TOWNS[0].code]}
    daemon = await launch(
        *(route(lesser, f"{town.code}-{n}", areas=[town.code]) for town in TOWNS[:-1] for n in range(3)),
        route(plain, "plain", **first),
        route(same, "same", **first),
        route(english, "english", language="en", **first),
        route(noted, "noted", note={"warning": "2階へ"}, **first),
        route(gravest, "gravest", areas=[TOWNS[-1].code]),
    )
    await daemon.committed()
    lesser.requests.clear()
    kinds = {town: [Issued("33" if town is TOWNS[-1] else "03")] for town in TOWNS}
    await daemon.committed(jma.publish(warning_telegram("VPWW55", jma.now(), kinds)))

    assert len(lesser.requests) == 54
    assert sum(request.at < gravest.requests[-1].at for request in lesser.requests) < 20
    texts = [chat.posts[-1].text for chat in chats]
    assert texts[0] == texts[1] and ["Level 3" in text for text in texts] == [False, False, True, False]
    assert ["2階へ" in text for text in texts] == [False, False, False, True]


@virtual
async def test_hundreds_of_routes_hear_two_telegrams_once_each_and_in_order(launch, jma, hook):
    town = TOWNS[0]
    sites = ({"area": town.code, "label": f"{n}号店"} for n in range(350))
    daemon = await launch(*(route(hook, f"r{n}", areas=[site]) for n, site in enumerate(sites)))
    await daemon.committed()
    times = jma.now() - timedelta(seconds=1), jma.now()
    kinds = Issued("03"), Issued("43", last="03")
    telegrams = (
        warning_telegram("VPWW55", at, {town: [kind]}) for at, kind in zip(times, kinds, strict=True)
    )
    await daemon.committed(*map(jma.publish, telegrams))

    heard = defaultdict(list)
    for change in (change for event in events(hook) for change in event["data"]["changes"]):
        heard[change["labels"][0]].append(change["after"]["code"])
    assert heard == {f"{n}号店": ["03", "43"] for n in range(350)}
