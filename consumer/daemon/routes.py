"""The routes in force, with the area table that gives their names a meaning."""

import asyncio
import logging
from collections.abc import Callable, Sequence

import aiohttp

from consumer import logs
from consumer.areas import cache
from consumer.areas.table import AreaTableError
from consumer.i18n import tr
from consumer.routing.router import Router
from consumer.settings.model import Route, Settings, SiteFault, SitesError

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
        self._file_faults = settings.site_faults
        self.reload_failure = ""
        """Why the last reload failed, if it did."""
        self.unreadable_sites = ""
        """The same, where a file of sites was the cause."""
        self._adopted: tuple[Route, ...] = ()
        self.router = self.of_all_replicas = Router((), self._table)
        """The second decides what is queued. It adds the routes that only other replicas have."""
        self.changed = asyncio.Event()
        self._building = asyncio.Lock()
        self.on_change: Callable[[Router], None] = lambda _: None
        """May refuse the router by raising ConfigError."""

    async def open(self) -> None:
        """Raises ConfigError for an area that is ambiguous or unknown."""
        if not self._table.fetched:
            await self._fetch_table(_PATIENCE_AT_START, complain=False)
        self._use(await self._build(self._routes), self._settings.site_notes)

    async def reload(self, settings: Settings) -> None:
        """Raises ConfigError, and then changes nothing."""
        async with self._building:
            router = await self._build(settings.routes)
            _refuse_unplaced_lists(router)
            self._use(router, settings.site_notes)
        self._file_faults = settings.site_faults
        self.reload_failure = self.unreadable_sites = ""

    @property
    def site_faults(self) -> list[SiteFault]:
        return [*self._file_faults, *self.router.site_faults]

    async def _build(self, routes: tuple[Route, ...], *, strict: bool = True) -> Router:
        """In a thread: thousands of addresses take a second or two, and alerts must flow meanwhile."""
        for route in routes:
            logs.hide((route.url, route.token, *route.secrets))
        return await asyncio.to_thread(Router, routes, self._table, strict=strict)

    def _use(self, router: Router, notes: Sequence[str] = (), level: int = logging.INFO) -> None:
        self.on_change(router)
        self.router, self._routes = router, tuple(scope.route for scope in router.scopes.values())
        self.adopt(self._adopted)
        self.changed.set()
        for doubt in (*notes, *router.doubts[:_DOUBTS_LOGGED]):
            log.log(level, "%s", doubt)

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
            async with self._building:
                self._use(await self._build(self._routes, strict=False), level=logging.WARNING)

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


def _refuse_unplaced_lists(router: Router) -> None:
    """A list of which no row can be placed is as good as unreadable."""
    placed: dict[str, bool] = {}
    for name, scope in router.scopes.items():
        if rows := [found for area, found in scope.areas if area.row]:
            name = scope.route.group or name
            placed[name] = placed.get(name, False) or any(found.targets for found in rows)
    for name in (name for name, some in placed.items() if not some):
        raise SitesError(tr("no site of the route {name} can be placed", name=name))
