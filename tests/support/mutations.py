"""Damages and re-encodes telegrams. The result must be a clear error or no false lifting."""

import copy
import random
import re

from lxml import etree

from consumer.state.replay import Replay
from handlers.elements import TelegramError
from handlers.model import Action
from handlers.registry import UnhandledTypeError, read

ALL_CLEARS = (Action.LIFTED, Action.ENDED)


def respellings(data):
    """The same document in other encodings and with other namespace prefixes."""
    text = data.decode()
    for encoding in ("UTF-16", "Shift_JIS", "EUC-JP"):
        declared = re.sub(r'encoding="[^"]+"', f'encoding="{encoding}"', text, count=1)
        yield declared.encode(encoding, "xmlcharrefreplace")
    yield b"\xef\xbb\xbf" + data
    yield data.replace(b"\n", b"\r\n")
    root = etree.fromstring(data)
    namespaces = sorted({etree.QName(element).namespace for element in root.iter("{*}*")})
    prefixed = etree.Element(root.tag, nsmap={f"n{index}": uri for index, uri in enumerate(namespaces)})
    _copy_children(root, prefixed)
    yield etree.tostring(prefixed, encoding="UTF-8", xml_declaration=True)


def _copy_children(source, target):
    for element in source:
        twin = etree.SubElement(target, element.tag, dict(element.attrib))
        twin.text, twin.tail = element.text, element.tail
        _copy_children(element, twin)


def damaged(data, rng, undetectable=()):
    """One random injury, and its description."""
    how = rng.choice(["cut", "drop", "drop", "double", "empty", "empty", "garble"])
    if how == "cut":
        return "cut", data[: rng.randrange(len(data))]
    root = etree.fromstring(data)
    element = rng.choice(list(root.iterdescendants("{*}*")))
    name = etree.QName(element).localname
    path = "/".join(etree.QName(step).localname for step in [*element.iterancestors()][::-1])
    if how == "double" or (how == "drop" and name in undetectable):
        how = "double"
        element.addnext(copy.deepcopy(element))
    elif how == "drop":
        element.getparent().remove(element)
    else:
        element[:] = []
        element.text = "？" if how == "garble" else None
    return f"{how} {path}/{name}", etree.tostring(root, encoding="UTF-8", xml_declaration=True)


def assert_survives_mutation(history, built, *, rounds=150, seed=0, undetectable=()):
    """After `history`, no damaged copy of `built` crashes or ends what `built` itself does not end.

    `undetectable` names elements whose loss leaves a sound telegram that says something else.
    """
    earlier = [read(item.data, item.name) for item in history]

    def changes(data):
        replay = Replay()
        for parsed in earlier:
            replay.take(parsed)
        replay.advance(built.issued_at)
        return [change for event in replay.feed(data, built.name) for change in event.data.changes]

    def cleared(found):
        return {(c.product, c.hazard, c.area.code, c.story) for c in found if c.action in ALL_CLEARS}

    clean = changes(built.data)
    for data in respellings(built.data):
        assert changes(data) == clean, data[:80]
    rng = random.Random(seed)
    for _ in range(rounds):
        injury, data = damaged(built.data, rng, undetectable)
        try:
            found = changes(data)
        except (TelegramError, UnhandledTypeError) as error:
            assert str(error) and "\n" not in str(error), injury
        else:
            assert cleared(found) <= cleared(clean), injury
