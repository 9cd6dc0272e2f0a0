"""The latest changes, for all Japan and for the routes' own areas."""

from collections.abc import Sequence

from consumer import events
from consumer.events import Change, ChangeEvent
from consumer.store import stream
from consumer.store.connection import Store
from consumer.web.page.sites import Sites
from consumer.web.page.view import Recent, RecentEvent, RecentList
from consumer.wording.groups import in_order
from consumer.wording.layouts import is_noise
from consumer.wording.page import Wording
from consumer.wording.voice import clean
from handlers.model import Severity

_SHOWN = 8
_LINES = 3
_BATCH = 20
_MOST_SCANNED = 500


class RecentChanges:
    """Reads only the events that have come since it last looked."""

    def __init__(self, store: Store, drill: bool, sites: Sites) -> None:
        self._store = store
        self._drill = drill
        self._sites = sites
        self._head = stream.START
        self._recent = Recent()

    async def read(self, wording: Wording) -> Recent:
        everywhere: list[RecentEvent] = []
        own: list[RecentEvent] = []
        head = cursor = None
        oldest, caught_up = wording.voice.now, False
        for _ in range(_MOST_SCANNED // _BATCH):
            entries = (await stream.read_before(self._store, cursor, _BATCH, self._drill)).entries
            new = [e for e in entries if stream.position(e.cursor) > stream.position(self._head)]
            for cursor, body in new:
                head, event = head or cursor, events.decode(body)
                oldest = event.time
                if not isinstance(event, ChangeEvent):
                    continue
                changes = [change for change in event.data.changes if not is_noise(change, event.time)]
                if len(everywhere) < _SHOWN and (notable := [c for c in changes if _is_notable(c, wording)]):
                    everywhere.append(_worded(cursor, event, notable, wording))
                if len(own) < _SHOWN and (ours := list(filter(self._sites.concern, changes))):
                    own.append(_worded(cursor, event, ours, wording))
            if len(new) < _BATCH:
                caught_up = not (await stream.read_after(self._store, self._head, 0, self._drill)).gap
                break
            if len(everywhere) == _SHOWN and (len(own) == _SHOWN or not self._sites):
                break
        # What was read earlier is dropped at a gap: the lifting of a warning in it may lie unread.
        old = self._recent if caught_up else Recent(RecentList((), oldest), RecentList((), oldest))
        self._head = head or self._head
        self._recent = Recent(_joined(everywhere, old.everywhere), _joined(own, old.own))
        return self._recent


def _joined(new: Sequence[RecentEvent], old: RecentList) -> RecentList:
    shown = (*new, *old.events)[:_SHOWN]
    return RecentList(shown, old.since if len(shown) < _SHOWN else None)


def _is_notable(change: Change, wording: Wording) -> bool:
    return change.severity is not Severity.NOTICE and not wording.layouts[change.product].restless


def _worded(cursor: str, event: ChangeEvent, changes: Sequence[Change], wording: Wording) -> RecentEvent:
    groups = in_order(wording.groups(changes))
    return RecentEvent(
        cursor=cursor,
        time=event.time,
        lines=tuple(map(wording.moved, groups[:_LINES])),
        more=len(groups[_LINES:]),
        source=clean(event.data.telegram.office, 40),
        headline=clean(event.data.telegram.headline, 200),
    )
