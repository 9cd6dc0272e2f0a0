from datetime import UTC, datetime

from consumer.delivery.splitting import split
from consumer.demo.builder.issued import Issued
from consumer.demo.builder.warnings import warning_telegram
from consumer.events import encode
from consumer.state import diff
from consumer.state.state import State
from handlers.model import Area
from handlers.registry import read

AT = datetime(2026, 9, 7, 3, tzinfo=UTC)


def test_parts_that_are_left_after_a_crash_are_the_same_parts():
    towns = [Area(f"1820{n}00", f"町{n}") for n in (1, 2, 4, 5, 6, 7)]
    built = warning_telegram("VPWW55", AT, {town: [Issued("03")] for town in towns})
    [event] = diff.diff(State(), read(built.data, "VPWW55.xml"), AT).events
    assert len(event.data.changes) == len(towns)
    for limit in range(600, len(encode(event)), 5):
        parts, done = split(event, limit), ()
        for sent, part in enumerate(parts[:-1], 1):
            done += part.positions
            assert split(event, limit, done) == parts[sent:], limit
