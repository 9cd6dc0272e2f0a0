"""What each answer of a receiver shows."""

import asyncio

import pytest
from aiohttp import web

from consumer.delivery.sink import DeliveryError, RejectedError, TooLargeError, TryAgainError
from consumer.delivery.sinks.chat import LayoutRefusedError, Page, ThrottledError
from consumer.events import HealthData, health_event
from consumer.wording.compose import trial_message
from tests.support.services import CHAT_SERVICES
from tests.support.sinks import parcels_of

PAGE = "<html><body>Blocked by policy</body></html>"
OUTPUT = "https://script.googleusercontent.com/macros/echo?user_content_key=a&lib=b"


async def verdict(bench, name, answer, **keys):
    """The kind of error that one request ends in, or None."""
    receiver, sink = bench.open(name, **keys)
    receiver.script.append(answer(receiver) if callable(answer) else answer)
    try:
        if name == "webhook":
            await sink.send(
                parcels_of([health_event("a", bench.now, HealthData(check="a", ok=True, message=""))])
            )
        else:
            await sink.post(Page(trial_message(sink.scope, bench.now), "", plain=False))
    except DeliveryError as error:
        return type(error)
    finally:
        assert len(receiver.requests) == 1
    return None


@pytest.mark.parametrize("name", ["webhook", *CHAT_SERVICES])
async def test_no_answer_in_a_strangers_form_is_final_or_success(bench, name):
    expected = {
        **dict.fromkeys((301, 302, 407, 408, 502, 503, 504, 522), TryAgainError),
        **dict.fromkeys((400, 401, 403, 404, 409, 410, 422, 500), RejectedError),
        413: TooLargeError,
        429: TryAgainError if name == "webhook" else ThrottledError,
    }
    for text in (PAGE, "", "Forbidden"):
        found = await asyncio.gather(
            *(verdict(bench, name, web.Response(status=status, text=text)) for status in expected)
        )
        assert dict(zip(expected, found, strict=True)) == expected


@pytest.mark.parametrize("name", [*CHAT_SERVICES, "line_works", "chatwork", "ntfy"])
async def test_a_service_tells_bad_content_from_a_destination_that_is_gone(bench, name):
    assert await verdict(bench, name, lambda receiver: receiver.bad_content()) is LayoutRefusedError
    assert await verdict(bench, name, lambda receiver: receiver.gone()) is TryAgainError


@pytest.mark.parametrize(
    ("name", "status", "text"),
    [
        ("slack", 410, "channel_is_archived"),
        ("slack", 400, "invalid_token"),
        ("discord", 400, '{"message": "Unknown Channel", "code": 10003}'),
        ("teams", 400, '{"error":{"code":"WorkflowTriggerIsNotEnabled","message":"Disabled"}}'),
        ("google_chat", 400, '{\n  "error": {\n    "code": 400,\n    "message": "API key not valid."}}'),
        ("line", 400, '{"message":"The property, \'to\', in the request body is invalid"}'),
    ],
)
async def test_a_refusal_that_any_message_would_get_says_nothing_of_this_one(bench, name, status, text):
    assert await verdict(bench, name, web.Response(status=status, text=text)) is TryAgainError


async def test_lines_used_up_quota_keeps_the_queue(bench):
    assert await verdict(bench, "line", lambda receiver: receiver.over_quota()) is ThrottledError


@pytest.mark.parametrize(
    ("status", "location", "expected"),
    [
        (302, OUTPUT, None),
        (302, "https://script.googleusercontent.com/a/macros/example.com/echo?lib=b", None),
        (307, OUTPUT, TryAgainError),
        (302, f"https://accounts.google.com/ServiceLogin?continue={OUTPUT}", TryAgainError),
        (302, "https://script.googleusercontent.com.example.com/", TryAgainError),
        (302, "https://script.googleusercontent.com@example.com/", TryAgainError),
    ],
)
async def test_only_the_redirect_of_apps_script_is_success(bench, status, location, expected):
    assert (
        await verdict(bench, "webhook", web.Response(status=status, headers={"Location": location}))
        is expected
    )


@pytest.mark.parametrize("name", ["webhook", "slack", "discord"])
async def test_accept_status_adds_to_what_is_success(bench, name):
    for status, expected in ((302, None), (429, None), (200, None), (303, TryAgainError)):
        answer = web.Response(status=status, text='{"retry_after": 1}')
        assert await verdict(bench, name, answer, accept_status=(302, 429)) is expected
