import json
from datetime import UTC, datetime, timedelta

import msgspec
import pytest

import keiho
from tests.support.command import keiho as command
from tests.support.weather import rain
from tests.support.web import every_product, fukui_river

AT = datetime(2026, 8, 30, tzinfo=UTC)


def plain(value):
    return json.loads(msgspec.json.encode(value))


def test_replay_gives_what_the_command_prints_from_files_and_standard_input(tmp_path):
    for telegram in every_product(AT):
        (tmp_path / telegram.name).write_bytes(telegram.data)
    piped = rain(AT - timedelta(hours=1), "43").data
    printed = command("replay", "--json", tmp_path, "-", input=piped.decode()).stdout.splitlines()
    events = keiho.replay([tmp_path, piped])
    assert plain(events) == [json.loads(line) for line in printed]
    assert events[0].data.changes[0].after.level == 4
    assert keiho.replay([str(tmp_path), piped.decode()], as_given=True)[-1].id == events[0].id


def test_parse_gives_what_the_command_prints_from_standard_input():
    data = fukui_river(AT).data
    telegram = keiho.parse(data)
    assert plain(telegram) == json.loads(command("parse", "-", input=data.decode()).stdout)
    assert telegram.readings[0].kind.level == 4 and isinstance(telegram.readings[0].details, dict)


def test_an_unreadable_telegram_is_named(tmp_path, caplog):
    good = rain(AT, "03").data
    with pytest.raises(ValueError, match=r"telegram 2: .*not well-formed"):
        keiho.replay([good, good[:300]])
    with pytest.raises(ValueError, match=r"absent\.xml: No such file"):
        keiho.parse(tmp_path / "absent.xml")
    with pytest.raises(ValueError, match="no handler for VPFD51"):
        keiho.parse(good, name="VPFD51.xml")
    assert keiho.replay([good[:300], good], skip_unreadable=True) == keiho.replay(good)
    assert "telegram 1" in caplog.text
