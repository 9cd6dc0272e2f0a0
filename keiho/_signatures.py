"""Checks that a webhook came from keiho."""

from collections.abc import Iterable
from typing import Any, Protocol

from keiho._decoding import Event, decode

_HEADERS = ("webhook-id", "webhook-timestamp", "webhook-signature")


class SignatureError(ValueError):
    """The request is not an event that keiho has just signed with this secret."""


class _Headers(Protocol):
    def items(self) -> Iterable[tuple[Any, Any]]: ...


def verify(
    body: bytes | str, headers: _Headers | Iterable[tuple[Any, Any]], secret: str | Iterable[str]
) -> Event:
    """The event in a webhook's body, as received, if one of the secrets signed it within five minutes."""
    from standardwebhooks import Webhook

    if not isinstance(body, bytes | bytearray | memoryview | str):
        raise SignatureError(f"the body must be the bytes as received, not a {type(body).__name__}")
    try:
        secrets = [secret] if isinstance(secret, str | bytes) else secret
        verifiers = [Webhook(_text(each).strip()) for each in secrets if _is_given(each)]
    except Exception:  # The library's releases raise different types, some of them plain Exception.
        raise SignatureError("a secret must be whsec_ followed by base64") from None
    signed, reason = _signed_headers(headers), "no secret is given"
    for verifier in verifiers:
        try:
            text = body if isinstance(body, str) else str(body, "utf-8")
            verifier.verify(text, signed)
            return decode(text)
        except Exception as error:
            reason = str(error)
    raise SignatureError(reason)


def _is_given(secret: str | bytes | None) -> bool:
    """Anyone can sign with an empty key, which is what an unset variable would give."""
    return secret is not None and _text(secret).strip().removeprefix("whsec_") != ""


def _signed_headers(headers: _Headers | Iterable[tuple[Any, Any]]) -> dict[str, str]:
    """WSGI spells them HTTP_WEBHOOK_ID, and ASGI gives pairs of bytes."""
    try:
        pairs = headers.items() if hasattr(headers, "items") else headers
        found = {_text(name).lower().replace("_", "-").removeprefix("http-"): value for name, value in pairs}
    except (TypeError, ValueError):
        raise SignatureError("the headers must be a mapping, or pairs of name and value") from None
    if missing := [name for name in _HEADERS if not found.get(name)]:
        raise SignatureError(f"the request has no {missing[0]} header")
    return {name: _text(found[name]) for name in _HEADERS}


def _text(value: object) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)
