"""One night, as those who are asked read it. KEIHO_UPDATE_GOLDEN=1 rewrites the golden files."""

import os
from pathlib import Path

import pytest
from msgspec.structs import replace

from consumer.acknowledgements import life
from consumer.settings.model import Ladder
from consumer.situation import Situation
from consumer.store.doubts import NOT_READY
from consumer.store.requests import Answer, Reason
from consumer.wording.acknowledgement import asking, event_of
from consumer.wording.compose import Occasion, compose
from consumer.wording.view import Ask
from consumer.wording.voice import Voice
from handlers.model import Severity
from keiho import AcknowledgementState as State
from tests.support.desk import FUKUI, Desk, at, rain, warning

LINK = Ask("0a1b2c3d", "KEY", "https://keiho.example.com/ack/KEY")


def night(language):
    desk = Desk(
        ("福井市", "Aoba"),
        language=language,
        hazards=frozenset({"heavy_rain"}),
        note=((Severity.WARNING, "2F"),),
    )
    state = desk.replay.states[False]

    def told(request, minutes, doubts=()):
        event = event_of(request, desk.scope, Situation(state, doubts, desk.scope.table), at(minutes))
        occasion = Occasion(hears_no_more=True)
        return compose([event], desk.scope, state, at(minutes), doubts=doubts, occasion=occasion)

    [alert] = desk.events(rain(0, {FUKUI: "03"}))
    request = life.opened(LINK.request, "", "ops", life.risen_in(alert, Ladder()), at(0))
    voice = Voice(language, at(0))
    yield asking(desk.compose([alert]), LINK, "link", voice, joins=False)
    yield asking(told(request, 6), Ask(LINK.request, "", ""), "link", voice, joins=False)
    request = life.asking(request, ["director"])
    # The route's filter hides this, and a step names it all the same.
    desk.events(warning("VPWW56", 8, {FUKUI: "49"}))
    yield asking(told(request, 12), LINK, "button", voice, joins=True)
    yield told(request.with_answer(Answer(request.id, 1, "Tanaka", at(13))), 13)
    yield told(life.ended(request, State.UNANSWERED, at(27)), 27)
    yield told(life.ended(request, State.CANCELLED, at(27), Reason.RECONFIGURED), 27)
    desk.events(rain(30, {FUKUI: None}))
    yield told(life.ended(request, State.CANCELLED, at(30)), 30)
    desk.events(warning("VPWW56", 31, {FUKUI: None}))
    yield told(life.ended(request, State.CANCELLED, at(31)), 31)
    yield told(request, 31, (NOT_READY,))
    yield told(life.ended(replace(request, drill=True), State.CANCELLED, at(32), Reason.REAL_ALERT), 32)


@pytest.mark.parametrize("language", ["ja", "ja-easy", "en"])
def test_the_night_reads_as_in_the_golden_file(language):
    text = f"\n\n{'-' * 40}\n\n".join(message.plain() for message in night(language)) + "\n"
    path = Path(__file__).parent / "golden" / f"request.{language}.txt"
    if os.environ.get("KEIHO_UPDATE_GOLDEN"):
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8")
