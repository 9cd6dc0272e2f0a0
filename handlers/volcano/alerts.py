"""VFVO50 and VFVO51: the warning in force for a volcano. Each volcano has a ledger."""

import hashlib
from collections.abc import Sequence
from datetime import datetime, timedelta

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from handlers.elements import Element, TelegramError, child, text
from handlers.model import Area, Kind, Part, Picture, Product, Reading, Report, pack, rank
from handlers.telegram import Telegram
from handlers.volcano import items
from handlers.volcano.details import VolcanoDetails
from handlers.volcano.tables import GRADES, Grade, grade_of, prefectures_of

HAZARD = "volcanic_activity"

_CONTINUING = "継続"
_REISSUED = "切替"
_WITHDRAWABLE_FOR = timedelta(days=7)
"""A 取消 long after the last warning that we hold must be for one that we missed."""


class Status(Struct, frozen=True):
    code: str
    name: str

    @property
    def grade(self) -> Grade:
        return grade_of(self.code, self.name)

    @property
    def kind(self) -> Kind | None:
        grade = self.grade
        return Kind(self.code, self.name, grade.severity, grade.level) if grade.severity else None


class Statement(Struct, frozen=True, omit_defaults=True, tag="statement"):
    at: datetime
    volcano: Area
    status: Status
    details: VolcanoDetails
    last: Status | None = None
    continuing: bool = False
    commentary: bool = False
    """From a VFVO51, which restates the level and names no municipality."""
    marks: tuple[str, ...] = ()


class Retraction(Struct, frozen=True, tag="retraction"):
    at: datetime


_decoder: msgspec.json.Decoder[Statement | Retraction] = msgspec.json.Decoder(Statement | Retraction)


def read_warning(telegram: Telegram) -> Report:
    if not telegram.cancelled:
        return _read(telegram, commentary=False)
    codes = [volcano.code for volcano, _, _ in items.volcanoes(telegram, [])] or [telegram.event_id]
    if not items.VOLCANO_CODE.fullmatch(codes[0]):
        raise TelegramError("a 取消 that names no volcano, in its body or as its EventID")
    content = pack(Retraction(telegram.issued_at))
    return Report(parts=tuple(Part(code, "retraction", content, None) for code in dict.fromkeys(codes)))


def read_commentary(telegram: Telegram) -> Report:
    # Taking back a commentary does not take back the warning that it spoke of.
    return Report() if telegram.cancelled else _read(telegram, commentary=True)


def _read(telegram: Telegram, *, commentary: bool) -> Report:
    problems: list[str] = []
    named = items.municipalities(telegram, problems)
    marks = [f"{place.code}:{place.response or place.warning}" for place in named]
    if _REISSUED in items.municipal_conditions(telegram):
        marks.append(telegram.reported_at.isoformat())
    listed = list(items.volcanoes(telegram, problems))
    precautions = items.describe(telegram).precautions if len(listed) == 1 else ""
    found: dict[str, Statement] = {}
    for volcano, item, element in listed:
        status = _status(child(item, "Kind"))
        if status is None:
            problems.append(f"no Kind/Code for {volcano.name[:20]!r}")
            continue
        if status.code not in GRADES:
            problems.append(f"unknown volcano code {status.code[:20]!r} ({status.name[:40]!r})")
        statement = Statement(
            at=telegram.issued_at,
            volcano=volcano,
            status=status,
            details=VolcanoDetails(
                status.name, status.grade.level, named, precautions, *items.location(element)
            ),
            last=_status(child(item, "LastKind")),
            continuing=text(item, "Kind", "Condition") == _CONTINUING,
            commentary=commentary,
            marks=() if commentary else tuple(marks),
        )
        found[volcano.code] = max(found.get(volcano.code, statement), statement, key=_gravity)
    if not found:
        raise TelegramError(problems[-1] if problems else "names no volcano")
    parts = (Part(code, _slot(said, telegram.revision), pack(said), None) for code, said in found.items())
    return Report(parts=tuple(parts), problems=tuple(dict.fromkeys(problems)))


def _status(kind: Element | None) -> Status | None:
    code = text(kind, "Code")
    return Status(code, text(kind, "Name") or grade_of(code, "").name) if code else None


def _slot(statement: Statement, revision: int) -> str:
    """Levels are kept for ever, so a statement replaces the last one like it and the ledger stays small."""
    if statement.commentary:
        return f"restated:{statement.status.code}"
    places = " ".join(sorted(place.code for place in statement.details.municipalities))
    last = statement.last.code if statement.last else ""
    return f"{last}>{statement.status.code}:{revision}:{hashlib.sha256(places.encode()).hexdigest()[:8]}"


