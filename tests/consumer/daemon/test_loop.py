import subprocess
import sys

PROGRAM = """
import asyncio, socket, sys
import psutil
from consumer.daemon.process import run_until_stopped

async def main():
    loop = asyncio.get_running_loop()
    with socket.create_server(("127.0.0.1", 0)) as server, socket.socket() as client:
        client.setblocking(False)
        await loop.sock_connect(client, (sys.argv[1], server.getsockname()[1]))
        print(psutil.Process().num_threads() - before)

before = psutil.Process().num_threads()
run_until_stopped(main())
"""


def threads_started_by_connecting_to(host):
    return int(subprocess.check_output([sys.executable, "-c", PROGRAM, host], timeout=60))


def test_a_known_address_does_not_queue_behind_name_lookups():
    assert threads_started_by_connecting_to("127.0.0.1") == 0


def test_many_name_lookups_can_be_under_way_at_once(monkeypatch):
    monkeypatch.delenv("UV_THREADPOOL_SIZE", raising=False)
    assert threads_started_by_connecting_to("localhost") >= 32
