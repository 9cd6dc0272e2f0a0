"""Gets access tokens by OAuth's client credentials. No error that leaves it holds the secret."""

import asyncio
from contextlib import suppress
from typing import Annotated

import aiohttp
import msgspec

from consumer import logs, machine, network
from consumer.codes import Cause
from consumer.delivery.sink import Surroundings
from consumer.delivery.sinks.accounts import shared
from consumer.delivery.sinks.http import NotConnectedError
from consumer.delivery.sinks.redaction import quote
from consumer.settings.model import OAuth

_LONGEST_ANSWER = 1 << 16


class _Answer(msgspec.Struct):
    access_token: Annotated[str, msgspec.Meta(pattern=r"\A[!-~]*\Z")] = ""
    expires_in: float = 600
    error: str = ""
    error_description: str = ""


class _Token:
    value = ""
    renew_at = 0.0


class Tokens:
    def __init__(self, client: OAuth, surroundings: Surroundings) -> None:
        logs.hide([client.client_secret])
        self._client = client
        self._surroundings = surroundings
        self._token = shared(_Token, client)

    async def current(self) -> str:
        """Raises NotConnectedError, since without a token no mail has left."""
        token = self._token
        if not token.value or machine.monotonic() >= token.renew_at:
            answer = await self._fetch()
            token.value, token.renew_at = answer.access_token, machine.monotonic() + 0.8 * answer.expires_in
        return token.value

    def forget(self) -> None:
        self._token.value = ""

    async def _fetch(self) -> _Answer:
        answer = _Answer()
        try:
            status, body = await self._ask()
        except TimeoutError:
            cause: str = Cause.NO_ANSWER(seconds=self._surroundings.timeout)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            cause = network.why_not_connected(error) or Cause.REQUEST_FAILED(error=type(error).__name__)
        else:
            with suppress(msgspec.DecodeError, UnicodeError):
                # Some servers write the lifetime as a string.
                answer = msgspec.json.decode(body, type=_Answer, strict=False)
            if status == 200 and answer.access_token:
                return answer
            said = quote(f"{answer.error} {answer.error_description}", [self._client.client_secret])
            cause = Cause.HTTP_ANSWER(status=status, answer=said or Cause.NO_TOKEN_IN_ANSWER())
        raise NotConnectedError(Cause.NO_OAUTH_TOKEN(cause=cause))

    async def _ask(self) -> tuple[int, bytes]:
        client, body = self._client, b""
        form = {
            "grant_type": "client_credentials",
            "client_id": client.client_id,
            "client_secret": client.client_secret,
            "scope": client.scope,
        }
        request = self._surroundings.session.post(client.token_url, data=form, allow_redirects=False)
        async with asyncio.timeout(self._surroundings.timeout), request as response:
            while len(body) < _LONGEST_ANSWER and (chunk := await response.content.readany()):
                body += chunk
        return response.status, body
