"""The way out for all HTTP: the system's certificates, and proxies as curl reads them."""

import logging
import os
import re
import ssl
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from ipaddress import ip_address, ip_network

import aiohttp
import truststore
from yarl import URL

log = logging.getLogger("keiho")

_ALWAYS_DIRECT = "localhost,127.0.0.1,::1"
"""A proxy cannot reach the demo's stand-in, or a receiver on this machine."""
_PORT_WITHOUT_SCHEME = 1080
_WITH_PORT = re.compile(r"(\[.*\]|[^:]*):(\d+)")


def open_session(
    proxies: "Proxies", connector: type[aiohttp.TCPConnector] = aiohttp.TCPConnector
) -> aiohttp.ClientSession:
    """Its callers need do nothing about proxies or certificates. It never reads ~/.netrc."""

    async def through_proxy(
        request: aiohttp.ClientRequest, handler: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        request.proxy = proxies.choose(request.url)
        return await handler(request)

    return aiohttp.ClientSession(
        # With a limit, requests that hang would keep the others waiting for a connection.
        connector=connector(limit=0, keepalive_timeout=90, ssl=tls_context()),
        cookie_jar=aiohttp.DummyCookieJar(),
        headers={"User-Agent": f"keiho/{version('keiho')} (JMA warning notifier)"},
        middlewares=(through_proxy,) if proxies.by_scheme else (),
    )


def tls_context() -> ssl.SSLContext:
    return _tls_context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))


class Proxies:
    """What the environment says."""

    def __init__(self) -> None:
        self.by_scheme = {
            scheme: proxy
            for scheme in ("http", "https")
            if (proxy := _proxy(*_variable(f"{scheme}_proxy", "all_proxy")))
        }
        self.direct = f"{_variable('no_proxy')[1]},{_ALWAYS_DIRECT}".lower().replace(",", " ").split()

    def choose(self, url: URL) -> URL | None:
        if any(_covers(entry, url) for entry in self.direct):
            return None
        return self.by_scheme.get("https" if url.scheme in ("https", "wss") else "http")


def _variable(*names: str) -> tuple[str, str]:
    """The name and value of the first that is not empty. Lower case comes before upper."""
    spellings = (spelling for name in names for spelling in (name, name.upper()))
    return next(((name, text) for name in spellings if (text := os.environ.get(name, "").strip())), ("", ""))


@cache
def _proxy(variable: str, text: str) -> URL | None:
    if not text:
        return None
    with suppress(ValueError):
        url = URL(text if "://" in text else f"http://{text}")
        if url.scheme in ("http", "https") and url.host:
            return url if "://" in text or url.explicit_port else url.with_port(_PORT_WITHOUT_SCHEME)
    log.warning(
        "%s is ignored: it must name an HTTP proxy, not SOCKS, with any / ? # in a password as %%XX", variable
    )
    return None


def _covers(entry: str, url: URL) -> bool:
    """Whether an entry of NO_PROXY does. As in curl, a name is never looked up to match an address."""
    if match := _WITH_PORT.fullmatch(entry):
        return int(match[2]) == url.port and _covers(match[1], url)
    host = (url.raw_host or "").lower().rstrip(".")
    if entry == "*":
        return True
    try:
        address = ip_address(host)
    except ValueError:
        return f".{host}".endswith("." + entry.removeprefix("*.").strip("."))
    with suppress(ValueError):
        return address in ip_network(entry.strip("[]"), strict=False)
    return False


@cache
def _tls_context(file: str | None, folder: str | None) -> ssl.SSLContext:
    # Not create_default_context(), whose strict checks since Python 3.13 refuse many companies' authorities.
    context: ssl.SSLContext = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if sys.platform not in ("darwin", "win32"):
        # Here truststore only finds the files, but reads them again for every connection. Once will do.
        context = context.wrap_bio(ssl.MemoryBIO(), ssl.MemoryBIO(), server_hostname="localhost").context
        context.sslobject_class = ssl.SSLObject
    if file or folder:
        try:
            context.load_verify_locations(file or None, folder or None)
        except OSError as error:
            log.error("No certificate can be read from SSL_CERT_FILE (%s)", error.strerror)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
