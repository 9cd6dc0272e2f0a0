import asyncio
import signal
import time
from datetime import UTC, datetime
from urllib.parse import quote

import pytest
from aiohttp import web

from consumer.settings.model import ConfigError, RedisSettings, Settings
from consumer.store import preflight
from consumer.store.bookmarks import Bookmarks
from consumer.store.connection import STORE_ERRORS, Store
from tests.support.daemon import events, route
from tests.support.redis_server import free_port
from tests.support.sentinel import PASSWORD, SENTINEL_PASSWORD, certify, client_of, start_sentinels, tls_on
from tests.support.stores import Storm, assert_nothing_leaks, heard, heard_once, seen

ESCAPED = quote(PASSWORD, safe="")


async def launch_replicas(launch, count, *routes, **settings):
    """The one that polls comes first."""
    replicas = [await launch(*routes, **settings, wait=False) for _ in range(count)]
    for replica in replicas:
        await replica.until(replica.ready)
    return sorted(replicas, key=polls, reverse=True)


def polls(replica):
    return "following JMA's feeds" in replica.log


async def delivers(replica):
    return 'result="delivered"' in (await replica.get("/metrics"))[1]


async def test_three_replicas_survive_the_loss_of_the_poller_and_of_the_primary(
    launch, jma, services, start_redis, tmp_path, record_property
):
    primary, standby, sentinels, acquainted = await start_sentinels(start_redis, tmp_path)
    url = f"redis+sentinel://:{ESCAPED}@{sentinels}/keiho?sentinel_password={SENTINEL_PASSWORD}"
    hooks = [services.add("webhook") for _ in range(9)]
    routes = [route(hook, f"route{number}") for number, hook in enumerate(hooks)]
    poller, *others = await launch_replicas(launch, 3, *routes, redis={"url": url})
    storm, played = Storm(jma), []

    async def play(*codes):
        began, names = time.monotonic(), storm(*codes)
        played.extend(codes)
        await others[0].until(lambda: all(len(heard_once(hook)) >= len(played) for hook in hooks))
        assert all(heard_once(hook) == played for hook in hooks)
        return names, round(time.monotonic() - began, 1)

    names, _ = await play("03", "43", "33", None)
    assert [jma.requests[name] for name in names] == [1] * 4 and not any(map(polls, others))
    assert all(heard(hook) == played and len(events(hook, "snapshot")) == 1 for hook in hooks)
    while not all([await delivers(replica) for replica in (poller, *others)]):
        assert len(played) < 200, "a replica never delivers"
        await play("03", None)

    # Killed with a request under way on each of its routes.
    killed = asyncio.Event()

    async def fail_afterwards(_):
        await killed.wait()
        return web.Response(status=503)

    for hook in hooks:
        hook.script.append(fail_afterwards)
    await queued_in(primary, storm("03"), poller)
    played.append("03")
    await poller.until(lambda: not any(hook.script for hook in hooks))
    await poller.stop(signal.SIGKILL)
    killed.set()
    record_property("seconds without the poller", (await play("43", None))[1])
    await others[0].until(lambda: sum(map(polls, others)) == 1)

    await acquainted()
    with client_of(primary) as store:
        await others[0].until(lambda: not store.exists("keiho:busy"))
    with client_of(standby) as store:
        await others[0].until(lambda: not store.exists("keiho:busy"))
        primary.kill()
        record_property("seconds without the primary", (await play("33", "03"))[1])
        await others[0].until(lambda: not store.exists("keiho:busy"))
        assert_nothing_leaks(store)
    assert not any(secret in other.log for other in others for secret in (PASSWORD, SENTINEL_PASSWORD))


async def queued_in(server, names, replica):
    with client_of(server) as store:
        await replica.until(lambda: seen(store) >= set(names))


