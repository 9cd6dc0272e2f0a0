"""The record of one storm or one drill, to print on A4. It is one file with no script."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template

from consumer.history.query import Query
from consumer.history.timeline import Bar, Timeline, timeline
from consumer.history.words import DELIVERY_COLUMNS, PERIOD_COLUMNS, Words, stamp
from consumer.i18n import phrase

_MOST_LANES = 60
_SITES_NAMED = 12
_ANSWER_COLUMNS = (phrase("Asked at"), phrase("Route"), phrase("Contents"), phrase("Answer"))
_GAP_COLUMNS = (phrase("Began"), phrase("Ended"), phrase("Site"), phrase("Why"))


def record(query: Query, words: Words, *, rehearsal: bool = False) -> bytes:
    say, question = words.say, query.question
    periods, gaps, deliveries = list(query.periods()), query.gaps(), list(query.deliveries())
    alerts = [row for row in deliveries if row.about == "change"]
    is_drill = rehearsal or bool(alerts and all(row.drill for row in alerts))
    drilled = dict.fromkeys(
        (stamp(row.issued_at), "", "", "", words.alert(row), say("Drill")) for row in alerts if row.drill
    )
    issued = sorted([*map(words.cells, periods), *map(list, drilled)], key=lambda cells: cells[0])
    asked = {row.request.id: (row.request, row) for row in reversed(deliveries) if row.request}
    answers = sorted(
        [stamp(request.opened_at), request.route, words.alert(row), words.answer(request, row.answered_by)]
        for request, row in asked.values()
    )
    sites = list(dict.fromkeys(site.name for site in query.sites))
    named = words.voice.join(sites[:_SITES_NAMED]) + words.voice.more(len(sites[_SITES_NAMED:]))
    texts = {
        "language": words.voice.language,
        "title": say("Record of a drill") if is_drill else say("Record of warnings and alerts"),
        "span": say(
            "{start} to {end}", start=stamp(question.since), end=stamp(question.until or question.now)
        ),
        "subject": words.voice.join((question.area or named, question.route)),
        "made": say("Made at {time}. All times are JST.", time=stamp(question.now)),
        "issued_heading": say("What was issued"),
        "told_heading": say("Who was told"),
        "answers_heading": say("Who answered"),
        "gaps_heading": say("Gaps in the record"),
        "remarks_heading": say("Remarks"),
        "signature": say("Recorded by"),
        "notice": say(
            "Made by keiho from the Japan Meteorological Agency's data (出典：気象庁). It is not an official "
            "certificate, and has no legal standing. Delivered means that the service took the message, not "
            "that a person read it."
        ),
    }
    tables = {
        "timeline": _drawn(timeline(question, periods, gaps, words, _MOST_LANES), words),
        "issued": _table(PERIOD_COLUMNS, issued, words),
        "told": _table(DELIVERY_COLUMNS[:-1], (words.cells(row)[:-1] for row in deliveries), words),
        "answers": _table(_ANSWER_COLUMNS, answers, words),
        "gaps": _table(_GAP_COLUMNS, ([*words.cells(gap)[:3], words.gap(gap)] for gap in gaps), words),
    }
    template = Template((files(__package__) / "record.html").read_text("utf-8"))
    return template.substitute(tables, **{name: escape(text) for name, text in texts.items()}).encode()


def _table(columns: Sequence[str], rows: Iterable[Sequence[str]], words: Words) -> str:
    body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>\n" for row in rows)
    head = "".join(f"<th>{escape(words.say(column))}</th>" for column in columns)
    none = f"<p>{escape(words.say('None is recorded.'))}</p>"
    return f"<table><thead><tr>{head}</tr></thead>\n{body}</table>" if body else none


def _drawn(drawn: Timeline, words: Words) -> str:
    def line(name: str, marks: Iterable[str], shape: str = "") -> str:
        return f'<div class="lane {shape}"><span>{escape(name)}</span><div>{"".join(marks)}</div></div>\n'

    def mark(bar: Bar) -> str:
        paint = f";background:{bar.colour}" if bar.colour else ""
        return f'<i style="left:{bar.left}%;width:{bar.width}%{paint}" title="{escape(bar.text)}"></i>'

    lines = [line("", (f'<b style="left:{left}%">{text}</b>' for left, text in drawn.ticks), "axis")]
    lines += [line(words.say("Gaps in the record"), map(mark, drawn.gaps))] if drawn.gaps else []
    for lane in drawn.lanes:
        lines.append(line(f"{lane.site} {lane.topic}", map(mark, lane.bars), "forecast" * lane.forecast))
    return "".join(lines) + escape(words.voice.more(drawn.more))
