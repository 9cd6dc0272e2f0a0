"""Older releases kept mails that were put off in a queue of their own. This moves them into the outboxes."""

import email.policy
from datetime import UTC, datetime

import msgspec

from consumer.events import HealthData, encode, health_event
from consumer.store.connection import Store
from consumer.store.outboxes import Progress


class _Mail(msgspec.Struct, frozen=True):
    route: str
    since: int
    """In Unix milliseconds."""
    text: str
    addresses: tuple[str, ...]


async def adopt(store: Store) -> None:
    stored = await store.hash(store.keys.deferred)
    mails = {field: msgspec.json.decode(value, type=_Mail) for field, value in stored.items()}
    # Each goes to the head of its outbox, so the oldest is moved last.
    for field, mail in sorted(mails.items(), key=lambda pair: -pair[1].since):
        subject = email.message_from_string(mail.text, policy=email.policy.default)["Subject"]
        # It stands for the mail in a dead letter.
        data = HealthData(
            check=f"recipients:{mail.route}", ok=False, message=f"A mail was put off: {subject}"
        )
        event = health_event(field, datetime.fromtimestamp(mail.since // 1000, UTC), data)
        progress = encode(Progress(owed=mail.addresses, tries=1, text=mail.text)).decode()
        plan = {"field": field, "route": mail.route, "id": event.id, "progress": progress}
        await store.run("adopt_mail", plan, encode(event), outboxes=[mail.route])
