import json
import os
import socket

import aiohttp
import pytest

from consumer.areas import cache
from consumer.areas.cache import MAX_BYTES, AreaTableError, load_cached
from consumer.areas.table import AreaTable
from consumer.routing.resolve import resolve
from consumer.routing.targets import Land
from tests.support.areas import AREA_JSON, area_server


def refresh(session, url, folder, **options):
    return cache.refresh(session, url, folder, load_cached(folder), **options)


@pytest.fixture
def server():
    with area_server() as running:
        yield running


@pytest.fixture
async def session():
    async with aiohttp.ClientSession() as opened:
        yield opened


@pytest.fixture
def old_cache(tmp_path):
    (tmp_path / "area.json").write_bytes(AREA_JSON)
    os.utime(tmp_path / "area.json", (0, 0))
    return tmp_path


async def test_the_table_is_fetched_once_into_a_private_directory(server, session, tmp_path):
    folder = tmp_path / "new" / "data"
    assert not load_cached(folder).fetched
    table = await refresh(session, f"{server.origin}/area.json", folder)
    assert table.name("1820100", "ja") == load_cached(folder).name("1820100", "ja") == "福井市"
    assert folder.stat().st_mode & 0o777 == 0o700
    assert await refresh(session, f"{server.origin}/area.json", folder) is None
    assert (len(server.requests), os.listdir(folder)) == (1, ["area.json"])


async def test_a_cache_over_a_week_old_is_fetched_again(server, session, old_cache):
    assert await refresh(session, f"{server.origin}/area.json", old_cache)


async def test_a_damaged_cache_is_ignored_and_replaced(server, session, tmp_path):
    (tmp_path / "area.json").write_bytes(AREA_JSON[:100])
    assert not load_cached(tmp_path).fetched
    await refresh(session, f"{server.origin}/area.json", tmp_path)
    assert load_cached(tmp_path).fetched


ONE_TOWN = json.loads(AREA_JSON) | {"class20s": {"1820100": {"name": "福井市"}}}


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (503, b"", "HTTP 503"),
        (302, b"", "HTTP 302"),
        (200, b"<html>Sign in</html>", "not JMA's area table"),
        (200, b" " * (MAX_BYTES + 1), "larger than"),
        (200, json.dumps(ONE_TOWN).encode(), "the new area table lists"),
    ],
    ids=["error", "redirect", "portal", "huge", "shrunken"],
)
async def test_a_bad_answer_never_replaces_a_good_cache(server, session, old_cache, status, body, cause):
    server.answers["/bad"] = status, body
    with pytest.raises(AreaTableError, match=cause):
        await refresh(session, f"{server.origin}/bad", old_cache)
    assert (old_cache / "area.json").read_bytes() == AREA_JSON


async def test_a_silent_server_is_given_up_on(session, tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(AreaTableError, match="did not answer"),
    ):
        await refresh(session, f"http://127.0.0.1:{silent.getsockname()[1]}/", tmp_path, timeout=0.05)


async def test_a_table_that_cannot_be_saved_is_still_used(server, session, tmp_path, caplog):
    (tmp_path / "file").touch()
    table = await refresh(session, f"{server.origin}/area.json", tmp_path / "file" / "data")
    assert table.fetched
    assert "cannot save the area table" in caplog.text


async def test_a_daemon_without_a_table_gets_one_though_another_process_cached_it(server, session, tmp_path):
    (tmp_path / "area.json").write_bytes(AREA_JSON)
    table = await cache.refresh(session, f"{server.origin}/area.json", tmp_path, AreaTable.builtin())
    assert table.fetched


async def test_a_refresh_never_takes_a_place_from_a_route(server, session, old_cache):
    queries = "福井市", "坂井市", "嶺南東部", "嶺北", "湘南", "Yaizu City", "藤枝市"
    before = [resolve(query, load_cached(old_cache)).targets for query in queries]
    newer = json.loads(AREA_JSON)
    del newer["class20s"]["1820100"], newer["class15s"]["180021"]
    newer["class10s"]["180010"]["name"] = "越前"
    newer["class20s"]["2221200"]["enName"] = "Yaidzu City"
    newer["class20s"]["1821000"]["parent"] = "180020"
    newer["class15s"]["220019"] = {"name": "湘南", "parent": "220010"}
    newer["class20s"]["3429900"] = {"name": "藤枝市", "parent": "340012"}
    server.answers["/newer"] = 200, json.dumps(newer).encode()
    for _ in range(2):
        os.utime(old_cache / "area.json", (0, 0))
        assert await refresh(session, f"{server.origin}/newer", old_cache)
        table = load_cached(old_cache)
        found = [resolve(query, table) for query in queries]
        assert [(each.targets, each.problem) for each in found] == [(targets, None) for targets in before]
        assert table.overlap("180010", "1821000")
    assert resolve("越前", table).targets == (Land("180010"),)
    assert resolve("広島県藤枝市", table).targets == (Land("3429900"),)


def test_a_place_that_gets_a_new_code_or_new_parts_is_followed():
    newer = json.loads(AREA_JSON)
    towns = newer["class20s"]
    towns["1829900"] = towns.pop("1821000")
    towns["1820111"] = towns["1820112"] = towns.pop("1820100") | {"name": "福井市の一部"}
    table = AreaTable.from_json(json.dumps(newer).encode())
    assert resolve("坂井市", table).targets == (Land("1821000"), Land("1829900"))
    assert table.warning_areas("1820100") == ("1820111", "1820112")
