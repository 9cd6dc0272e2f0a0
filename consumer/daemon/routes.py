"""The routes in force, with the area table that gives their names a meaning."""

import asyncio
import logging
from collections.abc import Callable

import aiohttp

from consumer import logs
from consumer.areas import cache
from consumer.areas.table import AreaTableError
from consumer.routing.router import Router
from consumer.settings.model import Route, Settings

log = logging.getLogger(__name__)

_DOUBTS_LOGGED = 10
# Queued deliveries wait for the start, and the table is asked for again once the daemon is ready.
_PATIENCE_AT_START = 2


class Routes:
    def __init__(self, settings: Settings, session: aiohttp.ClientSession) -> None:
        self._settings = settings
        self._session = session
        self._routes = settings.routes
        self._table = cache.load_cached(settings.data_dir)
        self._complained = False
        self._adopted: tuple[Route, ...] = ()
        self.router = self.of_all_replicas = Router((), self._table)
        """The second decides what is queued. It adds the routes that only other replicas have."""
        self.changed = asyncio.Event()
        self.on_change: Callable[[Router], None] = lambda _: None
        """May refuse the router by raising ConfigError."""

    async def open(self) -> None:
        """Raises ConfigError for an area that is ambiguous or unknown."""
        if not self._table.fetched:
            await self._fetch_table(_PATIENCE_AT_START, complain=False)
        self.replace(self._routes)

    def replace(self, routes: tuple[Route, ...], *, strict: bool = True) -> None:
        for route in routes:
            logs.hide((route.url, route.token, *route.secrets))
        router = Router(routes, self._table, strict=strict)
        self.on_change(router)
        self.router, self._routes = router, routes
        self.adopt(self._adopted)
        self.changed.set()
        for doubt in router.doubts[:_DOUBTS_LOGGED]:
            log.log(logging.INFO if strict else logging.WARNING, "%s", doubt)

    def adopt(self, routes: tuple[Route, ...]) -> None:
        self._adopted = tuple(route for route in routes if route.name not in self.router.scopes)
        self.of_all_replicas = (
            Router((*self._routes, *self._adopted), self._table, strict=False)
            if self._adopted
            else self.router
        )

    async def refresh_table(self) -> None:
        if await self._fetch_table(cache.TIMEOUT, complain=True):
            # A running daemon must not stop over a name that the new table makes ambiguous.
            self.replace(self._routes, strict=False)

    async def _fetch_table(self, timeout: float, *, complain: bool) -> bool:
        url, data_dir = self._settings.jma.areas_url, self._settings.data_dir
        try:
            table = await cache.refresh(self._session, url, data_dir, self._table, timeout=timeout)
        except AreaTableError as error:
            if complain and not self._complained and not self._table.fetched:
                self._complained = True
                log.warning("No area table (%s): sub-areas have no names meanwhile", error)
            return False
        self._table = table or self._table
        return table is not None
