"""Says what a route will receive: in plain words, and as JSON."""

from collections.abc import Iterator, Sequence
from urllib.parse import urlsplit

import msgspec

from consumer.areas import features
from consumer.areas.codes import is_prefecture
from consumer.areas.names import gazetteer
from consumer.areas.table import AreaTable
from consumer.i18n import Text, bilingual, joined, terms, tr
from consumer.i18n.catalogue import own_name
from consumer.routing import gaps
from consumer.routing.resolution import Resolution
from consumer.routing.scope import Scope
from consumer.routing.targets import AT_SEA, Everywhere, Feature, Land, Sea, Target
from consumer.settings.model import UNANSWERED_AFTER, Ladder, Route, RouteArea, SinkName
from handlers.japan import FORECAST_AREAS
from handlers.model import Severity
from handlers.places import DISTRICTS
from handlers.registry import products
from handlers.traits import Threshold

_THRESHOLDS = {
    Severity.NOTICE: tr("everything, down to early notices and 震度1"),
    Severity.ADVISORY: tr("advisory and above (注意報, level 2, 震度4)"),
    Severity.WARNING: tr("warning and above (警報, level 3, 震度5弱, 津波注意報)"),
    Severity.URGENT: tr("urgent and above (危険警報, level 4, 震度5強, 津波警報)"),
    Severity.EMERGENCY: tr("emergency only (特別警報, level 5, 震度6弱, 大津波警報)"),
}
_LANGUAGES = {"ja": tr("Japanese"), "en": tr("English")}


def explain(scope: Scope, *, each_site: bool = True, ways: Sequence[str] = ()) -> Iterator[tuple[Text, Text]]:
    """Headings with their text. A URL is a secret, so only its host is shown. `ways` are those to answer."""
    route = scope.route
    yield tr("Sends to"), _receiver(route)
    if not route.is_only_asked:
        yield from _filter(scope, each_site)
    yield from _house_rules(route)
    if route.acknowledge:
        yield from _ladder(route.name, route.acknowledge, ways)
    yield tr("Drills"), tr("yes, marked as drills") if route.drills else tr("no")
    yield (
        tr("Faults"),
        tr("is told when keiho itself has one") if route.health else tr("is not told of keiho's own"),
    )


def _filter(scope: Scope, each_site: bool) -> Iterator[tuple[Text, Text]]:
    route, rules, live = scope.route, scope.rules, gaps.live_products(scope.rules)
    for area, found in scope.areas:
        if found.targets and (each_site or not area.row):
            yield tr("Area"), _area(area, found, scope.table)
    if not each_site and (count := sum(bool(area.row) for area, _ in scope.areas)):
        yield tr("Area"), tr("sites from its list: {count}", count=count)
    for latitude, longitude in route.near:
        yield tr("Near"), tr("latitude {north:g}, longitude {east:g}", north=latitude, east=longitude)
    if not route.areas and not route.near and live != AT_SEA:
        yield tr("Area"), tr("all Japan")
    if live & AT_SEA and not scope.at_sea:
        yield tr("Area"), tr("all seas")
    yield tr("Gets"), joined(bilingual(t.english, t.japanese) for p, t in products().items() if p in live)
    hazards = [terms.hazards(*sorted(route.hazards)) if route.hazards else tr("all")]
    hazards += (
        [tr("all of {products}", products=terms.products(sorted(rules.spared)))] if rules.spared else []
    )
    yield tr("Hazards"), joined(hazards, "; ")
    yield (
        tr("Severity"),
        tr("{least}, as it rises and as it falls or ends", least=_THRESHOLDS[route.min_severity]),
    )
    for product, least in route.thresholds.products:
        yield tr("Severity"), _threshold(terms.products([product]), least)
    for hazard, least in route.thresholds.hazards:
        yield tr("Severity"), _threshold(terms.hazards(hazard), least)
    if rules.rivers:
        yield tr("Rivers"), tr("only those that its areas name")


def _threshold(what: Text, least: Threshold) -> Text:
    word = least.written or least.severity
    if word == least.severity:
        return tr("{what}: from {word}", what=what, word=terms.severity(least.severity))
    return tr(
        "{what}: from {word}, which ranks as {severity}",
        what=what,
        word=word,
        severity=terms.severity(least.severity),
    )