async def test_bookmarks_of_a_replica_that_has_lost_the_lease_are_dropped(start_redis):
    store = Store(Settings(redis=RedisSettings(url=(await start_redis()).url)))
    await store.call("SET", store.keys.lease, "heir")
    for name in ("heir", "sleeper"):
        bookmarks = Bookmarks(store, name)
        await bookmarks.note({"ready": name})
        await bookmarks.pass_over([name], datetime.now(UTC))
        await bookmarks.keep_pending(f"pending of {name}", name.encode())
    assert await bookmarks.meta() == {"ready": "heir"} and await bookmarks.pending() == [b"heir"]
    assert await bookmarks.unseen(["heir", "sleeper"]) == {"sleeper"}
    await store.close()


async def test_replicas_work_over_tls_as_a_user_without_channel_rights(
    launch, jma, hook, start_redis, tmp_path
):
    (certificate, key), port = certify(tmp_path / "tls"), free_port()
    server = await start_redis(*tls_on(port, certificate, key), "--requirepass", PASSWORD)
    with client_of(server) as store:
        store.execute_command("ACL", "SETUSER", "keiho", "on", f">{PASSWORD}", "~keiho*", "+@all")
    address = f"127.0.0.1:{port}/0?ssl_certfile={certificate}&ssl_keyfile={key}"
    url = f"rediss://keiho:{ESCAPED}@{address}"
    distrustful = Store(Settings(redis=RedisSettings(url=url)))
    with pytest.raises(STORE_ERRORS, match="certificate verify failed"):
        await distrustful.call("PING")
    await distrustful.close()
    mistaken = await launch(
        route(hook), redis={"url": f"rediss://keiho:wrong@{address}&ssl_ca_certs={certificate}"}, wait=False
    )
    assert await asyncio.to_thread(mistaken.process.wait) == 2 and "password in redis.url" in mistaken.log

    replicas = await launch_replicas(
        launch, 2, route(hook), redis={"url": f"{url}&ssl_ca_certs={certificate}"}
    )
    await replicas[0].committed(*Storm(jma)("03", None))
    assert heard(hook) == ["03", None]
    assert "forbids keiho's channels" in replicas[0].log and ESCAPED not in replicas[0].log


async def test_sentinel_and_the_primary_it_names_are_reached_over_tls(start_redis, tmp_path):
    (certificate, key), port, sentinel_port = certify(tmp_path / "tls"), free_port(), free_port()
    primary = await start_redis(*tls_on(port, certificate, key))
    (config := tmp_path / "sentinel.conf").write_text(f"sentinel monitor keiho 127.0.0.1 {port} 1\n")
    await start_redis(config, "--sentinel", *tls_on(sentinel_port, certificate, key))
    files = f"ssl_ca_certs={certificate}&ssl_certfile={certificate}&ssl_keyfile={key}"
    url = f"rediss+sentinel://127.0.0.1:{sentinel_port}/keiho/1?{files}"
    store = Store(Settings(redis=RedisSettings(url=url)))
    await store.check_format()
    await store.close()
    with client_of(primary, None) as client:
        assert list(client.info("keyspace")) == ["db1"]


async def test_cluster_is_refused_and_a_store_that_evicts_is_warned_of(start_redis, caplog):
    async def vet(*arguments):
        store = Store(Settings(redis=RedisSettings(url=(await start_redis(*arguments)).url)))
        try:
            await preflight.vet(store)
        finally:
            await store.close()

    with pytest.raises(ConfigError, match="Redis Cluster"):
        await vet("--cluster-enabled", "yes", "--cluster-port", str(free_port()))
    await vet("--maxmemory", "50mb")
    assert "evict" not in caplog.text
    await vet("--maxmemory", "50mb", "--maxmemory-policy", "allkeys-lru")
    assert "noeviction" in caplog.text


@pytest.mark.parametrize(
    "url", ["redis://127.0.0.1:9/0?colour=red", "redis+sentinel://127.0.0.1:9/keiho?password=x"]
)
def test_unknown_option_in_the_url_is_a_configuration_error(url):
    with pytest.raises(ConfigError, match="unknown option"):
        Store(Settings(redis=RedisSettings(url=url)))
