"""A Redis primary, one replica and three Sentinels on loopback, all with a password."""

import subprocess
from contextlib import suppress

import redis

from tests.support.redis_server import require
from tests.support.waiting import until

PASSWORD = "s3cret/of the@store"
SENTINEL_PASSWORD = "another-s3cret"


def certify(folder):
    """A self-signed certificate for 127.0.0.1, and its key."""
    folder.mkdir()
    certificate, key = folder / "cert.pem", folder / "key.pem"
    command = [require("openssl"), "req", "-x509", "-nodes", "-days", "2", "-subj", "/CN=keiho-test"]
    command += ["-newkey", "rsa:2048", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    return certificate, key


def tls_on(port, certificate, key):
    """Arguments for a server that also asks its clients for that certificate."""
    files = "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-ca-cert-file", certificate
    return "--tls-port", str(port), "--tls-replication", "yes", *files


def client_of(server, password=PASSWORD):
    return redis.Redis(host="127.0.0.1", port=server.port, password=password, protocol=2)


async def start_sentinels(start_redis, folder):
    """Returns the primary, the replica, the addresses of the Sentinels, and a wait until they are set."""
    guarded = "--requirepass", PASSWORD, "--masterauth", PASSWORD, "--repl-diskless-sync-delay", "0"
    primary = await start_redis(*guarded)
    replica = await start_redis(*guarded, "--replicaof", "127.0.0.1", str(primary.port))
    with client_of(replica) as client:
        await until(lambda: client.info("replication")["master_link_status"] == "up")
    sentinels = []
    for number in range(3):
        config = folder / f"sentinel{number}.conf"
        config.write_text(
            f"requirepass {SENTINEL_PASSWORD}\n"
            f"sentinel monitor keiho 127.0.0.1 {primary.port} 2\n"
            f'sentinel auth-pass keiho "{PASSWORD}"\n'
            "sentinel down-after-milliseconds keiho 1000\n"
            "sentinel failover-timeout keiho 3000\n"
        )
        sentinels.append(await start_redis(config, "--sentinel"))

    def knows_the_others(sentinel):
        with suppress(redis.RedisError), client_of(sentinel, SENTINEL_PASSWORD) as client:
            known = client.sentinel_master("keiho")
            return known["num-other-sentinels"] == 2 and known["num-slaves"] == 1

    async def acquainted():
        await until(lambda: all(map(knows_the_others, sentinels)))

    return primary, replica, ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in sentinels), acquainted
