"""Serves the page's files and the API's descriptions. None of them holds any data."""

from functools import cache
from importlib.resources import files

from aiohttp import web

from consumer.web.answers import json_response

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


@cache
def _assets() -> dict[str, bytes]:
    """Read together, so that an upgrade under a running daemon cannot mix two versions of the page."""
    folder = files("consumer.web") / "static"
    return {file.name: file.read_bytes() for file in folder.iterdir() if _extension(file.name) in _TYPES}


def _extension(name: str) -> str:
    return name.rpartition(".")[2]


async def asset(request: web.Request) -> web.Response:
    name = request.match_info.get("name", "index.html")
    if name not in _assets():
        raise web.HTTPNotFound
    return web.Response(body=_assets()[name], content_type=_TYPES[_extension(name)], charset="utf-8")


async def event_schema(_: web.Request) -> web.Response:
    from consumer.web import schema

    return json_response(schema.event_schema())


async def openapi(_: web.Request) -> web.Response:
    from consumer.web import openapi

    return json_response(openapi.document())
