"""Serves the page's files and the API's descriptions. None of them holds any data."""

from functools import cache
from importlib.resources import files

import msgspec
from aiohttp import web

from consumer.i18n.catalogue import ENGLISH, catalogue, languages, own_name
from consumer.web.answers import json_response

_PAGE = "page"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


@cache
def _assets() -> dict[str, bytes]:
    """Read together, so that an upgrade under a running daemon cannot mix two versions of the page."""
    folder = files("consumer.web") / "static"
    found = {file.name: file.read_bytes() for file in folder.iterdir() if _extension(file.name) in _TYPES}
    return found | {"catalogues.js": b"export default %s;" % msgspec.json.encode(_catalogues())}


def _catalogues() -> dict[str, object]:
    return {
        language: {
            "name": own_name(language),
            "japanese_names": catalogue(language).japanese_names,
            "texts": catalogue(language).within(_PAGE),
        }
        for language in page_languages()
    }


@cache
def page_languages() -> tuple[str, ...]:
    """English, and each language that has texts of its own for the page."""
    return tuple(name for name in languages() if name == ENGLISH or _PAGE in catalogue(name).own_contexts)


def _extension(name: str) -> str:
    return name.rpartition(".")[2]


async def asset(request: web.Request) -> web.Response:
    return asset_named(request.match_info.get("name", "index.html"))


def asset_named(name: str) -> web.Response:
    if name not in _assets():
        raise web.HTTPNotFound
    return web.Response(body=_assets()[name], content_type=_TYPES[_extension(name)], charset="utf-8")


async def event_schema(_: web.Request) -> web.Response:
    from consumer.web import schema

    return json_response(schema.event_schema())


async def openapi(_: web.Request) -> web.Response:
    from consumer.web import openapi

    return json_response(openapi.document())
