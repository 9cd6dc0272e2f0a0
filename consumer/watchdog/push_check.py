"""The check `dmdata`."""

from collections.abc import Iterator

from consumer import machine
from consumer.codes import Cause, Fault, Recovery, coded
from consumer.dmdata.api import RefusedError
from consumer.dmdata.push import Push
from consumer.store.journal import Failure
from consumer.watchdog.finding import Finding, span

_CHECK = "dmdata"
_DOWN_SECONDS = 60
_FOR_ALL = (Fault.DMDATA_FAILS.code, Fault.DMDATA_FAILS_TOO.code)


def is_worse(finding: Finding, told: Failure) -> bool:
    """Whether a check that failed for some telegrams now fails for all. That must not go untold."""
    return told.code not in _FOR_ALL and coded(finding.message).code in _FOR_ALL


def check_push(push: Push | None, *, feeds_work: bool, longest: float) -> Iterator[Finding]:
    if push is None:
        yield Finding(_CHECK, True, Recovery.DMDATA_GONE())
        return
    socket, limit = push.socket, min(_DOWN_SECONDS, longest)
    for_all = Fault.DMDATA_FAILS if feeds_work else Fault.DMDATA_FAILS_TOO
    for_some = Fault.DMDATA_LACKS if feeds_work else Fault.DMDATA_LACKS_TOO
    if isinstance(socket.error, RefusedError):
        yield Finding(_CHECK, False, for_all(cause=Cause.DMDATA_REFUSES(cause=socket.error)))
    elif socket.silences > 1 or (
        socket.up_since is None and machine.monotonic() - socket.down_since >= limit
    ):
        cause = Cause.SOCKET_DOWN(span=span(limit), cause=socket.error or Cause.NO_ANSWER_YET())
        yield Finding(_CHECK, False, for_all(cause=cause))
    elif socket.missing:
        yield Finding(_CHECK, False, for_some(cause=Cause.NO_CONTRACT_FOR(names=list(socket.missing))))
    elif push.misses.persist():
        yield Finding(_CHECK, False, for_some(cause=Cause.NOT_PUSHED()))
    elif socket.steady:
        yield Finding(_CHECK, True, Recovery.DMDATA_OK())