def _house_rules(route: Route) -> Iterator[tuple[Text, Text]]:
    for heading, texts in ((tr("Mentions"), route.mention), (tr("Notes"), route.note)):
        for severity, text in texts:
            if severity is Severity.NOTICE:
                yield heading, tr("{text} on every rise", text=text)
            else:
                yield (
                    heading,
                    tr("{text} on a rise to {severity}", text=text, severity=terms.severity(severity)),
                )
    own = [(terms.products([product]), texts) for product, texts in route.notes.products]
    own += [(terms.hazards(hazard), texts) for hazard, texts in route.notes.hazards]
    for what, steps in own:
        for least, text in steps:
            yield tr("Notes"), joined((_threshold(what, least), text), ": ")
    if quiet := route.quiet:
        held = tr(
            "from {start:%H:%M} until {until:%H:%M} JST, news below {severity} waits",
            start=quiet.start,
            until=quiet.until,
            severity=terms.severity(quiet.below),
        )
        yield tr("Quiet"), held
    if batch := route.batch:
        gathered = tr(
            "at most one digest in {time}; a rise to {severity} or above and a tsunami come at once",
            time=terms.span(batch.every),
            severity=terms.severity(batch.below),
        )
        yield tr("Batch"), gathered
    for report in route.reports:
        days = (tr(terms.WEEKDAYS[day]) for day in sorted(report.days))
        when = [tr("at {at:%H:%M} JST", at=report.at), tr("daily") if len(report.days) == 7 else joined(days)]
        when += [tr("not on holidays")] if report.skip_holidays else []
        when += (
            tr("except {dates}", dates="..".join(dict.fromkeys(ends))) for ends in report.skip_dates or ()
        )
        when += [tr("silent on an ordinary day")] if report.only_if_in_force else []
        yield tr("Reports"), joined(when)
    if route.is_only_asked:
        yield tr("Changes"), tr("are not sent: it is told only when another route has not answered")
    elif not route.changes:
        yield tr("Changes"), tr("are not sent: it gets reports only")
    if route.fallback:
        yield tr("Fallback"), tr("the route {name}", name=route.fallback)


def _ladder(name: str, ladder: Ladder, ways: Sequence[str]) -> Iterator[tuple[Text, Text]]:
    yield tr("Answer"), tr("is wanted for {least}", least=_THRESHOLDS[ladder.min_severity])
    for product, least in ladder.thresholds.products:
        yield tr("Answer"), _threshold(terms.products([product]), least)
    for hazard, least in ladder.thresholds.hazards:
        yield tr("Answer"), _threshold(terms.hazards(hazard), least)
    for way in ways:
        yield tr("Answer"), tr("can be given through {way}", way=way)
    for step in ladder.steps:
        who = tr("{name} again", name=name) if step.to == name else step.to
        yield (
            tr("Escalate"),
            tr("with no answer {time} after the alert, asks {who}", time=terms.span(step.after), who=who),
        )
    last = ladder.steps[-1].after if ladder.steps else 0
    yield (
        tr("Escalate"),
        tr(
            "{time} after the alert, reports that nobody has answered",
            time=terms.span(last + UNANSWERED_AFTER),
        ),
    )


def _receiver(route: Route) -> Text:
    # Another package's address, or Apprise's, may be anything, and its host a secret.
    known = isinstance(route.sink, SinkName) and route.sink is not SinkName.APPRISE
    host = urlsplit(route.url).hostname if known else None
    if route.sink is SinkName.REDIS:
        return tr("a Redis channel of its own, as JSON")
    if route.sink is SinkName.WEBHOOK:
        signing = (tr("unsigned (add a `secret` to sign it)"), tr("signed"), tr("signed with two secrets"))
        return tr("a webhook at {host}, {signing}", host=host, signing=signing[len(route.secrets)])
    name = tr("standard output") if route.sink is SinkName.STDOUT else str(route.sink)
    if host:
        name = tr("{sink} at {host}", sink=name, host=host)
    if route.sink is SinkName.MQTT:
        return tr("{sink}, as JSON", sink=name)
    return tr(
        "{sink}, in {language}",
        sink=name,
        language=_LANGUAGES.get(route.language) or own_name(route.language),
    )


def _area(area: RouteArea, found: Resolution, table: AreaTable) -> Text:
    target, *others = found.targets
    text = found.japanese
    if isinstance(target, Sea):
        text = _coded(found.japanese, found.english, target.code)
    elif (
        isinstance(target, Land)
        and target.code in table.places
        and not any(isinstance(t, Land) for t in others)
    ):
        text = _coded(gazetteer(table).describe(target.code), table.name(target.code, "en"), target.code)
    return tr('{area}, labelled "{label}"', area=text, label=area.label) if area.label else joined((text,))


def _coded(name: str, english: str | None, code: str) -> Text:
    return bilingual(f"{name} ({english}, {code})", f"{name}（{code}）")


def as_json(scope: Scope) -> bytes:
    """The route's areas with JMA's codes for them."""
    known: dict[tuple[Target, ...], list[str]] = {}
    areas = []
    for area, found in scope.areas:
        if not area.query and not area.postal:
            continue
        if found.targets not in known:
            known[found.targets] = sorted(
                {code for each in found.targets for code in _codes(each, scope.table)}
            )
        areas.append(
            {"written": area.query or area.postal, "label": area.label, "codes": known[found.targets]}
        )
    return msgspec.json.encode({"route": scope.route.name, "areas": areas})


def _codes(target: Target, table: AreaTable) -> list[str]:
    if isinstance(target, Sea):
        return [target.code]
    if isinstance(target, Feature):
        return [each.code for product in target.products for each in features.matching(target.name, product)]
    if not isinstance(target, Land):
        return list(FORECAST_AREAS) if isinstance(target, Everywhere) else []
    if is_prefecture(target.code):
        return [code for code in FORECAST_AREAS if code[:2] == target.code[:2]]
    if len(target.code) < 7:
        return [target.code]
    return list(DISTRICTS.get(target.code) or table.warning_areas(target.code))
