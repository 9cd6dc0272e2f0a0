from consumer.delivery.retries import Retries
from consumer.delivery.sink import RejectedError


def test_a_new_event_is_tried_at_once_however_many_refused_ones_wait_before_it():
    retries, refused = Retries(), [f"quake{n}" for n in range(50)]
    for now in range(0, 300, 30):
        retries.failed(["first"], RejectedError("HTTP 400"), now)
        for event in retries.trials(refused, now):
            retries.tried(event)
    waiting = [*refused, "tsunami"]
    assert retries.due("first", waiting) <= now + 3
    retries.failed(["first"], RejectedError("HTTP 400"), now + 3)
    assert retries.trials(waiting, now + 3) == ["tsunami"]
