import platform

import psutil
import pytest

from consumer.settings.model import Settings
from consumer.store.connection import connect
from consumer.store.embedded import embedded_store


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's heap is trimmed")
async def test_the_embedded_store_gives_back_what_a_large_commit_took_and_keeps_its_scripts(tmp_path):
    async with embedded_store(tmp_path) as server, connect(Settings(data_dir=tmp_path)) as redis:
        process = psutil.Process((await redis.info("server"))["process_id"])
        script = await redis.script_load("redis.call('SET', KEYS[1], ARGV[#ARGV]) return #ARGV")
        await redis.evalsha(script, 1, "last", *(b"%01000d" % number for number in range(10_000)))
        before = process.memory_info().rss
        await server.release_freed()
        assert process.memory_info().rss < before - 8e6
        assert await redis.evalsha(script, 1, "last", "x") == 1
