"""Reads `acknowledge`: from which kinds a route wants an answer, and who is asked when none comes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from consumer.i18n import tr
from consumer.settings import rules, scalars
from consumer.settings.model import HttpSettings, Ladder, Route, SinkName, Step
from consumer.settings.value import Value

_WITH_A_BUTTON = (SinkName.NTFY, SinkName.PUSHOVER)


def read_ladder(value: Value) -> Ladder | None:
    """The steps' routes are as written. `read_routes` looks them up."""
    if not (value.is_mapping or value.is_sequence):
        return Ladder() if value.boolean() else None
    keys = value.mapping(("from", "escalate"))
    ladder = Ladder(*rules.thresholds(keys["from"])) if "from" in keys else Ladder()
    steps: list[Step] = []
    for item in keys["escalate"].sequence() if "escalate" in keys else ():
        for step in _steps(item):
            if steps and step.after < steps[-1].after:
                raise item.error(
                    tr("each `after` counts from the alert, so it must not be less than the last")
                )
            if step not in steps:
                steps.append(step)
    return replace(ladder, steps=tuple(steps))


def _steps(item: Value) -> Iterator[Step]:
    keys = item.mapping(("after", "to")) if item.is_mapping else {}
    if "after" not in keys or "to" not in keys:
        raise item.error(tr("a step needs `after` and `to`, as in {after: 5m, to: director}"))
    if not keys["to"].is_blank_cell:
        after = scalars.duration(keys["after"])
        yield from (Step(after, scalars.key_part(to)) for to in keys["to"].sequence())


def ways_to_answer(route: Route, routes: Mapping[str, Route], http: HttpSettings) -> Sequence[str]:
    """For a route with `acknowledge`, in words. `keiho ack` counts only where alerts reach a terminal."""
    asked = [routes[name] for name in route.ladder_routes]
    buttons = dict.fromkeys(each.sink for each in asked if each.sink in _WITH_A_BUTTON)
    ways = [tr("the button of {sink}", sink=str(sink)) for sink in buttons]
    if http.listen and http.public_url and any(each.shows_links for each in asked):
        ways.append(tr("the link in the message"))
    if http.listen and http.token:
        ways.append(tr("the status page or the API, with `http.token`"))
    if any(each.sink == SinkName.STDOUT for each in asked):
        ways.append(tr("`keiho ack`"))
    return ways
