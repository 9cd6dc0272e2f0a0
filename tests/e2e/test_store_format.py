import asyncio
import hashlib
import json
import stat
from datetime import UTC, datetime, timedelta
from pathlib import Path

import msgspec
import pytest

from consumer.demo.builder.river import river
from consumer.demo.builder.tsunami import Coast, tsunami_warning
from consumer.settings.model import RedisSettings, Settings
from consumer.state import diff
from consumer.state.records import Record
from consumer.state.state import State
from consumer.store import backup, upkeep
from consumer.store.connection import Store, StoreFormatError
from consumer.store.dead_letters import MAX_DEAD_LETTERS
from consumer.store.mirror import Mirror
from handlers.model import Product
from tests.fixtures.make_store import AT
from tests.support.daemon import Keiho, checks, events, moves, route
from tests.support.stores import Storm, assert_nothing_leaks, heard, keep_answering, last_word, queued
from tests.support.weather import CHIBA, FUKUI, ONO, rain

DAY = timedelta(days=1)
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "store-v1.jsonl"
IN_FORCE_IN_VERSION_1 = {
    ("bulletin", "180010", "rainband_formed"),
    ("early_notice", "180010", "high"),
    ("earthquake", "1820100", "5+"),
    ("earthquake", "400", "5+"),
    ("heat", "180000", "heat_alert"),
    ("marine", "2612", "22"),
    ("outlook", "1820100", "41"),
    ("rain_risk", "1820100", "31"),
    ("river", "300013000100", "40"),
    ("tsunami", "370", "51"),
    ("upgrade_notice", "1820100", "43"),
    ("volcano", "506", "13"),
    ("warning", "1210000", "43"),
    ("warning", "1820100", "03"),
}


@pytest.fixture
def prepare(tmp_path, jma):
    """A daemon that is configured but not started."""
    made = []

    def make(*routes, **settings):
        made.append(Keiho(tmp_path / f"prepared{len(made)}", jma, list(routes), **settings))
        return made[-1]

    yield make
    for daemon in made:
        daemon.destroy()


def contents(store):
    return {key: store.dump(key) for key in store.scan_iter()}


def resealed(lines):
    body = b"".join(line + b"\n" for line in lines[:-1])
    return body + json.dumps({"keiho": "end", "sha256": hashlib.sha256(body).hexdigest()}).encode()


async def test_store_of_version_1_opens_with_everything_in_it(prepare, jma, services, hook):
    everything, later = services.add("webhook"), AT + timedelta(minutes=2)
    jma.clock_ahead = later - datetime.now(UTC)
    wide = {"products": [product.value for product in Product], "min_severity": "notice", "drills": True}
    daemon = prepare(route(hook, areas=["120000"]), route(everything, "everything", **wide))
    restored = await daemon.command("restore", VERSION_1)
    assert "queued events: 1, dead letters: 1" in restored.stdout, restored.stderr
    await daemon.start()
    await daemon.committed()
    assert "First start" not in daemon.log
    assert moves(events(hook)) == [("upgraded", CHIBA.code, "43")] and last_word(hook) == ["43"]
    in_force = events(everything, "snapshot")[0]["data"]["in_force"]
    assert {(e["product"], e["area"]["code"], e["kind"]["code"]) for e in in_force} == IN_FORCE_IN_VERSION_1
    assert {product for product, _, _ in IN_FORCE_IN_VERSION_1} == set(Product) - {Product.TYPHOON_FORECAST}
    letter = json.loads((await daemon.command("deliveries", "--json")).stdout)
    assert moves([letter["event"]]) == [("issued", CHIBA.code, "03")]

    sequels = {
        rain(AT - timedelta(minutes=1), "33", FUKUI): [],
        rain(later, None, ONO, status="訓練"): [("lifted", ONO.code, None)],
        river(later, "30", serial=2): [("downgraded", "300013000100", "30")],
        tsunami_warning(later, [Coast("370", "福井県", "62")]): [("downgraded", "370", "62")],
    }
    await daemon.committed(*map(jma.publish, sequels))
    assert sorted(moves(events(everything))) == sorted(move for made in sequels.values() for move in made)
    assert "Traceback" not in daemon.log


