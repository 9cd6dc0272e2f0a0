"""The daemon's side of `keiho._network`, which programs share and so cannot know its log or its sinks."""

import errno
import os
import socket
import ssl

import aiohttp

from consumer import logs
from keiho import _network
from keiho._network import tls_context as tls_context


class Proxies(_network.Proxies):
    def __init__(self) -> None:
        super().__init__()
        logs.hide(proxy.password for proxy in self.by_scheme.values())


def open_session(connector: type[aiohttp.TCPConnector] = aiohttp.TCPConnector) -> aiohttp.ClientSession:
    return _network.open_session(Proxies(), connector)


def configure_requests() -> None:
    """Apprise speaks through Requests, which can be told the same only in the environment."""
    proxies = Proxies()
    os.environ.update({f"{scheme}_proxy": str(proxy) for scheme, proxy in proxies.by_scheme.items()})
    direct = dict.fromkeys(entry.removeprefix("*.").lstrip(".") for entry in proxies.direct)
    os.environ["no_proxy"] = "*" if "*" in direct else ",".join(direct)
    if (bundle := ssl.get_default_verify_paths().cafile) and "CURL_CA_BUNDLE" not in os.environ:
        os.environ.setdefault("REQUESTS_CA_BUNDLE", bundle)


def why_not_connected(error: BaseException) -> str | None:
    """The cause without the URL that aiohttp's own text holds, or None if the request may have left."""
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy answered HTTP {error.status}"
    if not isinstance(error, aiohttp.ClientConnectorError):
        return None
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return explain(error.certificate_error)
    cause = explain(error.os_error)
    return f"the proxy: {cause}" if isinstance(error, aiohttp.ClientProxyConnectionError) else cause


def explain(error: BaseException) -> str:
    """Why a connection could not be opened."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return "the TLS certificate is not trusted, has expired or is for another name"
    if isinstance(error, ssl.SSLError):
        return "the TLS handshake failed"
    if isinstance(error, socket.gaierror):
        return "the host name was not found"
    if isinstance(error, OSError) and error.errno and error.errno in errno.errorcode:
        return os.strerror(error.errno).lower()
    return "the host is unreachable"
