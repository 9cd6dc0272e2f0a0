"""Tries the key for `keiho check`, without opening a socket that a running daemon may need."""

from consumer.dmdata.api import Api, DmdataError
from consumer.network import open_session
from consumer.settings.model import DmdataSettings


async def try_key(settings: DmdataSettings) -> list[str]:
    """The classifications that would be pushed. Raises DmdataError."""
    async with open_session() as session:
        api = Api(session, settings)
        try:
            ticket = await api.ticket("keiho-check")
        except DmdataError as error:
            if error.status != 409 or (valid := await api.under_contract()) is None:
                raise
            return valid
        await api.close(ticket.websocket.id)
        api.address(ticket)
        return [name for name in api.wanted if name in ticket.classifications]
