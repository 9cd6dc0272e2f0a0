"""Generates JSON Schema from the types."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import msgspec
from msgspec import Struct, inspect

from consumer.events import Change, Event, InForce
from handlers.model import Product
from handlers.registry import products, registry

Json: TypeAlias = dict[str, Any]


def event_schema() -> Json:
    (event,), definitions = components([Event], "#/$defs/{name}")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "keiho event",
        "description": "A CloudEvent in structured JSON. Later versions may add fields and values.",
        "oneOf": event["anyOf"],
        "$defs": definitions,
    }


def components(types: Sequence[object], template: str) -> tuple[Sequence[Json], Json]:
    """A schema for each type, and the definitions that they refer to. `details` is typed by product."""
    details = _details()
    shapes = list(dict.fromkeys(shape for found in details.values() for shape in found))
    schemas, definitions = msgspec.json.schema_components([*types, *shapes], ref_template=template)
    references = dict(zip(shapes, schemas[len(types) :], strict=True))
    definitions["Product"]["enum"] = sorted(details)
    nothing = {"maxProperties": 0}
    definitions["DetailsByProduct"] = {
        "description": "The form of `details` depends on `product`. It can always be empty.",
        "allOf": [
            {
                "if": {"properties": {"product": {"const": product.value}}},
                "then": {"properties": {"details": {"anyOf": [*map(references.get, found), nothing]}}},
            }
            for product, found in details.items()
        ],
    }
    for holder in (Change, InForce):
        definition = definitions[holder.__name__]
        definition["properties"]["details"] = {"type": "object"}
        definition["allOf"] = [{"$ref": template.format(name="DetailsByProduct")}]
    for struct in _structs([*types, *shapes]):
        _as_written(struct, definitions[struct.cls.__name__])
    for definition in definitions.values():
        if "description" in definition:
            definition["description"] = " ".join(definition["description"].split())
    # Defaults may be tuples, which a validator does not take for arrays.
    return schemas[: len(types)], msgspec.json.decode(msgspec.json.encode(dict(sorted(definitions.items()))))


def _details() -> dict[Product, list[type[Struct]]]:
    found: dict[Product, set[type[Struct]]] = {product: set() for product in products()}
    for handler in registry().values():
        for product in handler.products:
            found[product].update(handler.details)
    return {product: sorted(shapes, key=lambda shape: shape.__name__) for product, shapes in found.items()}


def _as_written(struct: inspect.StructType, definition: Json) -> None:
    """msgspec describes what it would read. keiho writes defaults out, and every time has its zone."""
    if not struct.cls.__struct_config__.omit_defaults:
        definition["required"] = [field.encode_name for field in struct.fields if not _may_be_unset(field)]
    for field in struct.fields:
        if any(isinstance(option, inspect.DateTimeType) for option in _options(field.type)):
            definition["properties"][field.encode_name]["format"] = "date-time"


def _may_be_unset(field: inspect.Field) -> bool:
    return not field.required and field.default is field.default_factory is msgspec.NODEFAULT


def _options(info: inspect.Type) -> Sequence[inspect.Type]:
    if isinstance(info, inspect.Metadata):
        return _options(info.type)
    return info.types if isinstance(info, inspect.UnionType) else (info,)


def _structs(types: Sequence[object]) -> Iterable[inspect.StructType]:
    found: dict[type, inspect.StructType] = {}
    pending = list(inspect.multi_type_info(types))
    while pending:
        for info in _options(pending.pop()):
            if isinstance(info, inspect.StructType) and info.cls not in found:
                found[info.cls] = info
                pending += (field.type for field in info.fields)
            elif isinstance(info, inspect.CollectionType):
                pending.append(info.item_type)
    return found.values()
