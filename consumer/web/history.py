"""The history over HTTP: in pages for programs, and as the page's view with its downloads."""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from itertools import groupby
from typing import TypeVar

from aiohttp import web
from msgspec import Struct

from consumer.history import file
from consumer.history.query import Query as HistoryQuery
from consumer.history.query import Question
from consumer.history.record import record
from consumer.history.rows import Delivery, HistoryAnswer, Row
from consumer.history.timeline import Timeline, timeline
from consumer.history.words import OUTCOMES, Words
from consumer.i18n import tr, translated
from consumer.i18n.catalogue import ENGLISH, JAPANESE
from consumer.settings.model import ConfigError
from consumer.settings.times import read_span
from consumer.store.connection import STORE_ERRORS
from consumer.store.history import DELIVERED
from consumer.store.stream import START, position
from consumer.web.answers import RefusalError, json_response
from consumer.web.backend import Backend
from consumer.web.documents import page_languages
from consumer.web.query import HISTORY_PARAMETERS, Query
from consumer.wording.voice import Voice

_T = TypeVar("_T")

_LONGEST_VIEW = timedelta(days=7)
_ROUTES_SHOWN = 20
_PATIENCE = 3


class _Line(Struct):
    route: str
    outcome: str
    text: str


class _Alert(Struct):
    time: str
    text: str
    answer: str
    lines: list[_Line]
    more: int


class _View(Struct):
    """What the page's script is handed. It is no part of the API."""

    drill: bool
    span: str
    sites: list[str]
    routes: list[str]
    timeline: Timeline
    totals: str
    alerts: list[_Alert]
    more: int


async def listed(backend: Backend, request: web.Request) -> web.Response:
    query = Query(request, HISTORY_PARAMETERS)
    deliveries = query.choice("deliveries", ("true", "false"), "false") == "true"
    cursor, limit = position(query.cursor() or START), query.limit()

    def page(history: HistoryQuery) -> HistoryAnswer:
        rows = (history.deliveries if deliveries else history.periods_and_gaps)(cursor[0])
        return _page(rows, history.question, cursor, limit)

    return json_response(await _asked(backend, query, ENGLISH, page))


def _page(rows: Iterable[Row], question: Question, cursor: tuple[int, int], limit: int) -> HistoryAnswer:
    """A cursor is a second, and how many rows of that second have been given."""
    found, second, count, end, more = list[Row](), 0, 0, cursor, False
    for row in rows:
        at = int((row.queued_at if isinstance(row, Delivery) else row.start).timestamp())
        second, count = at, count + 1 if at == second else 1
        if (second, count) > cursor:
            if more := len(found) == limit:
                break
            found.append(row)
            end = second, count
    return HistoryAnswer(
        since=question.since, until=question.until, cursor="{}-{}".format(*end), more=more, rows=found
    )


async def shown(backend: Backend, request: web.Request) -> web.Response:
    query = Query(request, (*HISTORY_PARAMETERS, "language", "format"))
    language, form = (
        query.choice("language", page_languages(), JAPANESE),
        query.choice("format", ("csv", "html"), ""),
    )
    deliveries, most = query.single("deliveries") == "true", query.limit()

    def answer(history: HistoryQuery) -> _View | bytes:
        question = history.question
        if (question.until or question.now) - question.since > _LONGEST_VIEW:
            raise ConfigError(tr("the page shows a week at most; use `keiho history` for more"))
        words = Words(history.table, Voice(language, question.now))
        if form == "csv":
            return words.csv(
                history.deliveries() if deliveries else history.periods_and_gaps(), deliveries=deliveries
            )
        if form == "html":
            return record(history, words, rehearsal=backend.rehearsal)
        return _view(history, words, most, backend.rehearsal)

    found = await _asked(backend, query, language, answer)
    if isinstance(found, _View):
        return json_response(found)
    headers = {"Content-Disposition": f"attachment; filename=keiho-history.{form}"}
    return web.Response(body=found, content_type=f"text/{form}", charset="utf-8", headers=headers)


def _view(history: HistoryQuery, words: Words, most: int, drill: bool) -> _View:
    """If there are too many alerts, those that did not arrive are kept."""
    question, voice, totals = history.question, words.voice, Counter[str]()
    arrived, troubled, count = list[tuple[datetime, _Alert]](), list[tuple[datetime, _Alert]](), 0
    for _, alike in groupby(
        history.deliveries(), lambda row: (row.queued_at, row.about, row.detail, row.changes)
    ):
        rows = sorted(alike, key=lambda row: row.outcome == DELIVERED)
        totals.update(row.outcome for row in rows)
        kept, count = arrived if rows[0].outcome == DELIVERED else troubled, count + 1
        if len(kept) < most:
            kept.append((rows[0].queued_at, _alert(rows, words, max(_ROUTES_SHOWN, most // 5))))
    alerts = sorted([*troubled, *arrived][:most], key=lambda pair: pair[0])
    return _View(
        drill=drill,
        span=voice.span(question.since, question.until or question.now),
        sites=list(dict.fromkeys(site.name for site in history.all_sites)),
        routes=sorted(
            {name for site in history.all_sites for route in site.routes for name in route if name}
        ),
        timeline=timeline(question, list(history.periods()), history.gaps(), words, most),
        totals=voice.join(
            voice.pair(words.say(OUTCOMES[name]), str(totals[name])) for name in sorted(totals)
        ),
        alerts=[alert for _, alert in alerts],
        more=count - len(alerts),
    )


def _alert(rows: list[Delivery], words: Words, most: int) -> _Alert:
    lines = [_Line(row.route, row.outcome, words.outcome(row)) for row in rows[:most]]
    answers = words.voice.join(words.answer(row.request, row.answered_by) for row in rows[:most])
    return _Alert(
        words.voice.moment(rows[0].queued_at), words.alert(rows[0]), answers, lines, len(rows[most:])
    )


async def _asked(backend: Backend, query: Query, language: str, ask: Callable[[HistoryQuery], _T]) -> _T:
    """The file answers even while the store is down."""
    try:
        is_current = bool(await asyncio.wait_for(backend.copy_history(), _PATIENCE))
    except STORE_ERRORS:
        is_current = False
    now, table = backend.clock.now(), backend.router().table
    since, until, *filters = map(query.single, ("since", "until", "site", "area", "route"))

    def in_thread() -> _T:
        question = Question(*read_span(since, until, now), now, *filters, is_current=is_current)  # type: ignore[misc,arg-type]
        with file.reading(backend.settings.data_dir / file.NAME) as db:
            return ask(HistoryQuery(db, question, table))

    try:
        return await asyncio.to_thread(in_thread)
    except ConfigError as error:
        raise RefusalError(400, "bad_parameter", translated(error, language)) from None
    except file.HistoryError as error:
        message = tr("cannot read {path}: {cause}", path=file.NAME, cause=error)
        raise RefusalError(503, "history_unreadable", translated(message, language)) from None
