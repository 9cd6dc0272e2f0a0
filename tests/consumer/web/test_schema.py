import copy
import json
import re
from pathlib import Path

import pytest
from cloudevents.core.formats.json import JSONFormat
from cloudevents.core.v1.event import CloudEvent
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from consumer.demo.builder.envelope import Built
from consumer.web.openapi import document, generated_files
from consumer.web.schema import event_schema
from handlers.model import Product
from tests.support.command import keiho
from tests.support.daemon import events, route
from tests.support.web import ask, every_product

DOCS = Path(__file__).parents[3] / "docs"


def strict(schema, definitions):
    """The published schemas allow for later fields. Today's output must have none that they lack."""
    for definition in definitions.values():
        if "properties" in definition:
            definition["additionalProperties"] = False
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


@pytest.fixture(scope="module")
def event_validator():
    schema = event_schema()
    Draft202012Validator.check_schema(schema)
    return strict(schema, schema["$defs"])


@pytest.mark.parametrize("name", ["events.schema.json", "openapi.json"])
def test_the_published_schemas_are_current(name):
    published = json.loads((DOCS / name).read_text("utf-8"))
    assert published == json.loads(generated_files()[name]), "run: python -m consumer.web.openapi docs"


def test_the_openapi_document_is_valid():
    validate(document())


def test_the_manual_shows_valid_events(event_validator):
    examples = re.findall(r"```json\n(.*?)```", (DOCS / "events.md").read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        event_validator.validate(json.loads(example))


async def test_real_output_of_every_product_fits_the_schemas(launch, jma, hook, event_validator):
    daemon = await launch(route(hook, min_severity="notice", products=[product.value for product in Product]))
    await daemon.committed(*map(jma.publish, every_product(jma.now())))
    jma.publish(Built("VPWW55", "180000", jma.now(), b"<Report></Report>"))
    await daemon.until(lambda: events(hook, "health"))

    changes = [change for event in events(hook) for change in event["data"]["changes"]]
    assert {change["product"] for change in changes if change["details"]} == set(Product)
    for post in hook.posts:
        event_validator.validate(post.request.json)
        parsed = JSONFormat().read(CloudEvent, post.request.body)
        assert (parsed.get_id(), parsed.get_data()) == (post.request.json["id"], post.request.json["data"])

    served = await ask(daemon, "/api/v1/openapi.json")
    assert served == document() and await ask(daemon, "/api/v1/events.schema.json") == event_schema()
    for path, query, status in (
        ("state", "", 200),
        ("state", "area=", 400),
        ("events", "", 200),
        ("events", "area=福井県", 200),
        ("status", "", 200),
    ):
        response = served["paths"][f"/api/v1/{path}"]["get"]["responses"][str(status)]
        schema = response["content"]["application/json"]["schema"] | {"components": served["components"]}
        answer = await ask(daemon, f"/api/v1/{path}?{query}", status)
        strict(schema, served["components"]["schemas"]).validate(answer)

    tsunami = copy.deepcopy(next(event for event in events(hook) if event["subject"] == "tsunami"))
    tsunami["data"]["changes"][0]["details"]["height"]["metres"] = "five"
    assert not event_validator.is_valid(tsunami)


def test_events_from_jmas_own_telegrams_fit_the_schema(shared, event_validator):
    lines = keiho("replay", "--json", shared / "telegrams").stdout.splitlines()
    shapes = set()
    for event in map(json.loads, lines):
        # Validation is slow, and most changes differ only in their figures.
        new = {
            re.sub(r':"[^"]*"|[-\d.]+', "", json.dumps(c, separators=",:")): c
            for c in event["data"]["changes"]
        }
        event["data"]["changes"] = [change for shape, change in new.items() if shape not in shapes]
        shapes.update(new)
        if event["data"]["changes"]:
            event_validator.validate(event)
    assert len(shapes) > 50
