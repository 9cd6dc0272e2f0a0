"""Reports each data-type code that keiho neither handles nor knowingly ignores, once ever."""

from collections.abc import AsyncIterator, Mapping
from datetime import timedelta

from consumer.clock import Clock
from consumer.codes import Fault, Recovery
from consumer.store.bookmarks import Bookmarks
from consumer.watchdog.finding import Finding
from consumer.watchdog.watchdog import Failing
from handlers.ignored import is_known

_PREFIX = "new_type:"
_FAILS_FOR = timedelta(hours=1)
_MOST_AT_ONCE = 10


class NewTypes:
    def __init__(self, titles: Mapping[str, str], bookmarks: Bookmarks, clock: Clock) -> None:
        self._titles = titles
        self._bookmarks = bookmarks
        self._clock = clock
        self._told: set[str] | None = None

    async def __call__(self, failing: Failing) -> AsyncIterator[Finding]:
        if self._told is None:
            self._told = set(await self._bookmarks.meta())
        open_checks = [check for check in failing if check.startswith(_PREFIX)]
        for check in open_checks:
            code = check.removeprefix(_PREFIX)
            if is_known(code):
                yield Finding(check, True, Recovery.TYPE_KNOWN(type=code))
            elif self._clock.at_least() - failing[check].since > _FAILS_FOR:
                yield Finding(check, True, Recovery.TYPE_IGNORED(type=code))
        new = [code for code in self._titles if _PREFIX + code not in self._told]
        for code in new[: max(0, _MOST_AT_ONCE - len(open_checks))]:
            yield Finding(_PREFIX + code, False, Fault.NEW_TYPE(type=code, title=self._titles[code]))
            await self._bookmarks.note({_PREFIX + code: self._titles[code]})
            self._told.add(_PREFIX + code)
