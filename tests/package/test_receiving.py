import json
from datetime import UTC, datetime, timedelta
from email.message import Message

import msgspec
import pytest
from multidict import CIMultiDict
from standardwebhooks import Webhook

import keiho
from consumer import events
from consumer.state.replay import Replay
from handlers import model
from tests.support.weather import rain
from tests.support.web import every_product

AT = datetime(2026, 8, 30, tzinfo=UTC)
SECRET, OTHER = "whsec_" + "c2VjcmV0" * 4, "whsec_" + "b3RoZXIh" * 4
BODY = events.encode(Replay().feed(rain(AT, "43").data)[0])


def signed(body=BODY, age=timedelta()):
    at = datetime.now(UTC) - age
    signature = Webhook(SECRET).sign("id", at, body.decode())
    return {"Webhook-Id": "id", "Webhook-Timestamp": str(int(at.timestamp())), "Webhook-Signature": signature}


def test_the_daemon_uses_the_same_types():
    assert keiho.ChangeEvent is events.ChangeEvent and keiho.Severity is model.Severity
    assert all(hasattr(keiho, name) for name in keiho.__all__)


def test_every_product_decodes_with_details_as_in_the_json():
    replay = Replay()
    sent = [event for telegram in every_product(AT) for event in replay.feed(telegram.data, telegram.name)]
    for body in map(events.encode, sent):
        event, plain = keiho.decode(body), json.loads(body)
        assert event.type == "keiho.change" and json.loads(msgspec.json.encode(event)) == plain
        assert [c.details for c in event.data.changes] == [c["details"] for c in plain["data"]["changes"]]
    data = events.SnapshotPartData(in_force=tuple(replay.in_force()), snapshot="s", part=1, parts=2)
    part = keiho.decode(events.encode(events.SnapshotPartEvent(id="p", time=AT, data=data)).decode())
    assert {type(entry.details) for entry in part.data.in_force} == {dict}


def test_fields_and_values_of_a_newer_daemon_do_not_raise():
    plain = json.loads(BODY) | {"specversion": "1.1", "extra": 1}
    change = plain["data"]["changes"][0]
    change |= {"product": "pollen", "action": "extended", "extra": [], "details": {"grains": 3}}
    change["after"] |= {"severity": "extreme", "extra": None}
    body = json.dumps(plain).encode()
    event = keiho.verify(body, signed(body), SECRET)
    (found,) = event.data.changes
    assert (found.product, found.action, found.severity) == ("pollen", "extended", "extreme")
    assert found.product is keiho.Product("pollen") and "pollen" not in list(keiho.Product)
    assert found.severity.rank == keiho.Severity.EMERGENCY.rank and found.details["grains"] == 3
    assert event.data.severity is keiho.Severity.URGENT and event.data.severity == "urgent"

    unknown = keiho.decode(json.dumps(plain | {"type": "keiho.digest", "data": {"count": 2}}))
    assert isinstance(unknown, keiho.UnknownEvent)
    assert (unknown.type, unknown.id, unknown.data) == ("keiho.digest", plain["id"], {"count": 2})


@pytest.mark.parametrize("body", [b"", b"[]", b"{}", b"\xff", BODY[:-9], b'{"type": "keiho.change"}'])
def test_what_is_no_event_is_a_value_error(body):
    with pytest.raises(ValueError, match="not a keiho event"):
        keiho.decode(body)


def test_verify_takes_any_framework_s_request():
    headers, message = signed(), Message()
    for name, value in headers.items():
        message[name] = value
    wsgi = {f"HTTP_{name.upper().replace('-', '_')}": value for name, value in headers.items()}
    asgi = [(name.lower().encode(), value.encode()) for name, value in headers.items()]
    for form in (headers, CIMultiDict(headers), message, wsgi | {"wsgi.version": (1, 0)}, asgi):
        for body in (BODY, BODY.decode(), bytearray(BODY)):
            for secret in (SECRET, SECRET.encode(), [OTHER, SECRET], (SECRET, "")):
                assert keiho.verify(body, form, secret) == keiho.decode(BODY)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        (lambda: {"body": BODY + b" "}, "signature"),
        (lambda: {"body": b"\xff"}, "utf-8"),
        (lambda: {"body": json.loads(BODY)}, "as received"),
        (lambda: {"body": b"{}", "headers": signed(b"{}")}, "not a keiho event"),
        (lambda: {"headers": {}}, "no webhook-id"),
        (lambda: {"headers": None}, "mapping"),
        (lambda: {"headers": signed(age=timedelta(minutes=6))}, "too old"),
        (lambda: {"headers": signed(age=timedelta(minutes=-60))}, "too new"),
        (lambda: {"headers": signed() | {"Webhook-Timestamp": "1e999"}}, "."),
        (lambda: {"headers": signed() | {"Webhook-Signature": "署名"}}, "."),
        (lambda: {"secret": OTHER}, "signature"),
        (lambda: {"secret": "whsec_a"}, "base64"),
        (lambda: {"secret": "whsec_"}, "no secret"),
        (lambda: {"secret": []}, "no secret"),
        (lambda: {"secret": None}, "secret"),
    ],
)
def test_every_failure_to_verify_is_a_signature_error(changed, cause):
    with pytest.raises(keiho.SignatureError, match=cause):
        keiho.verify(**{"body": BODY, "headers": signed(), "secret": SECRET} | changed())
