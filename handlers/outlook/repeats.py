"""A VPWP50 takes 40 kB for each municipality, and neighbours are mostly told the same.

Where the bytes are laid out as JMA writes them, each Kind is numbered before parsing, and its repeats are
emptied. Anything else gets a plain, full parse.
"""

from collections import Counter
from collections.abc import Iterator

from handlers.elements import Element, children, descendants
from handlers.telegram import Telegram, is_plain

_NUMBER = "keiho-number"
_OPENING = f'<Kind {_NUMBER}="%d">'.encode()
_CLOSING = b"</Kind>"
_MOST_KINDS = 100_000


def trim(data: bytes) -> bytes:
    if not is_plain(data):
        return data
    *pieces, rest = data.split(_CLOSING, _MOST_KINDS)
    openings: dict[bytes, bytes] = {}
    kept = []
    for piece in pieces:
        before, found, content = piece.partition(b"<Kind>")
        if content in openings and found:
            kept.append(before + openings[content])
        elif found and b"<Kind" not in content:
            openings[content] = _OPENING % len(openings)
            kept.append(before + openings[content] + content)
        else:
            return data
    return _CLOSING.join((*kept, rest))


class Repeats:
    """Finds an Item's Properties. Kinds that were the same give the very same elements."""

    def __init__(self, telegram: Telegram) -> None:
        first: dict[str, Element] = {}
        self.kinds = Counter(
            first.setdefault(number, kind) if (number := kind.get(_NUMBER)) else kind
            for kind in descendants(telegram.head.getparent(), "Kind")
        )
        """Each distinct Kind, and how often it occurs."""
        self._first: dict[str | None, list[Element]] = {
            number: list(children(kind, "Property")) for number, kind in first.items()
        }

    def properties(self, item: Element) -> Iterator[Element]:
        """A Kind that has none stands in for it, and proves unreadable."""
        for kind in children(item, "Kind"):
            yield from self._first.get(kind.get(_NUMBER)) or list(children(kind, "Property")) or [kind]
