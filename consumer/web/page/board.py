"""Answers the page with all that it shows, in one piece, and with little if nothing has changed."""

import asyncio
import re
from collections.abc import Sequence

import msgspec
from aiohttp import web
from msgspec import Raw
from msgspec.structs import replace

from consumer import machine
from consumer.events import HealthData, event_id
from consumer.settings.model import Language
from consumer.store.status import FailingCheck, RouteStatus, read_status, state_is_built
from consumer.web.answers import json_response
from consumer.web.api import settled_cursor
from consumer.web.backend import Backend
from consumer.web.health import judge
from consumer.web.page.picture import TILES, draw
from consumer.web.page.recent import RecentChanges
from consumer.web.page.sites import Sites
from consumer.web.page.view import Board, Deliveries, Recent
from consumer.web.query import Query
from consumer.wording import health
from consumer.wording.page import Wording
from consumer.wording.voice import Voice

_NOTHING = Raw(b"null")
_LISTED = 12
_PICTURES_KEPT = 4
_REDRAW_SECONDS = 600
"""The wording and the strip of hours move with the clock."""


class BoardHandler:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._drawing = asyncio.Lock()
        self._sites = Sites(backend.router())
        self._generation = machine.token()
        """Changes with the routes, which may differ after a restart too."""
        self._recent: dict[Language, RecentChanges] = {}
        self._drawn: dict[str, tuple[Raw, Recent]] = {}

    async def answer(self, request: web.Request) -> web.Response:
        query, backend = Query(request, ("language", "tile", "site", "revision")), self._backend
        language: Language = "en" if query.choice("language", ("ja", "en"), "ja") == "en" else "ja"
        tile = query.choice("tile", TILES, "") or None
        site = int(text) if re.fullmatch("[0-9]{1,6}", text := query.single("site") or "") else None
        stored = await read_status(backend.store)
        known = await state_is_built(backend.store, stored)
        revision, drawn = (
            await self._draw(language, tile, site, query.single("revision")) if known else ("", None)
        )
        status = judge(stored, backend)
        routes = sorted(status.routes, key=_trouble, reverse=True)[:_LISTED]
        board = Board(
            drill=backend.rehearsal,
            status=replace(status, routes=tuple(routes)),
            deliveries=_totals(status.routes),
            known=known,
            whole=not status.stale,
            faults={check.check: _meaning(check, Voice(language, status.now)) for check in status.failing},
            revision=revision,
            picture=drawn[0] if drawn else _NOTHING,
            recent=drawn[1] if drawn else None,
        )
        return json_response(board)

    async def _draw(
        self, language: Language, tile: str | None, site: int | None, held: str | None
    ) -> tuple[str, tuple[Raw, Recent] | None]:
        backend, drill = self._backend, self._backend.rehearsal
        cursor = await settled_cursor(backend, drill)
        async with self._drawing:
            if self._sites.router is not backend.router():
                self._sites, self._recent = Sites(backend.router()), {}
                self._generation = machine.token()
            now, version = backend.clock.now(), backend.mirror.versions[drill]
            period = now.timestamp() // _REDRAW_SECONDS
            revision = event_id(version, cursor, language, tile, site, period, self._generation)
            if revision == held:
                return revision, None
            if revision not in self._drawn:
                wording = Wording(self._sites.router.table, Voice(language, now))
                in_force = backend.mirror.states[drill].in_force()
                # A national storm takes a fifth of a second to draw.
                picture = await asyncio.to_thread(draw, in_force, self._sites, tile, wording, site)
                recent = self._recent.setdefault(language, RecentChanges(backend.store, drill, self._sites))
                self._drawn[revision] = Raw(msgspec.json.encode(picture)), await recent.read(wording)
                self._drawn = dict(list(self._drawn.items())[-_PICTURES_KEPT:])
            return revision, self._drawn[revision]


def _meaning(failing: FailingCheck, voice: Voice) -> str:
    return health.sections([HealthData(check=failing.check, ok=False, message="")], voice)[0].heading


def _trouble(route: RouteStatus) -> tuple[bool, int, int]:
    return route.failing_since is not None, route.dead_letters, route.queued


def _totals(routes: Sequence[RouteStatus]) -> Deliveries:
    return Deliveries(
        routes=len(routes),
        failing=sum(route.failing_since is not None for route in routes),
        queued=sum(route.queued for route in routes),
        dead_letters=sum(route.dead_letters for route in routes),
        last_success=max((route.last_success for route in routes if route.last_success), default=None),
    )
