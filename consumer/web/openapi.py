"""Generates the OpenAPI document. `python -m consumer.web.openapi docs` writes it and the event schema."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

from consumer.events import Event
from consumer.history.rows import HistoryAnswer
from consumer.web import query
from consumer.web.answers import (
    Acknowledgement,
    AcknowledgementsAnswer,
    AnswerBody,
    EventsAnswer,
    Problem,
    StateAnswer,
    StatusAnswer,
)
from consumer.web.schema import Json, components, event_schema
from handlers.model import Severity
from handlers.registry import hazards, products

_REFUSALS = {
    "400": "A parameter is wrong. For an area, the message lists the candidates.",
    "401": "`http.token` is set, and the request does not carry it.",
    "503": "keiho cannot answer now. This is never an all-clear.",
}
_ANSWER_REFUSALS = {
    "400": "The body is wrong.",
    "401": "It carries neither `http.token` nor the request's key.",
    "404": "No request has this id.",
    "409": "Something has risen since that key or `round`, so the request stays open.",
    "503": "keiho cannot reach its store.",
}
_HISTORY_PARAMETERS = [f"history_{name}" if name == "area" else name for name in query.HISTORY_PARAMETERS]


def document() -> Json:
    types = [StateAnswer, EventsAnswer, StatusAnswer, Problem, Event]
    types += [AcknowledgementsAnswer, Acknowledgement, AnswerBody, HistoryAnswer]
    named, schemas = components(types, "#/components/schemas/{name}")
    state, events, status, problem, event, requests, request, answer, history = named
    schemas["Event"] = {"oneOf": event["anyOf"]}
    schemas["EventsAnswer"]["properties"]["events"]["items"] = {"$ref": "#/components/schemas/Event"}
    refusals = {code: _answer(text, "application/json", problem) for code, text in _REFUSALS.items()}
    text: Json = {"type": "string"}

    def get(
        name: str, summary: str, media: str, schema: Json, *codes: str, names: Iterable[str] = ()
    ) -> Json:
        responses = {"200": _answer(summary, media, schema)} | {code: refusals[code] for code in codes}
        operation: Json = {"operationId": name, "summary": summary, "responses": responses}
        operation["parameters"] = [{"$ref": f"#/components/parameters/{each}"} for each in names]
        return {"get": operation if "401" in codes else operation | {"security": []}}

    def probe(name: str, summary: str) -> Json:
        path = get(name, summary, "text/plain", text)
        path["get"]["responses"]["503"] = _answer("Not so.", "text/plain", text)
        return path

    as_json = "application/json"
    answering = {
        "operationId": "acknowledge",
        "summary": "Answer a request. A second answer changes nothing.",
        "parameters": [{"name": "id", "in": "path", "required": True, "schema": text}],
        "requestBody": {"content": {as_json: {"schema": answer}}},
        "responses": {"200": _answer("The request as it is now.", as_json, request)}
        | {code: _answer(why, as_json, problem) for code, why in _ANSWER_REFUSALS.items()},
    }
    paths = {
        "/api/v1/state": get(
            "getState", "What is in force.", as_json, state, *refusals, names=query.STATE_PARAMETERS
        ),
        "/api/v1/events": get(
            "listEvents", "A page of events.", as_json, events, *refusals, names=query.EVENTS_PARAMETERS
        ),
        "/api/v1/stream": get(
            "followEvents",
            "Server-sent events: unnamed ones hold an Event, `gap` and `unavailable` a Problem.",
            "text/event-stream",
            text,
            *refusals,
            names=(*query.STREAM_PARAMETERS, "Last-Event-ID"),
        ),
        "/api/v1/history": get(
            "listHistory", "A page of the history.", as_json, history, *refusals, names=_HISTORY_PARAMETERS
        ),
        "/api/v1/status": get("getStatus", "Feeds, routes and checks.", as_json, status, "401", "503"),
        "/api/v1/acknowledgements": get(
            "listAcknowledgements", "Requests that await an answer.", as_json, requests, "401", "503"
        ),
        "/api/v1/acknowledgements/{id}": {"post": answering},
        "/api/v1/events.schema.json": get("getEventSchema", "JSON Schema of the events.", as_json, {}),
        "/api/v1/openapi.json": get("getOpenApi", "This document.", as_json, {}),
        "/metrics": get("getMetrics", "Metrics for Prometheus.", "text/plain", text, "401"),
        "/healthz": probe("getHealth", "The daemon runs and its store answers."),
        "/readyz": probe("getReadiness", "The first start or catch-up is done."),
    }
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "keiho",
            "version": "1",
            "description": "Only an answer writes. Later versions may add fields and values. 出典：気象庁",
            "license": {"name": "MIT", "identifier": "MIT"},
        },
        "security": [{}, {"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "parameters": _parameters(),
            "schemas": schemas,
        },
    }


def _answer(description: str, media: str, schema: Json) -> Json:
    return {"description": description, "content": {media: {"schema": schema}}}


def _parameters() -> Json:
    def one_of(values: Iterable[str]) -> Json:
        return {"type": "string", "enum": [str(value) for value in values]}

    def several(items: Json) -> Json:
        return {"type": "array", "items": items}

    cursor = {"type": "string", "pattern": f"^(0|{query.CURSOR})$"}
    limit = {"type": "integer", "minimum": 1, "maximum": query.HIGHEST_LIMIT, "default": query.USUAL_LIMIT}
    described: dict[str, tuple[str, Json]] = {
        "area": ("Names or codes, as in a route. Default: everywhere.", several({"type": "string"})),
        "product": ("Default: all.", several(one_of(products()))),
        "hazard": ("Default: all.", several(one_of(sorted(hazards())))),
        "min_severity": ("A change passes if before or after reaches it.", one_of(Severity)),
        "drill": ("Drills in place of real telegrams. The default only in the demo.", {"type": "boolean"}),
        "type": ("Default: all.", several(one_of(query.EVENT_TYPES))),
        "cursor": ("Continue past this cursor. 0 lies before the first event.", cursor),
        "order": ("Which end to begin at.", one_of(query.ORDERS) | {"default": query.ORDERS[0]}),
        "limit": ("The most events or rows on a page.", limit),
        "since": ("As for `keiho history`. Default: 24 hours before the end.", {"type": "string"}),
        "until": ("As for `keiho history`. Default: now.", {"type": "string"}),
        "site": ("A site's label.", {"type": "string"}),
        "history_area": ("A name or code, as in a route.", {"type": "string"}),
        "route": ("A route's name.", {"type": "string"}),
        "deliveries": ("Deliveries in place of periods and gaps.", {"type": "boolean"}),
        "Last-Event-ID": ("As `cursor`, and wins over it.", cursor),
    }
    return {
        name: {
            "name": name.removeprefix("history_"),
            "in": "header" if "-" in name else "query",
            "description": text,
            "schema": schema,
        }
        for name, (text, schema) in described.items()
    }


def generated_files() -> dict[str, str]:
    documents = {"events.schema.json": event_schema(), "openapi.json": document()}
    return {name: json.dumps(value, ensure_ascii=False, indent=1) + "\n" for name, value in documents.items()}


if __name__ == "__main__":
    for file_name, content in generated_files().items():
        Path(sys.argv[1], file_name).write_text(content, encoding="utf-8")
