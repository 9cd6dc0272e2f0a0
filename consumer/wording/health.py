"""Says in plain words that keiho itself is at fault, or has recovered."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from consumer.codes import Cause, Coded, Fault, Recovery, coded, declared, restored
from consumer.codes.checks import EFFECTS, MAY_MISS
from consumer.events import AcknowledgementEvent, ChangeEvent, Event, HealthData, HealthEvent, request_of
from consumer.i18n import translated
from consumer.logs import one_line, redact
from consumer.wording.fitting import Forms
from consumer.wording.groups import kind_of
from consumer.wording.view import COLOURS, GREY, Section
from consumer.wording.voice import Voice, clean, in_japanese
from handlers.model import Severity, rank

_MOST_SECTIONS = 4
_MOST_ALERTS = 5


def health_data(check: str, ok: bool, message: str, *, drill: bool = False) -> HealthData:
    """`message` is a Fault or a Recovery."""
    english, found = one_line(redact(message)), coded(message)
    return HealthData(
        check=check, ok=ok, message=english, drill=drill, code=found.code, arguments=found.arguments
    )


def heading(check: str, ok: bool, voice: Voice) -> str:
    words = declared(check).recovered if ok else declared(check).failed
    subject = voice.say(words, name=check.partition(":")[2]) or check
    return clean(voice.pair(voice.say("keiho recovered") if ok else voice.say("keiho fault"), subject), 100)


def effect(check: str, code: str) -> str:
    """The phrase for what a fault means to those who get the alerts."""
    return EFFECTS.get(code) or declared(check).effect


def remedy(check: str, voice: Voice) -> str:
    return voice.pair(voice.say("For the administrator"), voice.say(declared(check).remedy))


def sections(reports: Sequence[HealthData], voice: Voice) -> list[Section]:
    """Each check as it now stands, the faults first."""
    latest = sorted({report.check: report for report in reports}.values(), key=lambda report: report.ok)
    failures = {report.check: report for report in reports if not report.ok}
    found = [_section(report, failures.get(report.check), voice) for report in latest]
    if len(found) <= _MOST_SECTIONS:
        return found
    rest = found[_MOST_SECTIONS - 1 :]
    title = voice.say("{count} more faults and recoveries", count=len(rest))
    names = clean(voice.join(section.heading for section in rest), 300)
    return [*found[: _MOST_SECTIONS - 1], replace(rest[0], heading=title, lines=(names,))]


def refuses(route: str, event: Event, cause: str) -> str:
    if isinstance(event, ChangeEvent):
        named = Cause.CHANGE(id=event.id, title=event.data.telegram.title)
    elif isinstance(event, AcknowledgementEvent):
        named = Cause.REQUEST_EVENT(id=event.id, request=event.data.id)
    else:
        named = (Cause.HEALTH_EVENT if isinstance(event, HealthEvent) else Cause.SNAPSHOT)(id=event.id)
    return Fault.ROUTE_REFUSES(route=route, event=named, cause=cause)


def given_up(route: str, count: int, cause: str, lost: Iterable[Event]) -> str:
    if alerts := alerts_in(lost):
        return Fault.ROUTE_LOST_ALERTS(route=route, count=count, cause=cause, alerts=alerts)
    return Fault.ROUTE_GAVE_UP(route=route, count=count, cause=cause)


def alerts_in(events: Iterable[Event]) -> str:
    """Names the gravest alerts among events that were not delivered."""
    found: dict[str, int] = {}
    for event in events:
        if isinstance(event, ChangeEvent):
            for change in event.data.changes:
                name = f"{kind_of(change).name} {change.area.name}"
                found[name if change.after else in_japanese("{name} lifted", name=name)] = rank(change.after)
        elif isinstance(event, AcknowledgementEvent) and request_of(event):
            found |= {f"{entry.kind.name} {entry.area.name}": rank(entry.kind) for entry in event.data.alert}
    names = sorted(found, key=found.__getitem__, reverse=True)
    return "、".join(names[:_MOST_ALERTS]) + (
        f" (+{len(names) - _MOST_ALERTS})" if names[_MOST_ALERTS:] else ""
    )


def forms(section: Section) -> Forms:
    return Forms(iter((section, replace(section, lines=()))))


def notes(reports: Sequence[HealthData], voice: Voice) -> Iterator[str]:
    latest = {report.check: report for report in reports}.values()
    effects = dict.fromkeys(effect(report.check, report.code or "") for report in latest if not report.ok)
    # Beside the worst, the others would only reassure.
    return map(voice.say, [MAY_MISS] if MAY_MISS in effects else effects)


def _message(report: HealthData, voice: Voice) -> str:
    text = restored(report.message, Coded(report.code or "", report.arguments or {}))
    return clean(translated(text, voice.language), 400)


def _section(report: HealthData, failure: HealthData | None, voice: Voice) -> Section:
    lines = [_message(report, voice)]
    if report.code == Recovery.ROUTE_GONE.code:
        gone = voice.say("Route {name} is no longer configured", name=report.check.partition(":")[2])
        return Section("🔧", clean(gone, 100), tuple(lines), GREY, essential=False)
    if not report.ok:
        lines.append(remedy(report.check, voice))
    elif failure:
        lines.append(voice.pair(voice.say("The fault was"), _message(failure, voice)))
    return Section(
        mark="🆗" if report.ok else "🔧",
        heading=heading(report.check, report.ok, voice),
        lines=tuple(filter(None, lines)),
        colour=GREY if report.ok else COLOURS[Severity.ADVISORY],
        essential=not report.ok,
    )
