"""The page behind a message's link. It is one response with no script, so that it can be exposed alone."""

import base64
import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from html import escape
from importlib.resources import files
from string import Template

import msgspec
from aiohttp import web

from consumer.i18n import phrase
from consumer.i18n.catalogue import ENGLISH, JAPANESE
from consumer.routing.router import Scope
from consumer.settings.model import Route, SinkName
from consumer.situation import Situation
from consumer.store import requests
from consumer.store.connection import STORE_ERRORS
from consumer.store.doubts import read_doubts
from consumer.store.requests import Keyed, Request, Result
from consumer.web.answers import AnswerBody
from consumer.web.backend import Backend
from consumer.wording.acknowledgement import describe
from consumer.wording.view import GREY, Message
from consumer.wording.voice import Voice
from keiho.model import AcknowledgementState

_UNKNOWN = phrase("This link is wrong, or too old. Open the one in the newest message.")
_STORE_DOWN = phrase("keiho cannot take an answer now. Try again, and tell the others yourself.")
_OVERTAKEN = phrase("More has been issued since that message. Read this, and press the button again.")
_POLICY = (
    "default-src 'none'; style-src '{style}'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


async def respond(backend: Backend, request: web.Request) -> web.Response:
    """Mail scanners and chat previews open links, so only a POST answers."""
    store, result = backend.store, None
    stranger = ENGLISH if request.headers.get("Accept-Language", "").startswith(ENGLISH) else JAPANESE
    voice = Voice(stranger, backend.clock.now())
    try:
        if not (keyed := await requests.find_by_key(store, request.match_info["key"])):
            return _page(voice, voice.say(_UNKNOWN), status=404)
        found, body = keyed.request, AnswerBody()
        if request.method == "POST":
            body = await _body(request)
            by, round = body.by.strip() or keyed.route, body.round or keyed.round
            result, answered = await requests.answer(store, found.id, by, voice.now, round)
            found = answered or found
        voice, message = await _describe(backend, keyed._replace(request=found))
    except STORE_ERRORS:
        return _page(voice, voice.say(_STORE_DOWN), status=503)
    if not found.can_be_answered:
        return _page(voice, _outcome(found, voice), message)
    # Only a page that has said that there is more may answer for more than its link's own message.
    overtaken = result is Result.OVERTAKEN
    form = _template("form.html").substitute(
        label=escape(voice.say("Your name (optional)")),
        name=escape(body.by),
        round=found.round if overtaken else keyed.round,
        button=escape(voice.say("I have seen this")),
    )
    return _page(voice, voice.say(_OVERTAKEN) if overtaken else "", message, form, 409 if overtaken else 200)


async def _body(request: web.Request) -> AnswerBody:
    """The key is the proof, so an answer counts even if the name cannot be read."""
    with suppress(ValueError, LookupError, msgspec.DecodeError):
        fields = await request.json() if "json" in request.content_type else dict(await request.post())
        return msgspec.convert(fields, AnswerBody, strict=False)
    return AnswerBody()


async def _describe(backend: Backend, keyed: Keyed) -> tuple[Voice, Message]:
    """In the language of the route that got the link."""
    request, router = keyed.request, backend.router()
    scope = router.scopes.get(request.route) or Scope(Route(name="", sink=SinkName.STDOUT), router.table)
    voice = Voice(router.scopes.get(keyed.route, scope).route.language, backend.clock.now())
    state, doubts = await backend.mirror.current(request.drill), await read_doubts(backend.store)
    return voice, describe(request, scope, Situation(state, doubts, router.table), voice)


def _outcome(request: Request, voice: Voice) -> str:
    if request.state is AcknowledgementState.ACKNOWLEDGED:
        return voice.say("✓ {name} answered at {time}.", name=request.by, time=voice.clock(request.ended_at))
    return voice.say("No answer is needed any more.")


def _page(
    voice: Voice, notice: str, message: Message | None = None, form: str = "", status: int = 200
) -> web.Response:
    style = _template("page.css").substitute(colour=message.colour if message else GREY)
    text = _template("page.html").substitute(
        language=voice.language,
        style=style,
        notice=escape(notice),
        alert="".join(_alert(message)) if message else "",
        form=form,
    )
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    headers = {"Content-Security-Policy": _POLICY.format(style=f"sha256-{digest}"), "X-Robots-Tag": "noindex"}
    return web.Response(text=text, status=status, content_type="text/html", headers=headers)


def _alert(message: Message) -> Iterable[str]:
    yield f"<h1>{escape(message.title)}</h1>"
    yield from (f"<p>{escape(paragraph)}</p>" for paragraph in message.paragraphs(str))
    yield f"<footer>{escape(message.footer)}</footer>"


@cache
def _template(name: str) -> Template:
    return Template((files(__name__) / name).read_text("utf-8"))
