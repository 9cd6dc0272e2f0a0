import pytest

from consumer.events import encode
from consumer.store.doubts import Noted
from consumer.store.journal import Failure
from consumer.store.status import read_status
from consumer.web.health import judge


@pytest.mark.parametrize(
    ("noted_by", "check", "reasons"),
    [
        ("leader", None, []),
        ("leader", "feed", ["feed"]),
        ("leader", "a_check_of_a_later_release", ["a_check_of_a_later_release"]),
        ("leader", "route:ops", []),
        ("leader", "reload", []),
        ("an earlier leader", None, ["not_ready"]),
    ],
)
async def test_a_check_on_jma_or_a_leader_that_has_said_nothing_makes_the_data_stale(
    make_backend, noted_by, check, reasons
):
    backend = make_backend()
    store, keys = backend.store, backend.store.keys
    await store.call("SET", keys.lease, "leader")
    await store.call("HSET", keys.meta, "ready", "leader", "doubts", encode(Noted(noted_by)))
    if check:
        await store.call("HSET", keys.health, check, encode(Failure("It fails.", backend.clock.now())))
    answer = judge(await read_status(store), backend)
    assert [reason.code for reason in answer.stale_reasons] == reasons
    assert (answer.stale, answer.ok) == (bool(reasons), not reasons and not check)