async def test_backup_of_a_running_daemon_moves_to_another_store_and_prefix_and_back(
    launch, prepare, jma, hook, start_redis, tmp_path
):
    old, storm, file = await launch(route(hook)), Storm(jma), tmp_path / "backup.jsonl"
    await old.committed()
    keep_answering(hook, 503)
    await queued(old, storm("03", "43"))
    await old.until(lambda: "trying again" in old.log)
    assert (await old.command("backup", file)).returncode == 0
    assert stat.S_IMODE(file.stat().st_mode) == 0o600 and hook.token not in file.read_text()
    with old.store() as store:
        left_out = set(store.keys()) - {
            f"keiho{row.key}".encode() for row in backup.decode(file.read_bytes())
        }
    assert left_out == {b"keiho:format", b"keiho:lease", b"keiho:replicas"}
    busy = await old.command("restore", "--force", file)
    assert busy.returncode == 2 and "is running" in busy.stderr
    await old.stop()

    new = prepare(route(hook), redis={"url": (await start_redis()).url, "prefix": "moved"})
    assert (await new.command("restore", file)).returncode == 0
    hook.script.clear()
    storm("33")
    await new.start()
    with new.store() as store:
        await new.until(lambda: heard(hook) == ["03", "43", "33"] and not store.exists("moved:busy"))
        assert last_word(hook) == ["33"] and store.keys("keiho*") == []
    busy, saved, occupied = await asyncio.gather(
        new.command("restore", "--force", file),
        new.command("backup", second := tmp_path / "second.jsonl"),
        old.command("restore", file),
    )
    assert busy.returncode == 2 and "is running" in busy.stderr and saved.returncode == 0
    assert occupied.returncode == 2 and "--force" in occupied.stderr
    await new.stop()

    assert (await old.command("restore", "--force", second)).returncode == 0
    await old.start()
    await old.committed(*storm(None))
    assert heard(hook) == ["03", "43", "33", None]
    with old.store() as store:
        assert_nothing_leaks(store)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda data: b"", "not a backup"),
        (lambda data: b"REDIS0011\xfa\xff", "not a backup"),
        (lambda data: data[: data.index(b"\n", 9000) + 1], "cut short"),
        (lambda data: data.replace(b"HTTP 410", b"HTTP 411"), "checksum"),
        (lambda data: resealed(data.replace(b'":sent"', b'"-other:key"').splitlines()), "layout"),
        (lambda data: resealed(data.replace(b'":refs"', b'":version"').splitlines()), "layout"),
        (lambda data: resealed(data.replace(b'"zset"', b'"list"').splitlines()), "damaged"),
        (lambda data: data.replace(b'"format":1', b'"format":2'), "format version 2"),
    ],
)
def test_file_that_is_not_a_whole_backup_of_a_known_format_is_refused(spoil, complaint):
    assert backup.decode(VERSION_1.read_bytes().replace(b"\n", b"\r\n"))
    with pytest.raises((backup.BackupError, StoreFormatError), match=complaint):
        backup.decode(spoil(VERSION_1.read_bytes()))


async def test_newer_format_stops_the_daemon_and_every_command_and_changes_nothing(
    launch, hook, start_redis, tmp_path
):
    daemon = await launch(route(hook), redis={"url": (await start_redis()).url})
    await daemon.committed()
    with daemon.store() as store:
        store.set("keiho:format", 2)
        assert await asyncio.to_thread(daemon.process.wait) == 2 and "format version 2" in daemon.log
        before = contents(store)
        commands = (
            ["run"],
            ["status"],
            ["tail"],
            ["deliveries", "drop", "--all"],
            ["backup", tmp_path / "backup.jsonl"],
            ["restore", "--force", VERSION_1],
        )
        for result in await asyncio.gather(*(daemon.command(*command) for command in commands)):
            assert result.returncode == 2 and "upgrade keiho" in result.stderr, result.args
        assert contents(store) == before and not (tmp_path / "backup.jsonl").exists()


async def test_unreadable_record_costs_that_record_only(start_redis):
    store = Store(Settings(redis=RedisSettings(url=(await start_redis()).url)))
    await backup.restore(store, backup.decode(VERSION_1.read_bytes()), force=False)
    await store.call("HSET", store.keys.state(False), f"cell|warning|heavy_rain|{CHIBA.code}|", b"{\0\xff")
    assert len((await Mirror(store).current()).in_force()) == len(IN_FORCE_IN_VERSION_1) - 1
    await store.close()


def test_in_time_the_state_keeps_only_what_is_still_in_force():
    stored = {row.field: row.value for row in backup.decode(VERSION_1.read_bytes()) if row.key == ":state"}
    state, now = State(msgspec.json.decode(value, type=Record) for value in stored.values()), AT + 400 * DAY

    def apply(outcome):
        state.apply(outcome.delta)
        stored.update(outcome.delta)

    while (due := state.next_due()) and due <= now:
        apply(diff.sweep(state, due, now))
    apply(diff.tidy(state, now))
    kept = [name.split("|")[:2] for name, record in sorted(stored.items()) if record]
    volcano = [[record, "volcano"] for record in ("cell", "ledger", "part")]
    assert kept == sorted([*volcano, ["cell", "warning"], ["cell", "warning"]])


async def test_bounds_hold_and_cost_no_queued_event(prepare, jma, hook, start_redis):
    url = (await start_redis()).url
    daemon = prepare(route(hook), redis={"url": url})
    with daemon.store() as client:
        with client.pipeline() as fill:
            for _ in range(MAX_DEAD_LETTERS + 2):
                fill.xadd("keiho:dead", {"route": "webhook", "reason": "HTTP 410", "payload": "old"})
            fill.hset("keiho:payloads", "old", "{}").hset("keiho:refs", "old", MAX_DEAD_LETTERS + 2).execute()
        await daemon.start()
        await daemon.until(lambda: checks(hook) == [("dead_letters", False)])
        assert client.xlen("keiho:dead") == MAX_DEAD_LETTERS

        keep_answering(hook, 503)
        await queued(daemon, names := Storm(jma)("03"))
        client.zadd("keiho:seen", {"long ago": (jma.now() - 15 * DAY).timestamp()})
        for _ in range(30):
            client.xadd("keiho:events", {"event": b" " * 2**20})
        store = Store(Settings(redis=RedisSettings(url=url)))
        await upkeep.trim(store, jma.now())
        await store.close()
        assert client.zscore("keiho:seen", "long ago") is None
        assert not any(fields[b"event"].strip() for _, fields in client.xrange("keiho:events"))
        assert client.xlen("keiho:events") < 30
        hook.script.clear()
        await daemon.committed(*names)
        assert heard(hook) == ["03"]
        assert_nothing_leaks(client)
