"""Reports each data-type code that keiho neither handles nor knowingly ignores, once ever."""

from collections.abc import Mapping
from datetime import timedelta

from consumer.clock import Clock
from consumer.store.bookmarks import Bookmarks
from consumer.store.journal import Failure
from consumer.watchdog.reporter import Reporter
from handlers.ignored import is_known

_PREFIX = "new_type:"
_FAILS_FOR = timedelta(hours=1)
_MOST_AT_ONCE = 10


class NewTypes:
    def __init__(self, bookmarks: Bookmarks, reporter: Reporter, clock: Clock) -> None:
        self._bookmarks = bookmarks
        self._reporter = reporter
        self._clock = clock
        self._told: set[str] | None = None

    async def run(self, titles: Mapping[str, str], failing: Mapping[str, Failure]) -> None:
        if self._told is None:
            self._told = set(await self._bookmarks.meta())
        open_checks = [check for check in failing if check.startswith(_PREFIX)]
        for check in open_checks:
            code = check.removeprefix(_PREFIX)
            if is_known(code):
                await self._reporter.report(check, True, f"keiho now knows the type {code}.")
            elif self._clock.at_least() - failing[check].since > _FAILS_FOR:
                message = f"keiho still does not read {code}, and will not mention it again."
                await self._reporter.report(check, True, message)
        new = [code for code in titles if _PREFIX + code not in self._told]
        for code in new[: max(0, _MOST_AT_ONCE - len(open_checks))]:
            message = (
                f"JMA sends a type of telegram that keiho does not know: {code} ({titles[code]}). "
                "It is not read. A newer keiho may read it."
            )
            await self._reporter.report(_PREFIX + code, False, message)
            await self._bookmarks.note({_PREFIX + code: titles[code]})
            self._told.add(_PREFIX + code)
