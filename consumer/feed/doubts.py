"""What the state may lack for want of a feed or a telegram, and where."""

from collections.abc import Iterable, Iterator

from consumer import machine
from consumer.events import Doubt
from consumer.feed.feeds import Feeds
from consumer.feed.job import Job
from consumer.store.doubts import FETCHING
from handlers.registry import identify, registry

FEED_UNREAD = "feed_unread"
TELEGRAM_OWED = "telegram_owed"

_OVERDUE_SECONDS = 180
_OVERDUE_POLLS = 3
_USUAL_DOWNLOAD_SECONDS = 2


def overdue_after(poll_interval: float | None) -> float:
    """Seconds after which a feed counts as unread, even if no request for it has failed."""
    return max(_OVERDUE_SECONDS, _OVERDUE_POLLS * (poll_interval or 0))


def of_feeds(feeds: Feeds, poll_interval: float | None) -> Iterator[Doubt]:
    since = machine.monotonic() - overdue_after(poll_interval)
    if unread := [f"{d.name}.xml" for d in feeds.served if not d.answers or d.stale or d.asked_at < since]:
        yield Doubt(FEED_UNREAD, f"Not read lately: {', '.join(unread)}.")
    elif behind := [f"{name}.xml" for name, each in feeds.pollers.items() if each.behind or each.has_hole]:
        yield Doubt(FEED_UNREAD, f"Some entries may have been missed: {', '.join(behind)}.")


def of_telegrams(owed: Iterable[Job], history: Iterable[str], *, fetching: bool) -> Iterator[Doubt]:
    """`history` are the URLs that a first start still lacks. With `fetching`, new downloads count too."""
    late = set(map(identify, history))
    under_way: set[tuple[str, str]] = set()
    for job in owed:
        is_late = job.failures or job.age > _USUAL_DOWNLOAD_SECONDS
        (late if is_late else under_way).add((job.entry.code, job.entry.office))
    for code, office in sorted(late):
        message = f"A {code} telegram of the office {office} is listed, but has not been read yet."
        yield about_telegram(TELEGRAM_OWED, message, code, office)
    for code, office in sorted(under_way) if fetching else ():
        yield about_telegram(FETCHING, f"A {code} telegram is being downloaded.", code, office)


def about_telegram(reason: str, message: str, code: str, office: str) -> Doubt:
    """A doubt for those places alone that a telegram of this type and office could speak of."""
    handler = registry().get(code)
    return (
        Doubt(reason, message, handler.areas_of(office), handler.products)
        if handler
        else Doubt(reason, message)
    )
