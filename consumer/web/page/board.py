"""Answers the page with all that it shows, in one piece, and with little if nothing has changed."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import msgspec
from aiohttp import web
from msgspec import Raw
from msgspec.structs import replace

from consumer import machine
from consumer.codes import restored
from consumer.events import Doubt, event_id
from consumer.history.words import Words
from consumer.i18n import translated
from consumer.i18n.catalogue import JAPANESE
from consumer.routing.router import Router
from consumer.settings.model import Language
from consumer.situation import Situation
from consumer.store import dead_letters
from consumer.store.backlog import Backlog, read_backlogs
from consumer.store.doubts import NOT_READY
from consumer.store.requests import answerable
from consumer.store.status import FailingCheck, RouteStatus, SourceStatus, read_status, state_is_built
from consumer.web.answers import FeedHealth, StatusAnswer, json_response
from consumer.web.api import settled_cursor
from consumer.web.backend import Backend
from consumer.web.documents import page_languages
from consumer.web.health import judge
from consumer.web.page.decisions import todays_decisions
from consumer.web.page.picture import TILES, draw
from consumer.web.page.recent import RecentChanges
from consumer.web.page.requests import waiting
from consumer.web.page.sites import Sites
from consumer.web.page.view import Board, Deliveries, Explained, Recent
from consumer.web.query import Query
from consumer.wording import health
from consumer.wording.page import Wording, doubt_sentences
from consumer.wording.voice import Voice

_Row = TypeVar("_Row", FeedHealth, SourceStatus, RouteStatus)

_LISTED = 12
_DEAD_LETTERS_NAMED = 3
_PICTURES_KEPT = 4
_REDRAW_SECONDS = 600
"""The wording and the strip of hours move with the clock."""


class _Drawn(NamedTuple):
    doubts: Sequence[Doubt]
    revision: str = ""
    picture: Raw = Raw(b"null")
    recent: Recent | None = None


class BoardHandler:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._drawing = asyncio.Lock()
        self._sites = Sites(Router((), backend.router().table))
        self._generation = ""
        """Changes with the routes, which may differ after a restart too."""
        self._recent: dict[Language, RecentChanges] = {}
        self._drawn: dict[str, _Drawn] = {}

    async def answer(self, request: web.Request) -> web.Response:
        query, backend = Query(request, ("language", "tile", "site", "routes", "revision")), self._backend
        language = query.choice("language", page_languages(), JAPANESE)
        tile = query.choice("tile", TILES, "") or None
        listed = None if query.choice("routes", ("some", "all"), "some") == "all" else _LISTED
        stored = await read_status(backend.store)
        status = judge(stored, backend)
        drawn = _Drawn(stored.doubts if status.ready else (NOT_READY, *stored.doubts))
        if known := await state_is_built(backend.store, stored):
            drawn = await self._draw(drawn.doubts, language, tile, query.single("site"))
        if drawn.revision == query.single("revision"):
            drawn = _Drawn(drawn.doubts, drawn.revision)
        voice, backlogs = Voice(language, status.now), await read_backlogs(backend.store)
        routes = sorted(status.routes, key=_trouble, reverse=True)[:listed]
        requests = await answerable(backend.store)
        board = Board(
            drill=backend.rehearsal,
            status=_in_language(replace(status, routes=tuple(routes)), language),
            deliveries=_totals(status.routes, backlogs),
            backlogs={route.name: backlogs[route.name] for route in routes if route.name in backlogs},
            undelivered=await self._undelivered(voice),
            known=known,
            whole=not drawn.doubts,
            doubts=doubt_sentences(drawn.doubts, voice),
            faults={failing.check: _explained(failing, voice) for failing in status.failing},
            requests=waiting(requests, Wording(self._sites.scope_of(()), voice)),
            request_count=len(requests),
            takes_answers=bool(backend.settings.http.token),
            revision=drawn.revision,
            picture=drawn.picture,
            recent=drawn.recent,
        )
        return json_response(board)

    async def _undelivered(self, voice: Voice) -> tuple[str, ...]:
        letters = await dead_letters.newest(self._backend.store, _DEAD_LETTERS_NAMED)
        return tuple(Words(self._backend.router().table, voice).dead_letter(letter) for letter in letters)

    async def _draw(
        self, doubts: Sequence[Doubt], language: Language, tile: str | None, site: str | None
    ) -> _Drawn:
        backend, drill = self._backend, self._backend.rehearsal
        cursor = await settled_cursor(backend, drill)
        async with self._drawing:
            if self._sites.router is not backend.router():
                self._sites, self._recent = await asyncio.to_thread(Sites, backend.router()), {}
                self._generation = machine.token(16)
            now, version, sites = backend.clock.now(), backend.mirror.versions[drill], self._sites
            period = now.timestamp() // _REDRAW_SECONDS
            revision = event_id(version, cursor, doubts, language, tile, site, period, self._generation)
            if revision not in self._drawn:
                wording = Wording(sites.scope_of(()), Voice(language, now))
                situation = Situation(backend.mirror.states[drill].frozen(), doubts, sites.router.table)
                decisions = todays_decisions(backend.mirror.states[drill], sites.router, now)
                picture = await asyncio.to_thread(draw, situation, sites, tile, wording, site)
                picture = replace(picture, decisions=decisions)
                doubts = (await asyncio.to_thread(situation.everywhere)).doubts
                changes = self._recent.setdefault(language, RecentChanges(backend.store, drill, sites))
                recent = await changes.read(wording)
                self._drawn[revision] = _Drawn(doubts, revision, Raw(msgspec.json.encode(picture)), recent)
                self._drawn = dict(list(self._drawn.items())[-_PICTURES_KEPT:])
            return self._drawn[revision]


def _explained(failing: FailingCheck, voice: Voice) -> Explained:
    check = failing.check
    effect = voice.say(health.effect(check, failing.code))
    return Explained(health.heading(check, False, voice), effect, health.remedy(check, voice))


def _in_language(status: StatusAnswer, language: Language) -> StatusAnswer:
    def worded(rows: tuple[_Row, ...]) -> tuple[_Row, ...]:
        return tuple(
            replace(row, error=row.error and translated(restored(row.error, row.cause), language))
            for row in rows
        )

    return replace(
        status,
        stale_reasons=(),
        failing=tuple(replace(each, message=translated(each.text, language)) for each in status.failing),
        feeds=worded(status.feeds),
        sources=worded(status.sources),
        routes=worded(status.routes),
    )


def _trouble(route: RouteStatus) -> tuple[bool, int, int]:
    return route.failing_since is not None, route.dead_letters, route.queued


def _totals(routes: Sequence[RouteStatus], backlogs: Mapping[str, Backlog]) -> Deliveries:
    return Deliveries(
        routes=len(routes),
        failing=sum(route.failing_since is not None for route in routes),
        waiting=sum(backlog.waiting for backlog in backlogs.values()),
        held=sum(backlog.held for backlog in backlogs.values()),
        dead_letters=sum(route.dead_letters for route in routes),
        last_success=max((route.last_success for route in routes if route.last_success), default=None),
    )
