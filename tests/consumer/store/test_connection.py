"""TLS to a hosted store."""

import ssl
import subprocess

import pytest

from consumer.settings.model import RedisSettings, Settings
from consumer.store.connection import STORE_ERRORS, Store
from tests.support.redis_server import free_port, require
from tests.support.sentinel import certify, tls_on


@pytest.fixture
def strict_by_default(monkeypatch):
    """As Python is from 3.13."""
    usual = ssl.create_default_context

    def strict(*args, **options):
        context = usual(*args, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)


async def ping(url):
    store = Store(Settings(redis=RedisSettings(url=url)))
    try:
        return await store.call("PING")
    finally:
        await store.close()


async def test_an_authority_that_fails_only_the_strict_checks_is_trusted(
    start_redis, tmp_path, strict_by_default
):
    # It states no key usage.
    authority, authority_key = certify(tmp_path / "tls")
    certificate, key = tmp_path / "server.pem", tmp_path / "server.key"
    command = [require("openssl"), "req", "-x509", "-nodes", "-subj", "/CN=store", "-newkey", "rsa:2048"]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-CA", authority, "-CAkey", authority_key]
    subprocess.run([*command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    port, sentinel_port = free_port(), free_port()
    lenient = "--tls-auth-clients", "no", "--tls-ca-cert-file", authority
    await start_redis(*tls_on(port, certificate, key), *lenient)
    (config := tmp_path / "sentinel.conf").write_text(f"sentinel monitor keiho 127.0.0.1 {port} 1\n")
    await start_redis(config, "--sentinel", *tls_on(sentinel_port, certificate, key), *lenient)

    assert await ping(f"rediss://127.0.0.1:{port}?ssl_ca_certs={authority}")
    assert await ping(f"rediss+sentinel://127.0.0.1:{sentinel_port}/keiho?ssl_ca_certs={authority}")
    with pytest.raises(STORE_ERRORS, match="certificate verify failed"):
        await ping(f"rediss://127.0.0.1:{port}")
