"""That the benchmark still runs. Its figures are not judged here."""

import re
import ssl
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import aiohttp

from benchmarks import country
from benchmarks.figures import Sheet
from benchmarks.tls import Authority, Hosts
from benchmarks.traffic import DAY, UNFOLLOWED, Traffic
from handlers.registry import read, registry
from tests.support.redis_server import require

AT = datetime(2026, 8, 30, 2, tzinfo=UTC)


def bench(*args, **options):
    command = [sys.executable, "-m", "benchmarks", *map(str, args)]
    return subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, **options)


def test_a_row_times_the_daemon_beside_its_baseline(tmp_path):
    result = bench("telegram", "--rounds", 2, "--dir", tmp_path)
    assert result.stderr == ""
    assert len(re.findall(r"(?:keiho|bare aiohttp).* ms \[.*\] n=2", result.stdout)) == 2
    assert result.returncode == bool(re.search(r"must [^,]*: MISSED", result.stdout))
    assert re.search(r"longest stall of the event loop +\d", result.stdout)


def test_without_alertmanager_it_says_how_to_install_it(tmp_path):
    result = bench("fanout", "--dir", tmp_path, env={"PATH": str(tmp_path)})
    assert "apt-get install prometheus-alertmanager" in result.stdout
    assert result.returncode == 1


async def test_tls_hosts_are_trusted_and_count_the_connections_made_to_them(tmp_path):
    require("openssl")
    authority = Authority(tmp_path)
    trust = ssl.create_default_context(cafile=authority.env["SSL_CERT_FILE"])
    async with Hosts(authority, 3) as hosts, aiohttp.ClientSession() as session:
        for number in (0, 1, 2, 3):
            async with session.post(hosts.url_for(number), data=b"x" * 50_000, ssl=trust) as answer:
                assert await answer.text() == "ok"
        assert [arrival.path for arrival in await hosts.take(4)] == [b"/0", b"/1", b"/2", b"/3"]
        assert hosts.handshakes == 3
        await hosts.hang_up()
        async with aiohttp.request("POST", hosts.url_for(0), data=b"x", ssl=trust):
            assert (await hosts.take())[0].body == b"x" and hosts.handshakes == 1


def test_only_a_missed_must_counts_as_a_miss():
    sheet = Sheet()
    sheet.judge("short of its aim", 3, "×", must=3, aim=1)
    sheet.judge("too slow", 3.1, "×", must=3, aim=1)
    assert sheet.missed == ["too slow"]


def test_all_of_the_traffic_is_read_without_a_problem():
    traffic = Traffic(DAY, towns_per_office=2)
    assert UNFOLLOWED not in registry()
    for code in [code for code in DAY if code != UNFOLLOWED]:
        built = traffic.build(code, AT)
        assert read(built.data, built.name).report.problems == ()


def test_the_telegrams_have_the_sizes_that_the_limits_are_set_for():
    assert 38_000 < len(country.rain(AT, 0).data) < 44_000
    assert 3_900_000 < len(country.summary(AT, 0).data) < 4_200_000
