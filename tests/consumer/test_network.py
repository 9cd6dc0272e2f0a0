import ssl

import pytest
from yarl import URL

from consumer.network import Proxies, tls_context


@pytest.mark.parametrize(
    ("variables", "url", "proxy"),
    [
        ({"HTTPS_PROXY": "p.test:3128"}, "https://a.test", "http://p.test:3128"),
        ({"HTTPS_PROXY": "p.test"}, "wss://a.test", "http://p.test:1080"),
        ({"HTTPS_PROXY": "p.test:3128"}, "http://a.test", None),
        ({"HTTPS_PROXY": "p.test:1", "https_proxy": "p.test:2"}, "https://a.test", "http://p.test:2"),
        ({"ALL_PROXY": "p.test:1", "HTTP_PROXY": "p.test:2"}, "http://a.test", "http://p.test:2"),
        ({"ALL_PROXY": "p.test:1", "https_proxy": ""}, "https://a.test", "http://p.test:1"),
        ({"ALL_PROXY": "socks5://p.test:1"}, "https://a.test", None),
        ({"ALL_PROXY": "p.test:1"}, "http://localhost:8390", None),
    ],
)
def test_the_proxy_is_the_one_that_curl_would_choose(monkeypatch, variables, url, proxy):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert Proxies().choose(URL(url)) == (proxy and URL(proxy))


@pytest.mark.parametrize(
    ("listed", "direct", "proxied"),
    [
        ("a.test", "www.A.test.", "nota.test"),
        (".a.test", "a.test", "a.test.b.test"),
        ("b.test, *.a.test", "www.a.test", "c.test"),
        ("a.test:8080", "a.test:8080", "a.test"),
        ("192.0.2.0/25,nonsense/99", "192.0.2.127", "192.0.2.128"),
        ("2001:db8::/48", "[2001:db8::1]", "[2001:db8:1::1]"),
    ],
)
def test_no_proxy_covers_domains_ports_and_networks(monkeypatch, listed, direct, proxied):
    monkeypatch.setenv("ALL_PROXY", "p.test:1")
    monkeypatch.setenv("NO_PROXY", listed)
    assert Proxies().choose(URL(f"http://{direct}")) is None
    assert Proxies().choose(URL(f"http://{proxied}"))


def test_certificates_and_names_are_verified_without_the_strict_checks():
    context = tls_context()
    assert context.verify_mode == ssl.CERT_REQUIRED and context.check_hostname
    assert not context.verify_flags & ssl.VERIFY_X509_STRICT