def draw(parts: Sequence[Part]) -> Picture:
    history = _standing([_decoder.decode(part.content) for part in parts])
    if not history:
        return Picture(())
    newest, step = _in_effect(history)
    episode = _episode(history)
    last = newest.last if newest.last and newest.last.code in GRADES else None
    details = _details(newest, episode)
    reading = Reading(
        product=Product.VOLCANO,
        hazard=HAZARD,
        area=newest.volcano,
        subject=items.SUBJECT,
        kind=newest.status.kind,
        step=step,
        details=pack(details),
        concerns=_audience(episode, named_now=bool(newest.status.kind and details.municipalities)),
        variant=newest.status.code,
        marks=_marks(newest, episode),
        last=last.kind if last else None,
        last_step=last.grade.step if last else 0,
        continuing=newest.continuing,
        as_of=newest.at,
    )
    return Picture((reading,))


def _standing(entries: list[Statement | Retraction]) -> list[Statement]:
    """A 取消 puts the volcano back to what the warning before it gave as `LastKind`."""
    history: list[Statement] = []
    for entry in entries:
        if isinstance(entry, Statement):
            history.append(entry)
            continue
        wrong = next((old for old in reversed(history) if not old.commentary), None)
        if wrong is None or entry.at - wrong.at > _WITHDRAWABLE_FOR:
            continue
        earlier = history[: history.index(wrong)]
        status = wrong.last or (earlier[-1].status if earlier else Status("21", GRADES["21"].name))
        named = tuple(replace(place, warning="", response="") for place in wrong.details.municipalities)
        details = VolcanoDetails(status.name, status.grade.level, named)
        history = [*earlier, Statement(entry.at, wrong.volcano, status, details, continuing=True)]
    return history


def _in_effect(history: list[Statement]) -> tuple[Statement, int]:
    """The newest statement and its step, except that an unknown code never lowers the one before."""
    current, step = history[0], history[0].status.grade.step
    for statement in history[1:]:
        if statement.status.code in GRADES:
            current, step = statement, statement.status.grade.step
        elif rank(statement.status.kind) >= rank(current.status.kind):
            current = statement
    return current, step


def _gravity(statement: Statement) -> tuple[int, int]:
    return rank(statement.status.kind), statement.status.grade.step


def _marks(newest: Statement, episode: list[Statement]) -> tuple[str, ...]:
    """A warning that only repeats the one before is no news, even with a commentary between them."""
    earlier = (old for old in reversed(episode) if not old.commentary and old is not newest)
    before = next(earlier, None)
    repeats = before and before.status.code == newest.status.code and set(newest.marks) <= set(before.marks)
    return () if repeats else newest.marks


def _episode(history: list[Statement]) -> list[Statement]:
    """The statements since the volcano was last quiet, its newest one included even if that lifts."""
    quiet = [index for index, statement in enumerate(history[:-1]) if statement.status.kind is None]
    start = quiet[-1] + 1 if quiet else 0
    if history[-1].status.kind is None:
        # This lifting may have taken the slot of the one that ended the episode before.
        rises = (n for n, said in enumerate(history) if said.status.kind and said.last and not said.last.kind)
        start = max(start, max(rises, default=0))
    return history[start:]


def _details(newest: Statement, episode: list[Statement]) -> VolcanoDetails:
    warning = next((old for old in reversed(episode) if old.details.municipalities), None)
    if newest.commentary and warning and warning.status.code == newest.status.code:
        return replace(newest.details, municipalities=warning.details.municipalities)
    return newest.details


def _audience(episode: list[Statement], *, named_now: bool) -> tuple[str, ...]:
    """All who were told of this warning. Once JMA names towns, those told on a guess hear only its end."""
    first = episode[0]
    named = {place.code for statement in episode for place in statement.details.municipalities}
    # The commentary through which we first knew of it may since have been replaced by a later one.
    restated = {statement.status.code for statement in episode if statement.commentary}
    began_unnamed = not first.details.municipalities or (
        first.last is not None and first.last.kind is not None and first.last.code in restated
    )
    if named_now or not began_unnamed:
        return tuple(sorted(named))
    prefectures = prefectures_of(first.volcano.code)
    return tuple(sorted({*named, *prefectures})) if prefectures else ()
