from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.delivery.sinks.pages import paginate
from consumer.wording.view import Message, Section
from handlers.model import Severity

MESSAGE = Message("題", (), "", (), ("注",), "出典", "", "", "#000000", Severity.EMERGENCY, None)


def section(number, names, essential):
    line = "、".join(f"第{number}の{n}町" for n in range(names))
    return Section("■", f"見出し{number}。", (line,) if line else (), "#000000", essential)


def within(limit):
    return lambda page: len(page.plain()) <= limit


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 200), st.booleans()), max_size=6), st.integers(0, 5000))
def test_pages_fit_and_keep_every_heading_and_every_essential_name(shapes, headline):
    sections = tuple(section(number, *shape) for number, shape in enumerate(shapes))
    pages = paginate(replace(MESSAGE, sections=sections, headline="雨" * headline), within(2000))
    text = "".join(page.plain() for page in pages)
    assert all(map(within(2000), pages)) and "注" in text
    assert all(page.title.startswith("題") and page.footer == "出典" for page in pages)
    for one in sections:
        assert one.heading in text
        assert not one.essential or all(name in text for line in one.lines for name in line.split("、"))


def test_nothing_is_shortened_while_two_pages_can_hold_it():
    message = replace(MESSAGE, sections=(section(0, 200, False),), headline="雨" * 1500)
    first, second = paginate(message, within(2000))
    assert (first.title, second.title) == ("題 (1/2)", "題 (2/2)")
    assert first.headline + second.headline == message.headline
    assert "".join(first.sections[0].lines) == message.sections[0].lines[0]


def test_the_headline_is_shortened_before_a_third_page_is_begun():
    message = replace(MESSAGE, sections=(section(0, 300, False),), headline="雨" * 5000)
    first, second = paginate(message, within(2000))
    assert second.headline.endswith("…") and "第0の299町" in first.plain() + second.plain()
