"""The checks: what a failure of each implies, what it means for the reader, and what to do."""

from typing import NamedTuple

from consumer.codes.findings import Fault
from consumer.i18n import phrase

MAY_MISS = phrase(
    "Until the alert system recovers, warnings may be late or missing. Check JMA's page yourself."
)
_NO_EFFECT = phrase("Alerts go on as usual.")
_NOT_REACHED = phrase("People who rely on that route may be getting no alerts. Tell them another way.")
_AT_FEEDS_PACE = phrase("Alerts still come from JMA's feed, one to three minutes after they are issued.")
_CHECK_NETWORK = phrase("Check this machine's internet connection, and any proxy.")
_WAIT_FOR_JMA = phrase("There is nothing to do here. It ends when JMA's data is in order again.")
_SEE_LOG = phrase("Read keiho's log, and update keiho if there is a newer version.")
_RUN_CHECK = phrase("Run `keiho check`, and correct what it names.")


class Check(NamedTuple):
    """In each phrase, {name} is what follows the colon in the check's name."""

    failed: str
    recovered: str
    remedy: str
    """What the person who looks after keiho should do."""
    effect: str = MAY_MISS
    """What it means for those who get the alerts."""
    doubts_state: bool = True
    """Whether more may be in force than keiho knows, anywhere in Japan. Then it gives no all-clear."""
    stops_ping: bool = True
    """Whether it should page whoever watches keiho from outside."""


CHECKS = {
    "jma": Check(phrase("JMA cannot be reached"), phrase("JMA can be reached"), _CHECK_NETWORK),
    "feed": Check(phrase("JMA's feed is stale"), phrase("JMA's feed"), _WAIT_FOR_JMA),
    "feed_missing": Check(
        phrase("one of JMA's feeds cannot be read"), phrase("all of JMA's feeds"), _CHECK_NETWORK
    ),
    "feed_cache": Check(phrase("a cache keeps serving an old feed"), phrase("fresh feeds"), _CHECK_NETWORK),
    "feed_gap": Check(
        phrase("some of JMA's telegrams are missing"),
        phrase("the missing telegrams were read"),
        _WAIT_FOR_JMA,
    ),
    "clock": Check(
        phrase("its time and JMA's disagree"), phrase("the time"), phrase("Set this machine's clock right.")
    ),
    "summary": Check(phrase("no national summary is arriving"), phrase("national summaries"), _WAIT_FOR_JMA),
    "downloads": Check(
        phrase("download limit reached, forecasts paused"), phrase("downloads"), remedy=_SEE_LOG
    ),
    "internal": Check(phrase("a fault in its own code"), phrase("its own code"), _SEE_LOG),
    "store": Check(
        phrase("its store is not working"),
        phrase("its store"),
        phrase("Check that the disk has free space and, if you use Redis, that it is running."),
    ),
    "store_rollback": Check(
        phrase("its store lost data, which is being fetched again"),
        phrase("the lost data was fetched again"),
        phrase("keiho repairs this by itself. If it happens again, check the disk or Redis."),
    ),
    # It is a doubt only where the telegram may concern, which the polling replica works out itself.
    "telegram": Check(
        phrase("a {name} telegram could not be fully read"),
        phrase("{name} telegrams"),
        _SEE_LOG,
        doubts_state=False,
    ),
    "new_type": Check(
        phrase("JMA sends an unknown type of telegram, {name}"),
        phrase("the notice about {name} is closed"),
        phrase("Update keiho if there is a newer version."),
        _NO_EFFECT,
        doubts_state=False,
        stops_ping=False,
    ),
    "dmdata": Check(
        phrase("DMDATA.JP is not pushing every telegram"),
        phrase("DMDATA.JP"),
        phrase("Check the API key and the contract in DMDATA.JP's control panel."),
        doubts_state=False,
    ),
    "sites": Check(
        phrase("some sites in its list are not served as written"),
        phrase("the list of sites"),
        _RUN_CHECK,
        phrase("Those sites may get no alerts."),
        doubts_state=False,
    ),
    "reload": Check(
        phrase("its configuration could not be reloaded"),
        phrase("reloading"),
        _RUN_CHECK,
        phrase("Alerts go on with the old configuration."),
        doubts_state=False,
    ),
    "routes": Check(
        phrase("its replicas have different routes"),
        phrase("its replicas' routes"),
        _RUN_CHECK,
        _NOT_REACHED,
        doubts_state=False,
    ),
    "route": Check(
        phrase("alerts are not reaching route {name}"),
        phrase("route {name}"),
        phrase("Check the route's settings and its receiver. `keiho check --send` sends a test message."),
        _NOT_REACHED,
        doubts_state=False,
    ),
    "routes_failing": Check(
        phrase("alerts are not reaching many routes"),
        phrase("most routes"),
        _CHECK_NETWORK,
        doubts_state=False,
    ),
    "recipients": Check(
        phrase("some addresses of route {name} get no mail"),
        phrase("the addresses of route {name}"),
        phrase("Check that those addresses are right, and that their mailboxes are not full."),
        phrase("The other addresses still get their alerts."),
        doubts_state=False,
    ),
    "calls": Check(
        phrase("some numbers of route {name} get no calls"),
        phrase("the numbers of route {name}"),
        phrase("Check those numbers, and that the Twilio account may call them."),
        phrase("The other numbers are still called."),
        doubts_state=False,
    ),
    "answers": Check(
        phrase("answers from phones cannot be read"),
        phrase("the reading of answers"),
        phrase("Check the connection to ntfy or Pushover, and run `keiho check --send`."),
        phrase("The next person is asked even if somebody has answered. Tell each other directly."),
        doubts_state=False,
    ),
    "mqtt": Check(
        phrase("the state cannot be shown on MQTT"),
        phrase("MQTT"),
        phrase("Check that the MQTT broker is running, and the route's user name and password."),
        _NOT_REACHED,
        doubts_state=False,
    ),
    "unanswered": Check(
        phrase("nobody has answered an alert"),
        phrase("no alert is left unanswered"),
        phrase("Reach the people on duty another way. `keiho ack` lists the alert, and answers it."),
        phrase("The people on duty may not know of that alert."),
        doubts_state=False,
        stops_ping=False,
    ),
    "history": Check(
        phrase("its history cannot be written"),
        phrase("its history"),
        phrase(
            "Check the disk's free space. If history.sqlite3 is damaged, move it out of the data directory."
        ),
        _NO_EFFECT,
        doubts_state=False,
        stops_ping=False,
    ),
    "dead_letters": Check(
        phrase("undelivered alerts were dropped"),
        phrase("undelivered alerts are kept"),
        phrase("Fix the routes that fail, then resend or drop what `keiho deliveries` lists."),
        phrase("The alerts that were dropped cannot be sent again."),
        doubts_state=False,
    ),
}
EFFECTS = {
    Fault.JMA_ONLY_PUSHED.code: phrase(
        "Alerts under contract still come from DMDATA.JP. For the others, check JMA's page yourself."
    ),
    Fault.DMDATA_FAILS.code: _AT_FEEDS_PACE,
    Fault.DMDATA_LACKS.code: _AT_FEEDS_PACE,
}
"""The faults that mean less than their check's `effect` says."""


def declared(check: str) -> Check:
    """A check that only a newer replica knows is taken to be of the worst kind."""
    return CHECKS.get(check.partition(":")[0]) or Check("", "", _SEE_LOG)
