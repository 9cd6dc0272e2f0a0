"""The check `reload`: some running replica has gone on with its old routes."""

from collections.abc import Sequence

from consumer.codes import Fault, Recovery
from consumer.watchdog.finding import Finding
from consumer.watchdog.replica_faults import ReplicaFaults
from consumer.watchdog.watchdog import Failing

_CHECK = "reload"


async def check_reload(
    faults: ReplicaFaults, failing: Failing, replicas: Sequence[str], *, told_as_sites: bool
) -> Finding | None:
    """A list that the leader cannot read fails the check `sites`, and once is enough."""
    if not (causes := await faults.of(replicas)):
        return Finding(_CHECK, True, Recovery.RELOADED())
    if told_as_sites and list(causes) == [faults.replica] and _CHECK not in failing:
        return None
    return Finding(_CHECK, False, Fault.RELOAD_FAILED(causes=sorted(set(causes.values()))), again=True)
