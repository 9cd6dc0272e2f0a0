"""Says in plain words that keiho itself is at fault, or has recovered."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from consumer.events import ChangeEvent, Event, HealthData
from consumer.i18n import phrase
from consumer.wording.fitting import Forms
from consumer.wording.groups import kind_of
from consumer.wording.view import COLOURS, GREY, Section
from consumer.wording.voice import Voice, clean, in_japanese
from handlers.model import Severity, rank

STILL_PUSHED = "Alerts still flow through DMDATA.JP"
"""What the check `jma` says while the socket is up."""
FEEDS_PACE = "now come at the feed's pace"
"""What the check `dmdata` says while the feeds can be read."""
ROUTE_GONE = "route_gone"
_MOST_SECTIONS = 4
_MOST_ALERTS = 5
_ROUTE = "route"
# By check: what a failure means, and what a recovery does. {name} is what follows the check's colon.
_CHECKS = {
    "jma": (phrase("JMA cannot be reached"), phrase("JMA can be reached")),
    "feed": (
        phrase("JMA's feed is stale"),
        phrase("JMA's feed"),
    ),
    "feed_missing": (
        phrase("one of JMA's feeds cannot be read"),
        phrase("all of JMA's feeds"),
    ),
    "feed_cache": (
        phrase("a cache keeps serving an old feed"),
        phrase("fresh feeds"),
    ),
    "feed_gap": (
        phrase("some of JMA's telegrams are missing"),
        phrase("the missing telegrams were read"),
    ),
    "dmdata": (
        phrase("DMDATA.JP is not pushing every telegram"),
        phrase("DMDATA.JP"),
    ),
    "clock": (phrase("its time and JMA's disagree"), phrase("the time")),
    "new_type": (
        phrase("JMA sends an unknown type of telegram, {name}"),
        phrase("the notice about {name} is closed"),
    ),
    "internal": (phrase("a fault in its own code"), phrase("its own code")),
    "summary": (
        phrase("no national summary is arriving"),
        phrase("national summaries"),
    ),
    "downloads": (
        phrase("download limit reached, forecasts paused"),
        phrase("downloads"),
    ),
    "store": (phrase("its store is not working"), phrase("its store")),
    "store_rollback": (
        phrase("its store lost data, which is being fetched again"),
        phrase("the lost data was fetched again"),
    ),
    "sites": (
        phrase("some sites in its list are not served as written"),
        phrase("the list of sites"),
    ),
    "reload": (
        phrase("its configuration could not be reloaded"),
        phrase("reloading"),
    ),
    "mqtt": (
        phrase("the state cannot be shown on MQTT"),
        phrase("MQTT"),
    ),
    "dead_letters": (
        phrase("undelivered alerts were dropped"),
        phrase("undelivered alerts are kept"),
    ),
    "telegram": (
        phrase("a {name} telegram could not be fully read"),
        phrase("{name} telegrams"),
    ),
    "routes": (
        phrase("its replicas have different routes"),
        phrase("its replicas' routes"),
    ),
    "routes_failing": (
        phrase("alerts are not reaching many routes"),
        phrase("most routes"),
    ),
    "recipients": (
        phrase("some addresses of route {name} get no mail"),
        phrase("the addresses of route {name}"),
    ),
    _ROUTE: (
        phrase("alerts are not reaching route {name}"),
        phrase("route {name}"),
    ),
}


def sections(reports: Sequence[HealthData], voice: Voice) -> list[Section]:
    """Each check as it now stands, the faults first."""
    latest = sorted({report.check: report for report in reports}.values(), key=lambda report: report.ok)
    failures = {report.check: report for report in reports if not report.ok}
    found = [_section(report, failures.get(report.check), voice) for report in latest]
    if len(found) <= _MOST_SECTIONS:
        return found
    rest = found[_MOST_SECTIONS - 1 :]
    heading = voice.say("{count} more faults and recoveries", count=len(rest))
    names = clean(voice.join(section.heading for section in rest), 300)
    return [*found[: _MOST_SECTIONS - 1], replace(rest[0], heading=heading, lines=(names,))]


def alerts_in(events: Iterable[Event]) -> str:
    """Names the gravest alerts among events that were not delivered."""
    found: dict[str, int] = {}
    for event in events:
        if isinstance(event, ChangeEvent):
            for change in event.data.changes:
                name = f"{kind_of(change).name} {change.area.name}"
                found[name if change.after else in_japanese("{name} lifted", name=name)] = rank(change.after)
    names = sorted(found, key=found.__getitem__, reverse=True)
    return "、".join(names[:_MOST_ALERTS]) + (
        f" (+{len(names) - _MOST_ALERTS})" if names[_MOST_ALERTS:] else ""
    )


def forms(section: Section) -> Forms:
    return Forms(iter((section, replace(section, lines=()))))


def notes(reports: Sequence[HealthData], voice: Voice) -> Iterator[str]:
    failing = [check for check, ok in {report.check: report.ok for report in reports}.items() if not ok]
    said = {report.check: report.message for report in reports}
    if failing == ["dmdata"] and FEEDS_PACE in said["dmdata"]:
        yield voice.say("Alerts still come from JMA's feed, one to three minutes after they are issued.")
    elif failing == ["jma"] and STILL_PUSHED in said["jma"]:
        yield voice.say(
            "Alerts under contract still come from DMDATA.JP. For the others, check JMA's page yourself."
        )
    elif failing and all(check.startswith("recipients:") for check in failing):
        yield voice.say("The other addresses still get their alerts.")
    elif "reload" in failing and set(failing) <= {"reload", "sites"}:
        yield voice.say("Alerts go on with the old configuration. `keiho check` names the cause.")
    elif failing == ["sites"]:
        yield voice.say("Those sites may get no alerts. `keiho check` names each row and its cause.")
    elif any(check.partition(":")[0] not in (_ROUTE, "mqtt") for check in failing):
        yield voice.say(
            "Until the alert system recovers, warnings may be late or missing. Check JMA's page yourself."
        )
    elif failing:
        yield voice.say("People who rely on that route are getting no alerts.")


def _section(report: HealthData, failure: HealthData | None, voice: Voice) -> Section:
    name, _, detail = report.check.partition(":")
    if report.code == ROUTE_GONE:
        heading = voice.say("Route {name} is no longer configured", name=detail)
        return Section("🔧", clean(heading, 100), (clean(report.message, 400),), GREY, essential=False)
    subject = voice.say(_CHECKS[name][report.ok], name=detail) if name in _CHECKS else report.check
    state = voice.say("keiho recovered") if report.ok else voice.say("keiho fault")
    lines = [report.message]
    if report.ok and failure:
        lines.append(voice.pair(voice.say("The fault was"), failure.message))
    return Section(
        mark="🆗" if report.ok else "🔧",
        heading=clean(voice.pair(state, subject), 100),
        lines=tuple(clean(line, 400) for line in lines if line),
        colour=GREY if report.ok else COLOURS[Severity.ADVISORY],
        essential=not report.ok,
    )
