"""`keiho.testing` gives what the daemon sends."""

import re
import runpy
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import keiho
from keiho import testing
from tests.support.daemon import checks, events, route
from tests.support.services import SECRET
from tests.support.virtual import virtual
from tests.support.weather import rain

ROOT = Path(__file__).parents[2]
# Ids, times, the telegram's address, and which feed has failed for how long.
ACCIDENTS = re.compile(
    r'"id":"\w+"|"url":"[^"]+"|\d{4}-\d\d-\d\dT[\d:]+Z|(\w+\.xml(, |",")?)+|for \d+ \w+s|"span":.*?}}'
)


def essence(body):
    return ACCIDENTS.sub("", body.decode())


def assert_was_sent(event, hook):
    body, headers = testing.signed(event, SECRET)
    request = [post.request for post in hook.posts if post.request.json["type"] == event.type][-1]
    assert essence(body) == essence(request.body)
    again, _ = testing.signed(keiho.decode(request.body), SECRET)
    assert again == request.body and headers["Content-Type"] == request.headers["Content-Type"]
    assert set(headers) - {"Content-Type"} == {n for n in request.headers if n.startswith("webhook-")}
    assert keiho.verify(body, headers, SECRET) == event


@virtual
async def test_each_type_of_event_is_what_the_daemon_s_webhook_sends(launch, jma, hook, services):
    asked, place = services.add("webhook"), {"areas": ["福井市"], "min_severity": "notice", "drills": True}
    ladder = {"from": "urgent", "escalate": [{"after": 5, "to": "webhook"}]}
    jma.publish(rain(jma.now() - timedelta(minutes=1), "03"))
    routes = route(hook, "plain", **place), route(asked, acknowledge=ladder, **place)
    daemon = await launch(*routes, watchdog={"unreachable_after": 3})
    await daemon.until(lambda: hook.posts)
    assert_was_sent(testing.snapshot("福井市", 3), hook)

    await daemon.committed(jma.publish(rain(jma.now(), "43")))
    assert_was_sent(testing.change("福井市", 4, before=3), hook)
    await daemon.until(lambda: events(asked, "acknowledgement"))
    assert_was_sent(testing.acknowledgement("福井市", 4), asked)
    await daemon.command("ack", events(asked, "acknowledgement")[0]["data"]["id"], "--by", "田中")
    await daemon.until(lambda: len(events(asked, "acknowledgement")) == 2)
    assert_was_sent(testing.acknowledgement("福井市", 4, state="acknowledged", by="田中"), asked)

    await daemon.committed(jma.publish(rain(jma.now(), "33", status="訓練")))
    assert_was_sent(testing.change("福井市", "emergency", drill=True), hook)

    jma.spoil("*.xml", "503")
    await daemon.until(lambda: checks(hook))
    assert_was_sent(testing.health(), hook)
    jma.mend()
    await daemon.until(lambda: checks(hook)[-1] == ("jma", True))
    assert_was_sent(testing.health(ok=True), hook)


@pytest.mark.parametrize(
    ("place", "hazard", "levels"),
    [
        ("横浜市中区", "landslide", [2, 3, 4, 5]),
        ("高知市", "storm_surge", [2, 3, 4, 5]),
        ("鳥取県", "wind", [2, 3, 5]),
        ("910-0005", "fog", [2]),
        ("福井県福井市大手3-10-1", "flood", [2, 3, 4, 5]),
        ("多摩川", "flood", [4]),
        ("宮古市", "tsunami", [3, 4, 5]),
        ("1310100", "earthquake", [1, 2, 3, 4, 5]),
    ],
)
def test_every_level_can_be_issued_and_lifted(place, hazard, levels):
    for level in levels:
        event = testing.change(place, level, hazard=hazard)
        assert {(c.action, c.hazard, c.after.severity.rank) for c in event.data.changes} == {
            ("issued", hazard, level)
        }
        if hazard != "earthquake":
            lifting = testing.change(place, None, before=level, hazard=hazard)
            assert {change.action for change in lifting.data.changes} == {"lifted"}


def test_a_request_that_ends_tells_what_still_stands():
    ends = {state: testing.acknowledgement("福井市", 4, state=state) for state in keiho.AcknowledgementState}
    assert all(event.data.state == state and event.data.alert for state, event in ends.items())
    assert [state for state, event in ends.items() if not event.data.in_force] == ["cancelled"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: testing.change("福丼", 3), "福丼 is no known place"),
        (lambda: testing.change("府中市", 3), "ambiguous"),
        (lambda: testing.change("福井市", 3, hazard="rain"), "heavy_rain"),
        (lambda: testing.change("福井市", 4, hazard="wind"), "wind has no level 4"),
        (lambda: testing.change("福井市", 3, before="warning"), "no change"),
        (lambda: testing.snapshot("松本市", 3, hazard="storm_surge"), "never"),
        (lambda: testing.acknowledgement("福井市", 3, state="done"), "acknowledged"),
        (lambda: testing.health(at=datetime.now(UTC).replace(tzinfo=None)), "time zone"),
        (lambda: testing.signed(testing.health(), "whsec_a"), "base64"),
    ],
)
def test_what_cannot_happen_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("drill", [True, False])
def test_every_event_and_every_example_tells_a_drill(drill, capsys):
    makers = (testing.change, testing.snapshot, testing.acknowledgement)
    made = [make("高知市", 5, hazard="tsunami", drill=drill) for make in makers]
    made.append(testing.health(drill=drill))
    newer = [keiho.decode(testing.signed(e, SECRET)[0].replace(b'"keiho.', b'"new.', 1)) for e in made]
    assert {type(event) for event in newer} == {keiho.UnknownEvent}
    assert {event.drill for event in made + newer} == {drill}
    for name, first in {"webhook_receiver": [], "stream_consumer": [], "subscriber": ["channel"]}.items():
        runpy.run_path(ROOT / "examples" / f"{name}.py")["handle"](*first, made[0])
        assert ("[DRILL]" in "".join(capsys.readouterr())) == drill, name


def test_the_manual_s_tests_pass():
    [code] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/testing.md").read_text("utf-8"), re.S)
    exec(code, names := {})
    assert [test() for name, test in names.items() if name.startswith("test_")] == [None, None]
