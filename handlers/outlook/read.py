"""Reduces a VPWP50 to the time that it speaks for and the periods of warning class in it."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from msgspec.structs import replace

from handlers import timeline
from handlers.elements import Element, TelegramError, child, children, descendants, moment, required, text
from handlers.japan import forecast_area_of
from handlers.model import Area, Kind, Report, Severity
from handlers.outlook import tables
from handlers.outlook.details import (
    Doubt,
    Expectation,
    Issue,
    Order,
    OutlookFigure,
    OutlookRun,
    Scope,
    Spoken,
)
from handlers.outlook.figures import figures, localities, peaks
from handlers.outlook.repeats import Repeats
from handlers.telegram import Telegram
from handlers.timeline import Span
from handlers.unknown import severity_from_name

_GROUPS = (frozenset(tables.THREE_HOURLY.values()), frozenset(tables.DAILY.values()))
_KNOWN_CODES = {*tables.KINDS, *tables.BELOW_WARNING, tables.NO_VALUE}


@dataclass(frozen=True)
class _Row:
    """One hazard's classes in one locality."""

    known: tuple[Span, ...]
    runs: tuple[OutlookRun, ...]
    unknown: tuple[str, ...]


@dataclass
class _Property:
    """One hazard's classes, or its figures. Municipalities that are told the same share it."""

    element: Element
    blocks: dict[str, Span]
    name: str
    hazard: str
    """Empty unless it gives classes."""
    spoken: tuple[Span, ...] = ()
    runs: tuple[OutlookRun, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    unknown: Sequence[str] = ()

    @cached_property
    def figures(self) -> list[OutlookFigure]:
        return list(figures(self.element, self.blocks))


@dataclass
class _Municipality:
    area: Area
    spoken: dict[str, tuple[Span, ...]] = field(default_factory=dict)
    properties: list[_Property] = field(default_factory=list)


def read(telegram: Telegram) -> Report:
    repeats = Repeats(telegram)
    order = _order(telegram, repeats)
    if telegram.cancelled:
        issue = Issue(telegram.issued_at, order, cancelled=True)
        areas = sorted(timeline.cancelled_areas(telegram))
        return Report(parts=tuple(timeline.part_of(telegram, area, issue, None) for area in areas))

    problems: list[str] = []
    places: dict[str, _Municipality] = {}
    blocks: list[Span] = []
    for element in descendants(telegram.body, "TimeSeriesInfo"):
        try:
            series = _Series(element, repeats, problems)
        except TelegramError as error:
            problems.append(f"unreadable time series: {error}")
            continue
        blocks += series.blocks.values()
        for item in children(element, "Item"):
            try:
                area = timeline.item_area(item)
                series.read(item, places.setdefault(area.code, _Municipality(area)))
            except TelegramError as error:
                problems.append(f"unreadable Item {text(item, 'Area', 'Code')[:20]}: {error}")

    ledgers = defaultdict(list)
    for code, place in places.items():
        if place.spoken:
            ledgers[forecast_area_of(code)].append(place)
    if not ledgers:
        raise TelegramError(problems[0] if problems else "no municipality's outlook is in the Body")
    whole = timeline.joined(blocks)
    parts = (
        timeline.part_of(telegram, ledger, _issue(members, whole, order).compact(), whole[-1].until)
        for ledger, members in ledgers.items()
    )
    return Report(parts=tuple(parts), problems=tuple(dict.fromkeys(problems)))


def _order(telegram: Telegram, repeats: Repeats) -> Order:
    """JMA has sent two amendments with one Control/DateTime. The later has renewed more of its Kinds."""
    renewed = 0.0
    for kind, count in repeats.kinds.items():
        with suppress(TelegramError):
            if issued_at := moment(kind, "DateTime"):
                renewed += count * (issued_at - telegram.issued_at).total_seconds()
    return telegram.issued_at, telegram.revision, renewed


class _Series:
    """Reads the Items of one TimeSeriesInfo. Most are alike, so each pattern is worked out once."""

    def __init__(self, element: Element, repeats: Repeats, problems: list[str]) -> None:
        self.blocks = timeline.time_blocks(element)
        self._whole = timeline.joined(self.blocks.values())
        self._repeats = repeats
        self._problems = problems
        self._rows: dict[tuple[str | None, ...], _Row] = {}
        self._properties: dict[Element, _Property] = {}

    def read(self, item: Element, place: _Municipality) -> None:
        said, sound = [], True
        for element in self._repeats.properties(item):
            try:
                said.append(self._properties.get(element) or self._read_property(element))
            except TelegramError as error:
                # It must not hide a rise in another hazard.
                self._problems.append(f"unreadable part of Item {place.area.code}: {error}")
                sound = False
        spoken = {prop.hazard: prop.spoken for prop in said if prop.hazard}
        unknown = [what for prop in said for what in prop.unknown]
        self._problems += (f"unknown {what}" for what in unknown)
        for group in _GROUPS:
            if sound and not unknown and not group.isdisjoint(spoken):
                spoken = dict.fromkeys(group - place.spoken.keys(), self._whole) | spoken
        place.properties += said
        place.spoken |= spoken

    def _read_property(self, element: Element) -> _Property:
        name = text(element, "Type")
        if not name:
            raise TelegramError("a Kind has no Property with a Type")
        prop = _Property(element, self.blocks, name, tables.HAZARDS.get(name, ""))
        if prop.hazard:
            rows = self._rows_of(element, name)
            prop.unknown = [f"{name} code {code}" for _, _, row in rows for code in row.unknown]
            known = {row.known for _, _, row in rows}
            prop.spoken = rows[0][2].known if len(known) == 1 else timeline.joined(sum(known, ()))
            if len(known) > 1 or any(row.runs for _, _, row in rows):
                prop.runs, prop.doubts = _expected(rows, prop.spoken)
        elif name.endswith(tables.RISK_SUFFIX) or child(element, "SignificancyPart") is not None:
            prop.unknown = [f"hazard {name[:40]}"]
        self._properties[element] = prop
        return prop

    def _rows_of(self, prop: Element, name: str) -> list[tuple[str | None, Element, _Row]]:
        rows = [(locality, holder, self._row(holder)) for locality, holder in localities(prop)]
        if not rows:
            raise TelegramError(f"{name} has no Significancy")
        return rows

    def _row(self, holder: Element) -> _Row:
        values = list(children(holder, "Significancy"))
        codes = [code.text for code in holder.iter("{*}Code")]
        pattern = (*[value.get("refID") for value in values], *codes)
        row = self._rows.get(pattern)
        if row is None or row.unknown:
            row = self._rows[pattern] = self._read_row(values)
        return row

    def _read_row(self, values: list[Element]) -> _Row:
        if not values:
            raise TelegramError("a Base or Local has no Significancy")
        known, runs, unknown = [], [], []
        for value in values:
            block, code = timeline.block_of(self.blocks, value.get("refID")), required(value, "Code")
            kind = tables.KINDS.get(code)
            if code not in _KNOWN_CODES:
                kind = _unknown_kind(code, text(value, "Name"))
                unknown.append(code[:20])
            elif code != tables.NO_VALUE:
                known.append(block)
            if kind:
                runs.append(OutlookRun(block.start, block.until, kind=kind))
        merged = (OutlookRun(span.start, span.until, kind=kind) for span, kind in timeline.periods(runs))
        return _Row(timeline.joined(known), tuple(merged), tuple(unknown))


def _unknown_kind(code: str, name: str) -> Kind | None:
    for kind in tables.KINDS.values():
        if kind.name == name:
            return replace(kind, code=code)
    severity = severity_from_name(name)
    if name in tables.BELOW_WARNING.values() or severity.rank < Severity.WARNING.rank:
        return None
    return Kind(code, name or code, severity, None)


def _expected(
    rows: list[tuple[str | None, Element, _Row]], spoken: tuple[Span, ...]
) -> tuple[tuple[OutlookRun, ...], tuple[Doubt, ...]]:
    runs: list[OutlookRun] = []
    doubts = []
    for locality, holder, row in rows:
        holders = (holder.getparent(), holder) if locality else (holder,)
        notes = (text(note) for each in holders for note in children(child(each, "Addition"), "Note"))
        additions = tuple(filter(None, notes))
        runs += (replace(run, locality=locality, additions=additions) for run in row.runs)
        if missing := timeline.without(spoken, row.known):
            doubts.append(Doubt(locality, tuple(missing)))
    return tuple(runs), tuple(doubts)


def _issue(places: list[_Municipality], whole: tuple[Span, ...], order: Order) -> Issue:
    scopes = defaultdict(list)
    for place in places:
        hazards = defaultdict(list)
        for hazard, spans in sorted(place.spoken.items()):
            if spans:
                hazards[spans].append(hazard)
        scopes[tuple(Spoken(tuple(names), spans) for spans, names in hazards.items())].append(place.area.code)
    return Issue(
        opens=whole[0].start,
        order=order,
        scopes=tuple(Scope(tuple(areas), spoken) for spoken, areas in scopes.items()),
        expected=tuple(
            _expectation(prop, place)
            for place in places
            for prop in place.properties
            if prop.runs or prop.doubts
        ),
    )


def _expectation(prop: _Property, place: _Municipality) -> Expectation:
    wanted = tables.FIGURES_OF.get(prop.hazard) if prop.runs else None
    given = [figure for other in place.properties if other.name == wanted for figure in other.figures]
    named = {figure.locality for figure in given}
    runs = []
    for run in prop.runs:
        # The figures need not divide a municipality as the classes do.
        own = (run.locality, None) if run.locality and run.locality in named else named
        runs.append(replace(run, figures=peaks(f for f in given if f.locality in own and f.overlaps(run))))
    return Expectation(place.area, prop.hazard, tuple(runs), prop.doubts)
