"""The requests for an answer, as the status page lists them."""

from collections.abc import Sequence

from consumer.store.requests import Request
from consumer.web.page.view import Waiting
from consumer.wording.groups import standing
from consumer.wording.page import Line, Wording

_MOST_LISTED = 20
_MOST_KINDS = 3


def waiting(requests: Sequence[Request], wording: Wording) -> tuple[Waiting, ...]:
    """Real ones before drills, and then those that have waited longest."""
    listed = sorted(requests, key=lambda request: (request.drill, not request.is_open))[:_MOST_LISTED]
    return tuple(_row(request, wording) for request in listed)


def _row(request: Request, wording: Wording) -> Waiting:
    groups = wording.groups(map(standing, request.causes))[:_MOST_KINDS]
    return Waiting(
        id=request.id,
        round=request.round,
        route=request.route,
        drill=request.drill,
        is_open=request.is_open,
        opened_at=request.opened_at,
        asked=request.asked,
        alert=tuple(Line(wording.chip(group.first), wording.places(group)) for group in groups),
    )
