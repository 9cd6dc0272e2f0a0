"""The check `dmdata`."""

from collections.abc import Iterator

from consumer import machine
from consumer.dmdata.api import RefusedError
from consumer.dmdata.push import Push
from consumer.store.journal import Failure
from consumer.watchdog.finding import Finding, span
from consumer.wording.health import FEEDS_PACE

_CHECK = "dmdata"
_DOWN_SECONDS = 60
_NO_CONTRACT = "DMDATA.JP has no contract for"
_MISSES = "JMA's feed keeps bringing telegrams that DMDATA.JP did not push"


def is_worse(finding: Finding, told: Failure) -> bool:
    """Whether a check that failed for some telegrams now fails for all. That must not go untold."""
    in_part = (_NO_CONTRACT, _MISSES)
    turned = told.message.startswith(in_part) and not finding.message.startswith(in_part)
    return finding.check == _CHECK and not finding.ok and turned


def check_push(push: Push | None, *, feeds_work: bool, longest: float) -> Iterator[Finding]:
    if push is None:
        yield Finding(_CHECK, True, "DMDATA.JP is no longer configured.")
        return
    socket, limit = push.socket, min(_DOWN_SECONDS, longest)
    if isinstance(socket.error, RefusedError):
        fault, alerts = f"DMDATA.JP cannot be used ({socket.error})", "Alerts"
    elif socket.silences > 1 or (
        socket.up_since is None and machine.monotonic() - socket.down_since >= limit
    ):
        fault = f"DMDATA.JP's socket has been down for {span(limit)} ({socket.error or 'no answer yet'})"
        alerts = "Alerts"
    elif socket.missing:
        fault, alerts = f"{_NO_CONTRACT} {', '.join(socket.missing)}", "Those alerts"
    elif push.misses.persist():
        fault, alerts = _MISSES, "Alerts"
    else:
        if socket.steady:
            yield Finding(_CHECK, True, "DMDATA.JP pushes telegrams again.")
        return
    pace = f"{FEEDS_PACE}, one to three minutes after issue"
    effect = pace if feeds_work else "may be missed, since JMA's feed cannot be read either"
    yield Finding(_CHECK, False, f"{fault}. {alerts} {effect}.")
