"""A route that wants answers, those that its steps ask, and a person who answers in time, late or never."""

import asyncio

from tests.simulation.checker.answers import STEPS, Duty, Press
from tests.simulation.checker.record import Route
from tests.simulation.faults import noted
from tests.simulation.routes import FUKUI

_SINKS = {"bell": "ntfy", "deputy": "webhook", "chief": "webhook"}
_NO_NEWS = {"products": ["tsunami"], "min_severity": "emergency", "health": False}


class OnDuty:
    def __init__(self, run, rng):
        self._run, self._rng, self._receivers = run, rng, {}
        towns = tuple(rng.sample(FUKUI[:5], rng.randint(3, 5)))
        self.route = Route(
            "night", towns=towns, products=("warning",), least=rng.choice(("advisory", "warning"))
        )
        self.record = Duty(rng.choice(("warning", "warning", "urgent")))

    async def open(self):
        for target, sink in _SINKS.items():
            self._receivers[target] = await self._run.world.receiver(sink, target)
            self.record.heard[target] = self._receivers[target].heard

    def with_ladder(self, routes, own_name):
        """The routes as keiho.yaml has them, with the steps and their targets."""
        # Each reload renames one target too.
        reloads = len(self._run.record.of_kind("reload"))
        names = {to: f"{to}-{(reloads + number) // len(_SINKS)}" for number, to in enumerate(_SINKS)}
        steps = [{"after": after, "to": names.get(to, own_name)} for to, after in STEPS.items()]
        ladder = {"acknowledge": {"from": self.record.least, "escalate": steps}}
        targets = ({"name": names[to], **self._receivers[to].route, **_NO_NEWS} for to in _SINKS)
        return [*(keys | ladder if keys["name"] == own_name else keys for keys in routes), *targets]

    @property
    def lanes(self):
        return [[self._answers_unreadable]]

    async def answer(self):
        """Presses some of ntfy's buttons. By then, more may have risen."""
        service, seen = self._receivers["bell"].service, 0
        async with asyncio.TaskGroup() as presses:
            while True:
                await asyncio.sleep(2)
                for post in service.posts[seen:]:
                    if post.request.json.get("actions") and self._rng.random() < 0.4:
                        presses.create_task(self._press(post, self._rng.choice((5, 60, 400, 1500))))
                seen = len(service.posts)

    async def _press(self, post, longest):
        await asyncio.sleep(self._rng.uniform(0, longest))
        self._receivers["bell"].service.press(post)
        request, round_, *_ = post.request.json["actions"][0]["body"].split("-")
        self.record.presses.append(Press(self._run.world.time, request, int(round_)))
        self._run.world.note(f"somebody answers round {round_} of {request}")

    async def _answers_unreadable(self, run):
        """A fault. ntfy still takes messages: only a reading has no body."""
        bell = self._receivers["bell"]
        with noted(run, "answers", how=run.rng.choice((403, 429, 503))) as fault:
            bell.refuses = lambda body: None if body else fault.how
            await asyncio.sleep(run.a_while())
            bell.refuses = lambda body: None
