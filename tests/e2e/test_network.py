"""Proxies and certificates, through the real daemon. 127.0.0.2 stands for a host beyond the proxy."""

import base64
import subprocess

import pytest

from tests.support import smtp
from tests.support.daemon import route
from tests.support.sentinel import certify
from tests.support.stores import Storm, heard
from tests.support.wire import Proxy, RawReceiver, server_context

PASSWORD = "pass/word@1"


def openssl(folder, command):
    subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)


@pytest.fixture
def inspector(tmp_path):
    """An authority without the extensions that Python 3.13 asks for, and a server that it vouches for."""
    key = "-nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    (tmp_path / "bare.cnf").write_text("[req]\ndistinguished_name=name\n[name]\n")
    (tmp_path / "names").write_text("subjectAltName=IP:127.0.0.2\nauthorityKeyIdentifier=none\n")
    authority = "-config bare.cnf -addext basicConstraints=CA:TRUE -subj /CN=inspector"
    openssl(tmp_path, f"req -x509 {key} {authority} -keyout ca.key -out ca.pem")
    openssl(tmp_path, f"req -new {key} -subj /CN=far -keyout far.key -out far.csr")
    openssl(tmp_path, "x509 -req -in far.csr -CA ca.pem -CAkey ca.key -extfile names -out far.pem")
    return tmp_path / "ca.pem", server_context(tmp_path / "far.pem", tmp_path / "far.key")


def beyond(url):
    return url.replace("127.0.0.1", "127.0.0.2")


async def test_all_http_follows_the_proxy_variables_and_trusts_only_what_the_system_does(
    launch, jma, hook, inspector, tmp_path, monkeypatch
):
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    authority, inspected = inspector
    own, stranger = certify(tmp_path / "own"), certify(tmp_path / "stranger")
    (trusted := tmp_path / "trusted.pem").write_bytes(authority.read_bytes() + own[0].read_bytes())
    async with (
        Proxy(base64.b64encode(f"user:{PASSWORD}".encode())) as proxy,
        RawReceiver(tls=inspected) as far,
        RawReceiver() as ping,
        smtp.MailServer(server_context(*own)) as mail,
        RawReceiver(host="127.0.9.9") as near,
        RawReceiver(tls=server_context(*own)) as self_signed,
        RawReceiver(tls=server_context(*stranger)) as untrusted,
    ):
        daemon = await launch(
            route(hook),
            far.route("far", url=beyond(f"{far.origin}/far")),
            far.route("apprise", sink="apprise", url=f"jsons://127.0.0.2:{far.port}/apprise"),
            far.route("misnamed"),
            near.route("near"),
            self_signed.route("self-signed"),
            untrusted.route("untrusted"),
            {"sink": "email", "url": mail.url, "from": smtp.USER, "to": [smtp.USER]},
            jma_settings={"areas_url": beyond(jma.areas_url)},
            watchdog={"ping_url": beyond(f"{ping.origin}/ping"), "ping_interval": 1},
            env={
                "ALL_PROXY": f"user:pass%2Fword%401@127.0.0.1:{proxy.port}",
                "NO_PROXY": "example.com, 127.0.8.0/22",
                "SSL_CERT_FILE": str(trusted),
            },
        )
        Storm(jma)("33")
        await daemon.until(lambda: heard(hook) and far.bodies["apprise"] and ping.bodies["ping"])
        for receiver, name in ((far, "far"), (near, "near"), (self_signed, "self-signed")):
            await daemon.until(lambda receiver=receiver, name=name: "change" in receiver.types(name))
        for name in ("untrusted", "misnamed"):
            await daemon.until(lambda name=name: f"{name}: cannot connect: the TLS certif" in daemon.log)
        await daemon.until(lambda: "レベル５" in "".join(mail.subjects(smtp.USER)))
        assert not untrusted.bodies and not far.bodies["misnamed"]
        jma_port = int(jma.areas_url.split(":")[2].partition("/")[0])
        assert proxy.seen == {("CONNECT", far.port), ("GET", ping.port), ("GET", jma_port)}
        assert PASSWORD not in daemon.log and "pass%2F" not in daemon.log and smtp.PASSWORD not in daemon.log
