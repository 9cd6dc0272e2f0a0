"""What every request passes through: the token, the wording of failures, and the security headers."""

import hashlib
import hmac
import logging
from collections.abc import Collection
from ipaddress import ip_address

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler, Middleware

from consumer.store.connection import STORE_ERRORS
from consumer.web.answers import STORE_DOWN, Problem, RefusalError, json_response

log = logging.getLogger(__name__)

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    # A stored copy of a calm state would be a false all-clear.
    "Cache-Control": "no-store",
    "Server": "keiho",
}
_HINTS = {401: {"WWW-Authenticate": 'Bearer realm="keiho"'}, 503: {"Retry-After": "2"}}

QUIET = logging.getLogger("consumer.web.requests")
"""For aiohttp, which would otherwise log a malformed request with a traceback and perhaps its token."""
QUIET.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


def warn_if_exposed(addresses: Collection[str], token: str | None) -> None:
    exposed = [address for address in addresses if not ip_address(address).is_loopback]
    if exposed and not token:
        log.warning(
            "Listening on %s without http.token: whoever can reach it can read the routes' names and areas.",
            ", ".join(exposed),
        )


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.setdefault("Content-Security-Policy", _POLICY)
    response.headers.update(_HEADERS)
    response.headers.update(_HINTS.get(response.status, {}))


@web.middleware
async def explain_failures(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except RefusalError as refusal:
        return json_response(refusal.problem, refusal.status)
    except web.HTTPNotFound:
        return json_response(Problem("not_found", "no such path; /api/v1/openapi.json lists them"), 404)
    except STORE_ERRORS:
        return json_response(STORE_DOWN, 503)


def require_token(token: str | None, public: Collection[object]) -> Middleware:
    """Guards every path whose handler is not among the `public` ones."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if token and request.match_info.handler not in public and not has_token(request, token):
            raise RefusalError(401, "unauthorized", "send http.token as `Authorization: Bearer TOKEN`")
        return await handler(request)

    return check


def bearer(request: web.Request) -> str:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return given.strip() if scheme.lower() == "bearer" else ""


def has_token(request: web.Request, token: str | None) -> bool:
    return bool(token and bearer(request) and hmac.compare_digest(_digest(bearer(request)), _digest(token)))


def _digest(token: str) -> bytes:
    """Digests are all of one length, so comparing them does not reveal the token's."""
    return hashlib.sha256(token.strip().encode(errors="surrogateescape")).digest()
