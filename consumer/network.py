"""The daemon's side of `keiho._network`, which programs share and so cannot know its log or its sinks."""

import errno
import os
import socket
import ssl

import aiohttp

from consumer import logs
from consumer.codes import Cause
from consumer.i18n import recognised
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
        return Cause.PROXY_ANSWERED(status=error.status)
    if not isinstance(error, aiohttp.ClientConnectorError):
        return None
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return explain(error.certificate_error)
    cause, of_proxy = explain(error.os_error), isinstance(error, aiohttp.ClientProxyConnectionError)
    return Cause.PROXY_UNREACHABLE(cause=cause) if of_proxy else cause


def explain(error: BaseException) -> str:
    """Why a connection could not be opened."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return Cause.BAD_CERTIFICATE()
    if isinstance(error, ssl.SSLError):
        return Cause.TLS_FAILED()
    if isinstance(error, socket.gaierror):
        return Cause.HOST_NOT_FOUND()
    if isinstance(error, OSError) and error.errno and error.errno in errno.errorcode:
        return recognised(os.strerror(error.errno).lower())
    return Cause.HOST_UNREACHABLE()
