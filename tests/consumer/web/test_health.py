from datetime import timedelta

import pytest

from consumer.settings.model import JmaSettings
from consumer.store.status import FailingCheck, FeedStatus, Status
from consumer.web.health import judge


@pytest.mark.parametrize(
    ("age", "interval", "check", "reasons"),
    [
        (150, None, None, []),
        (200, None, None, ["feed_unread"]),
        (None, None, None, ["feed_unread"]),
        (400, 300, None, []),
        (0, None, "feed", ["feed"]),
        (0, None, "telegram:VPWW55", ["telegram:VPWW55"]),
        (0, None, "route:ops", []),
    ],
)
async def test_one_unread_feed_or_a_check_on_jma_makes_the_data_stale(
    make_backend, age, interval, check, reasons
):
    backend = make_backend(jma=JmaSettings(poll_interval=interval))
    now = backend.clock.now()
    read_at = None if age is None else now - timedelta(seconds=age)
    feeds = FeedStatus("regular", now, now, None), FeedStatus("extra", read_at, None, None)
    failing = (FailingCheck(check, "It fails.", now),) if check else ()
    answer = judge(Status(ready=True, replicas=1, failing=failing, feeds=feeds, routes=()), backend)
    assert [reason.code for reason in answer.stale_reasons] == reasons
    assert (answer.stale, answer.ok) == (bool(reasons), not reasons and not check)
    assert answer.checked_at == read_at
