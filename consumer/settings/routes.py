"""Reads the routes."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from consumer.codes import Cause, text_of
from consumer.i18n import tr
from consumer.i18n.catalogue import languages
from consumer.i18n.locale import LANGUAGE_NAMES
from consumer.settings import groups, ladders, receivers, rules, scalars
from consumer.settings.model import ConfigError, Route, RouteArea, SinkName, SiteFault, SitesError
from consumer.settings.reports import read_reports
from consumer.settings.sites import Site, SiteFiles
from consumer.settings.value import Environment, Value, keyword, suggestion

_LANGUAGES = {keyword(language): language for language in languages()} | LANGUAGE_NAMES
_RIVERS = {"all": "all", "named": "named", "すべて": "all", "指定のみ": "named"}
_FIELDS = {"secret": "secrets", "from": "sender"}


def _areas(value: Value) -> tuple[RouteArea, ...]:
    return tuple(dict.fromkeys(area for item in value.items() for area in _labelled(item)))


def _labelled(item: Value) -> Iterator[RouteArea]:
    label, queries = None, [item]
    if item.is_mapping:
        keys = item.mapping(("area", "label"))
        if "area" not in keys:
            raise item.error(tr("a label needs its area: {area: 福井市, label: Head office}"))
        label = " ".join(keys["label"].text().split()) if "label" in keys else None
        queries = keys["area"].items()
    for query in queries:
        text = " ".join(scalars.narrow(query).split())
        if len(text) > 80 or ":" in text or not text.isprintable():
            raise query.error(tr("this is not an area's name or code; check the indentation and the commas"))
        yield RouteArea(text, label, query.line)


def _near(value: Value) -> tuple[tuple[float, float], ...]:
    items = value.sequence()
    numbers = [_degrees(number) for item in items for number in item.items()]
    uneven = any(item.is_sequence and len(item.items()) != 2 for item in items)
    if not numbers or len(numbers) % 2 or uneven:
        raise value.error(tr("write a point as [latitude, longitude], or a list of such points"))
    points = list(zip(numbers[::2], numbers[1::2], strict=True))
    if any(abs(latitude) > 90 or not -180 <= longitude <= 360 for latitude, longitude in points):
        raise value.error(tr("out of range; latitude comes first, as in [35.0, 139.8]"))
    return tuple((latitude, longitude - 360 * (longitude > 180)) for latitude, longitude in points)


def _degrees(value: Value) -> float:
    text = scalars.narrow(value).replace("−", "-")
    if not re.fullmatch(r"[+-]?[0-9]{1,3}(\.[0-9]*)?", text):
        raise value.error(
            tr("{shown} is not a number of degrees; write a point like [35.0, 139.8]", shown=value.shown)
        )
    return float(text)


_READERS: dict[str, receivers.Reader] = {
    "name": scalars.key_part,
    **receivers.READERS,
    "fallback": scalars.key_part,
    "areas": _areas,
    "near": _near,
    "rivers": lambda value: value.choice(_RIVERS),
    "products": lambda value: frozenset(map(rules.product_in, value.items())),
    "hazards": lambda value: frozenset(map(rules.hazard_in, value.items())),
    "min_severity": rules.thresholds,
    "language": lambda value: value.choice(_LANGUAGES),
    "mention": rules.mention,
    "note": rules.note,
    "quiet": rules.quiet,
    "batch": rules.batch,
    "reports": read_reports,
    "acknowledge": ladders.read_ladder,
    "changes": Value.boolean,
    "drills": Value.boolean,
    "health": Value.boolean,
}
ROUTE_KEYS = (*_READERS, "sites")
_OF_THE_RECEIVER = receivers.READERS.keys()


def build_route(
    keys: Mapping[str, Value], sink: SinkName | str, name: str = "", line: int | None = None
) -> Route:
    fields: dict[str, Any] = {"name": name, "sink": sink, "line": line, "health": sink != SinkName.TWILIO}
    for key, value in keys.items():
        fields |= _fields(key, value, sink)
    route = Route(**fields)
    if route.acknowledge and not route.changes:
        raise keys["changes"].error(
            tr("the route would get no alert to acknowledge; remove one of the two keys")
        )
    return route


def _fields(key: str, value: Value, sink: SinkName | str) -> dict[str, Any]:
    read = receivers.own_readers(sink).get(key, _READERS[key])
    if key == "min_severity":
        return dict(zip((key, "thresholds"), rules.thresholds(value), strict=True))
    if key == "note":
        return dict(zip((key, "notes"), rules.note(value), strict=True))
    return {_FIELDS.get(key, key): read(value)}


def read_routes(value: Value, elsewhere: Mapping[str, str], files: SiteFiles) -> list[Route]:
    routes: list[Route] = []
    for item in value.sequence():
        if not item.is_mapping:
            raise item.error(tr("each route is a list item with keys, as in `- sink: slack`"))
        keys = item.mapping(ROUTE_KEYS, elsewhere)
        sink = receivers.sink_of(item, keys)
        sites, per = files.read(keys.pop("sites"), keys.values()) if "sites" in keys else ([], "")
        if per:
            routes += _route_per_value(
                item, keys, sink, groups.grouped(sites, per, files.faults), files.faults
            )
        else:
            route = build_route(keys, sink, line=item.line)
            routes.append(replace(route, areas=_with_sites(route.areas, sites)) if sites else route)
    routes = _named(routes)
    _refuse_shared_topics(routes)
    names = {route.name.casefold(): route.name for route in routes}
    routes = [_with_fallback(route, names) if route.fallback else route for route in routes]
    with_per = {route.group.casefold() for route in routes if route.group}
    routes = [_with_targets(route, names, with_per, files.faults) for route in routes]
    _refuse_idle_routes(routes)
    return routes


def _with_sites(areas: tuple[RouteArea, ...], sites: list[Site]) -> tuple[RouteArea, ...]:
    return tuple(dict.fromkeys((*areas, *(site.area for site in sites))))


def _route_per_value(
    item: Value,
    keys: Mapping[str, Value],
    sink: SinkName | str,
    grouped: Mapping[str, list[Site]],
    faults: list[SiteFault],
) -> list[Route]:
    routes, cause = [], tr("its `per` column is blank in every row")
    used = groups.columns_used(keys, next(iter(grouped.values()))[0]) if grouped else {}
    shared = build_route({k: v for k, v in keys.items() if k not in used}, sink, str(sink), item.line)
    for value, sites in grouped.items():
        fields: dict[str, Any] = {"name": groups.route_name(shared.name, value), "areas": shared.areas}
        for key, columns in used.items():
            if sink is SinkName.EMAIL and key == "to":
                cells = {name: groups.all_recipients(sites, name, keys[key], faults) for name in columns}
            else:
                cells = groups.agreed_cells(sites, columns, faults)
            try:
                own = groups.filled(key, keys[key], cells)
                if key in _OF_THE_RECEIVER or not own.is_blank_cell:
                    fields |= _fields(key, own, sink)
            except ConfigError as error:
                if key not in _OF_THE_RECEIVER:
                    faults.append(groups.fault_of(sites[0], Cause.BAD_CELL(cause=text_of(error))))
                    continue
                cause = Cause.NO_RECEIVER(cause=text_of(error), route=fields["name"])
                faults += (groups.fault_of(site, cause) for site in sites)
                break
        else:
            fields["areas"] = _with_sites(fields["areas"], sites)
            routes.append(replace(shared, group=shared.name, **fields))
    if not routes:
        raise SitesError(*item.error(tr("no site of its file can be served: {cause}", cause=cause)).args)
    return routes


def _named(routes: list[Route]) -> list[Route]:
    taken: dict[str, Route] = {}
    for route in routes:
        if route.name and (first := taken.setdefault(route.name.casefold(), route)) is not route:
            problem = tr(
                "the route on line {line} is also called {name}; rename one", line=first.line, name=route.name
            )
            raise _error(route, "name", problem)
    names = set(taken)
    return [route if route.name else replace(route, name=_default_name(route, names)) for route in routes]


def _refuse_shared_topics(routes: list[Route]) -> None:
    """Each would take the other's retained messages for stale ones."""
    taken: dict[object, Route] = {}
    for route in (route for route in routes if route.sink == SinkName.MQTT):
        if (first := taken.setdefault((route.url.rpartition("@")[2], route.mqtt_topic), route)) is not route:
            raise _error(
                route, "topic", tr("is also that of the route {name}; give each its own", name=first.name)
            )


