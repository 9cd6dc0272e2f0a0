"""Programs rely on the names of version 1.0, with their fields and arguments."""

import enum
import importlib
import inspect
import json
from pathlib import Path

import pytest

RELEASED = Path(__file__).parent / "fixtures" / "released-names.json"


def parameters(thing):
    """In order. `=` marks one that has a default, and `*` one that can only be given by keyword."""
    if isinstance(thing, enum.EnumType):
        return [str(member.value) for member in thing]
    try:
        found = inspect.signature(thing).parameters.values()
    except ValueError:  # An exception with no __init__ of its own.
        return []
    return [
        "*" * (each.kind is each.KEYWORD_ONLY)
        + each.name
        + "=" * (each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
        for each in found
    ]


def broken(before, thing):
    now = parameters(thing)
    if isinstance(thing, enum.EnumType):
        return set(before) - set(now)
    names = {each.strip("*=") for each in now}
    positional = [[each.rstrip("=") for each in found if each[0] != "*"] for found in (before, now)]
    required = [{each.lstrip("*") for each in found if each[-1] != "="} for found in (before, now)]
    moved = positional[0] if positional[1][: len(positional[0])] != positional[0] else ()
    return {each.strip("*=") for each in before} - names | required[1] - required[0] | set(moved)


@pytest.mark.parametrize(
    ("module", "names"),
    json.loads(RELEASED.read_text()).items(),
    ids=lambda v: v if isinstance(v, str) else "",
)
def test_released_names_import_and_take_their_arguments(module, names):
    found = importlib.import_module(module)
    faults = {name: broken(before.split(), getattr(found, name)) for name, before in names.items()}
    assert {name: fault for name, fault in faults.items() if fault} == {}
