import re

import msgspec
import pytest

from consumer import logs
from consumer.codes import Cause, Coded, Fault, coded, declared, restored
from consumer.codes.code import Code
from consumer.i18n import tr, translated
from tests.simulation.checker.language import english_in
from tests.support.texts import calls

GROUPS = {group.__name__: group for group in Code.__subclasses__()}
CODES = [code for group in GROUPS.values() for code in group]


def holes(code):
    return set(re.findall(r"\{(\w+)", code.value))


def through_the_store(text):
    return restored(str(text), msgspec.json.decode(msgspec.json.encode(coded(text)), type=Coded))


def test_no_code_is_declared_twice():
    names = [name for group in GROUPS.values() for name in group.__members__]
    assert sorted(names) == sorted({code.name for code in CODES})


def test_a_code_is_given_an_argument_for_each_hole():
    found = ((where, function.partition("."), call) for where, function, call in calls())
    for where, (group, _, name), call in found:
        given = {keyword.arg for keyword in call.keywords}
        if group in GROUPS and name.isupper() and None not in given:
            assert given == holes(GROUPS[group][name]), where


def test_every_code_comes_out_of_the_store_in_english_and_in_japanese():
    for code in CODES:
        text = code(**dict.fromkeys(holes(code), 2))
        again = through_the_store(text)
        assert (again, coded(again).code) == (text, code.code)
        assert not english_in(translated(again, "ja"))


def test_causes_are_nested_and_listed_with_their_own_codes():
    cause = Cause.NO_MAIL(to=[Cause.NAMED(name="a@example.com", cause=Cause.PUT_OFF())])
    named = {"name": "a@example.com", "cause": {"code": "put_off", "arguments": {}}}
    assert coded(cause) == Coded("no_mail", {"to": [{"code": "named", "arguments": named}]})


def test_a_text_without_a_code_keeps_its_translations_and_plain_text_stays_as_it_is():
    fault = Fault.RELOAD_FAILED(causes=[tr("line {number}", number=3), "timed out {x}"])
    assert "（3行目；timed out {x}）" in translated(through_the_store(fault), "ja-easy").replace("。", "；")


def test_no_argument_holds_a_secret_or_a_line_break():
    logs.hide(["s3cret-of-codes"])
    secret = "s3cret-of-codes\n"
    stored = coded(
        Fault.RELOAD_FAILED(causes=[secret, tr("line {number}", number=secret), Cause.BUG(error=secret)])
    )
    assert str(stored).count("[hidden]\\\\n") == 4 and "s3cret" not in str(stored)


@pytest.mark.parametrize(
    "code", [None, Coded(""), Coded("of_a_newer_version"), Coded("route_failing", {"x": 1})]
)
def test_text_that_another_version_stored_is_still_put_into_japanese(code):
    old = "Route a keeps failing: cannot connect: connection refused. Its events wait and are tried again."
    text = restored(old, code)
    assert text == old
    assert translated(text, "ja").startswith(
        "通知先「a」への送信に失敗し続けています（接続できません：接続を拒否"
    )
    assert translated(restored("HTTP 400: {x}, row b", code), "ja") == "HTTP 400：{x}, row b"


def test_a_check_of_a_newer_version_doubts_the_state_and_stops_the_ping():
    implied = {name: declared(name)[-2:] for name in ("novel:x", "route:ops", "new_type:VXKP50")}
    assert implied == {"novel:x": (True, True), "route:ops": (False, True), "new_type:VXKP50": (False, False)}
