"""Every product, through every sink that has a receiver."""

import asyncio
import re
from datetime import timedelta

import pytest

from consumer.demo.builder.earthquake import Region, Town, quake_report
from consumer.demo.builder.hypocentre import Source
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.marine import marine, typhoon
from consumer.demo.builder.river import river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.demo.builder.warnings import warning_telegram
from consumer.events import HealthData, SnapshotData, health_event, snapshot_event
from consumer.wording.layouts import worth_telling
from handlers.model import Area, Product
from tests.support.builder.bulletin import weather_bulletin
from tests.support.builder.early_notice import Likely, early_notice
from tests.support.builder.heat import heat_alert
from tests.support.builder.outlook import Expected, outlook
from tests.support.builder.rain_risk import rain_risk
from tests.support.builder.typhoon import storm_zone_chances
from tests.support.builder.volcano import volcano_warning
from tests.support.sinks import AT, FOR_PEOPLE, drain, parcels_of

FUKUI = Area("1820100", "福井市")
NORTH = Area("180010", "嶺北")
SOON, LATER = AT + timedelta(hours=4), AT + timedelta(hours=10)
TELEGRAMS = {
    Product.WARNING: lambda: warning_telegram("VPWW55", AT, {FUKUI: [Issued("43")]}),
    Product.UPGRADE_NOTICE: lambda: warning_telegram(
        "VPWW58", AT, {FUKUI: [Issued("15", next_code="05", next_at=SOON)]}
    ),
    Product.OUTLOOK: lambda: outlook(AT, [FUKUI], [Expected("landslide", "41", SOON, LATER)]),
    Product.EARLY_NOTICE: lambda: early_notice(AT, [NORTH], [Likely("heavy_rain", "高", SOON, LATER)]),
    Product.RIVER: lambda: river(AT, "40"),
    Product.RAIN_RISK: lambda: rain_risk(AT, {FUKUI: {"landslide": "41"}}),
    Product.MARINE: lambda: marine(AT, typhoon("23", "2612", (25.0, 135.0), (27.0, 134.0), (30.0, 134.0))),
    Product.BULLETIN: lambda: weather_bulletin(AT, "線状降水帯発生", [NORTH]),
    Product.TYPHOON_FORECAST: lambda: storm_zone_chances(AT, {Area("180011", "嶺北北部"): 80}),
    Product.HEAT: lambda: heat_alert(AT, "180000", AT.date(), {"福井": 34}),
    Product.TSUNAMI: lambda: tsunami_warning(AT, [Coast("370", "福井県", "51", height=3)]),
    Product.EARTHQUAKE: lambda: quake_report(
        "VXSE53",
        AT,
        Source(AT),
        [Region("400", "福井県嶺北", "18", "6-", [Town(FUKUI.code, FUKUI.name, "6-")])],
    ),
    Product.VOLCANO: lambda: volcano_warning(
        AT, Area("506", "桜島"), "14", "13", [Area("4620100", "鹿児島市")]
    ),
}


async def deliver_everywhere(bench, parcels, **keys):
    """Returns the receivers that people read."""
    opened = [bench.open(name, products=frozenset(Product), **keys) for name in (*FOR_PEOPLE, "webhook")]
    await asyncio.gather(*(drain(sink, parcels) for _, sink in opened))
    *chats, webhook = (receiver for receiver, _ in opened)
    assert [post.request.body for post in webhook.posts] == [parcel.body for parcel in parcels]
    assert {receiver.sink: receiver.faults for receiver in chats if receiver.faults} == {}
    return chats


@pytest.mark.parametrize("product", Product)
async def test_each_product_is_one_message_within_every_services_limits(bench, product):
    parcels = bench.feed(TELEGRAMS[product]())
    parcel, change = next((p, c) for p in parcels for c in p.event.data.changes if c.product is product)
    for receiver in await deliver_everywhere(bench, [parcel]):
        (post,) = receiver.posts
        assert change.area.name in post.text and "出典：気象庁" in post.text
    assert all(len(r.posts) == 1 for r in await deliver_everywhere(bench, [parcel], language="en"))


async def test_a_digest_of_all_products_is_at_most_two_messages(bench):
    parcels = [parcel for build in TELEGRAMS.values() for parcel in bench.feed(build())]
    for receiver in await deliver_everywhere(bench, parcels):
        assert len(receiver.posts) <= 2
        assert all(name in receiver.text for name in ("福井市", "古座川", "津波警報", "桜島"))


async def test_a_snapshot_reaches_every_sink(bench):
    bench.feed(TELEGRAMS[Product.WARNING]())
    event = snapshot_event("start", AT, SnapshotData(in_force=tuple(bench.replay.in_force())))
    assert all("福井市" in receiver.text for receiver in await deliver_everywhere(bench, parcels_of([event])))


async def test_a_health_event_reaches_every_sink(bench):
    event = health_event("test", AT, HealthData(check="feed", ok=False, message="JMA cannot be reached"))
    assert all("cannot be reached" in r.text for r in await deliver_everywhere(bench, parcels_of([event])))


async def test_an_outlook_no_higher_than_what_is_in_force_goes_to_webhooks_only(bench):
    bench.feed(warning_telegram("VPWW56", AT, {FUKUI: [Issued("49")]}))
    parcels = bench.feed(TELEGRAMS[Product.OUTLOOK]())
    assert parcels and not any(receiver.requests for receiver in await deliver_everywhere(bench, parcels))
    _, sink = bench.open("slack")
    news = bench.backlog(2)
    assert (sink.tells(parcels), sink.tells(parcels + news)) == (False, True)
    assert (sink.batch(parcels * 5 + news), sink.batch(news + parcels * 5)) == (5 * len(parcels), 1)


async def test_each_real_telegram_is_one_message_per_event(bench, shared):
    told = 0
    for path in sorted((shared / "telegrams" / "live").glob("*.xml")):
        if not re.search("VPWW5[5-9]|VXKO|VXSE5[13]|VPBS|VPHW|VPFT|VFVO|VPFD61|VPFW", path.name):
            continue
        for event in bench.replay.feed(path.read_bytes(), path.name):
            bench.now = event.time
            for receiver in await deliver_everywhere(bench, parcels_of([event])):
                assert len(receiver.posts) == worth_telling(event), (path.name, receiver.sink)
            told += worth_telling(event)
    assert told > 20