def _meant_by(written: str, route: Route, names: Mapping[str, str]) -> str | None:
    """The route that this one names. Of two routes with `per`, each value means its own."""
    wanted = written.casefold()
    own = wanted + route.name.removeprefix(route.group).casefold() if route.group else wanted
    return names.get(own) or names.get(wanted)


def _with_fallback(route: Route, names: Mapping[str, str]) -> Route:
    name = _meant_by(route.fallback, route, names)
    if name is None or name == route.name:
        others = [other for other in names.values() if other != route.name]
        advice = suggestion(route.fallback, others[:100]) if others else tr("add one")
        raise _error(route, "fallback", tr("must be the name of another route; {advice}", advice=advice))
    return replace(route, fallback=name)


def _with_targets(route: Route, names: Mapping[str, str], per: set[str], faults: list[SiteFault]) -> Route:
    if route.acknowledge is None:
        return route
    steps = []
    for step in route.acknowledge.steps:
        if name := _meant_by(step.to, route, names):
            steps.append(replace(step, to=name))
        elif step.to.casefold() not in per:
            advice = suggestion(step.to, list(names.values())[:100])
            raise _error(route, "to", tr("no route is named {name}; {advice}", name=step.to, advice=advice))
        elif not route.group:
            raise _error(route, "to", tr("{name} has `per`, so name one of its routes", name=step.to))
        else:
            # One district's missing row must not stop the others.
            area = next(area for area in route.areas if area.row)
            cause = tr(
                "{name} has no route for {route}, so that step is left out", name=step.to, route=route.name
            )
            faults.append(SiteFault(area.row, area.label or "", cause))
    return replace(route, acknowledge=replace(route.acknowledge, steps=tuple(steps)))


def _refuse_idle_routes(routes: list[Route]) -> None:
    targets = {name for route in routes if route.acknowledge for name in route.ladder_routes}
    used = {route.group or route.name for route in routes if route.name in targets}
    for route in routes:
        if route.is_only_asked and (route.group or route.name) not in used:
            problem = tr("with no `reports` either, and in no `escalate`, the route would get no news")
            raise _error(route, "changes", problem)


def _error(route: Route, key: str, problem: str) -> ConfigError:
    return Value("", key, Environment({}), route.line).error(problem)


def _default_name(route: Route, taken: set[str]) -> str:
    """Named after its receiver, so that its queue follows it when routes are added or reordered."""
    receiver = route.url + route.to
    digest = hashlib.sha256(receiver.encode()).hexdigest()[:6]
    name = base = f"{route.sink}-{digest}" if receiver else str(route.sink)
    number = 1
    while name in taken:
        number += 1
        name = f"{base}-{number}"
    taken.add(name)
    return name
