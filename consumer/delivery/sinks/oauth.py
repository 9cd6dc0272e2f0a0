"""Gets access tokens by OAuth's client credentials. No error that leaves it holds the secret."""

from contextlib import suppress
from typing import Annotated
from urllib.parse import urlencode

import msgspec

from consumer import logs, machine
from consumer.codes import Cause, text_of
from consumer.delivery.sink import TryAgainError
from consumer.delivery.sinks.accounts import shared
from consumer.delivery.sinks.http import Endpoint, NotConnectedError
from consumer.delivery.sinks.redaction import quote
from consumer.delivery.sinks.service import FORM_HEADERS
from consumer.settings.model import OAuth


class _Answer(msgspec.Struct):
    access_token: Annotated[str, msgspec.Meta(pattern=r"\A[!-~]*\Z")] = ""
    expires_in: float = 600
    error: str = ""
    error_description: str = ""


class _Token:
    value = ""
    renew_at = 0.0


class Tokens:
    def __init__(self, client: OAuth, endpoint: Endpoint) -> None:
        logs.hide([client.client_secret])
        self._client = client
        self._endpoint = endpoint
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
        client, answer = self._client, _Answer()
        login = {"client_id": client.client_id, "client_secret": client.client_secret}
        form = urlencode({"grant_type": "client_credentials", **login, "scope": client.scope}).encode()
        try:
            response = await self._endpoint.fetch(FORM_HEADERS, self._endpoint.url, form)
        except TryAgainError as error:
            raise NotConnectedError(Cause.NO_OAUTH_TOKEN(cause=text_of(error))) from None
        with suppress(msgspec.DecodeError, UnicodeError):
            # Some servers write the lifetime as a string.
            answer = msgspec.json.decode(response.body, type=_Answer, strict=False)
        if response.status == 200 and answer.access_token:
            return answer
        said = quote(f"{answer.error} {answer.error_description}", [client.client_secret])
        cause = Cause.HTTP_ANSWER(status=response.status, answer=said or Cause.NO_TOKEN_IN_ANSWER())
        raise NotConnectedError(Cause.NO_OAUTH_TOKEN(cause=cause))
