"""The questions of `keiho init`. Each answer is checked by loading the file that it would give."""

import asyncio
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from consumer import machine
from consumer.areas.table import load_cached
from consumer.delivery.trial import check_sinks, send_trials
from consumer.i18n import local, tr
from consumer.i18n.catalogue import JAPANESE
from consumer.i18n.locale import user_language
from consumer.logs import one_line
from consumer.routing.router import Router
from consumer.settings.answers import LAST_STEP, AnswerError, Answers, cleaned, without_position
from consumer.settings.descriptions import Question, recipes, services
from consumer.settings.model import ConfigError, Settings, SinkName
from consumer.settings.receivers import SINK_WORDS, installed_sinks
from consumer.settings.value import Environment, Value, keyword

_PLAIN = "other"


class Interview:
    def __init__(self, template: str, folder: Path) -> None:
        self._template, self._language = template, user_language()
        self._given: dict[str, str] = {}
        self._answers = Answers(self._given, self._language, folder, token=machine.token())

    def hold(self) -> str:
        """The text of the file."""
        named = {name: recipe for name, recipe in recipes(self._language).items() if name != _PLAIN}
        print(local(tr("To follow a recipe, answer with its name in place of a place:")))
        print("".join(f"  {name:<10} {recipe.hint}\n" for name, recipe in named.items()))
        self._until_right(self._ask_place)
        if self._given["recipe"] != _PLAIN:
            for step in (2, 3):
                self._ask_all([each for each in self._answers.recipe.questions if each.step == step], step)
        for receiver in filter(self._answers.plain.get, self._answers.recipe.receivers):
            self._until_right(partial(self._ask_destination, receiver))
        if self._given["recipe"] == _PLAIN and self._given["alerts.sink"] == SinkName.STDOUT:
            self._given["alerts"] = "terminal"
        self._load()
        header, _, *examples = self._template.split("\n\n")
        routes, gap, http = self._answers.text.rstrip().partition("\n\n")
        return "\n\n".join((header, routes, *examples)) + (gap and f"\n{http}\n")

    def offer_test(self) -> bool:
        """False if it was sent and failed."""
        if _ask(tr("Send a test message now? [Y/n]")).casefold() not in ("", "y", "ｙ", "yes", "はい"):
            return True
        failures = asyncio.run(send_trials(*self._load())).values()
        for failure in failures:
            print(local(tr("FAILED: {cause}", cause=failure) if failure else tr("test message sent")))
        return not any(failures)

    def _ask_place(self) -> None:
        answer = _ask(tr("Which place? (a town, an address or a postal code)"))
        if keyword(answer) in recipes(self._language).keys() - {_PLAIN}:
            self._given.clear()
            self._given["recipe"] = keyword(answer)
        elif not answer:
            raise ConfigError(tr("write one such as 福井市 or 910-0005"))
        else:
            self._given.update(recipe=_PLAIN, place=answer, language=JAPANESE)
            self._show_places(*self._load(2, ()))

    def _show_places(self, settings: Settings, router: Router) -> None:
        areas = next(iter(router.scopes.values())).areas
        print("  → " + "、".join(dict.fromkeys(found.japanese for _, found in areas if found.targets)))
        for doubt in (*router.doubts, *(each.text for each in (*settings.site_faults, *router.site_faults))):
            self._complain(doubt)

    def _ask_destination(self, receiver: str) -> None:
        known = services(self._language)
        if self._answers.recipe.receivers[1:]:
            print(f"\n[{self._answers.plain[receiver]}]", end="")
        print("\n" + local(tr("Where should alerts go? Paste a webhook's URL, or name a service:")))
        print(f"  {', '.join(known)}")
        answer = _ask(tr("Destination (Enter for this terminal)")) or SinkName.STDOUT
        if url := answer if "://" in answer or "${" in answer else "":
            found = (name for name, each in known.items() if each.known_url and re.match(each.known_url, url))
            answer = next(found, "") or _ask(tr("Which service is that? [webhook]")) or SinkName.WEBHOOK
        words = {name: name for name in installed_sinks()} | SINK_WORDS
        sink = str(Value(answer, "", Environment({})).choice(words))
        for name in [name for name in self._given if name.startswith(f"{receiver}.")]:
            del self._given[name]
        self._given |= {f"{receiver}.sink": sink} | ({f"{receiver}.{sink}.url": url} if url else {})
        for number, step in enumerate(() if url else known[sink].steps, 1):
            print(f"  {number}. {step}")
        questions = [
            each for each in self._answers.questions_of(receiver) if not (url and each.name == "url")
        ]
        self._ask_all(questions, LAST_STEP, (receiver,), f"{receiver}.{sink}.")

    def _ask_all(
        self, questions: Sequence[Question], step: int, receivers: Sequence[str] = (), prefix: str = ""
    ) -> None:
        """After an error, only the answer at fault is asked again. Raises ConfigError if it is another."""
        asked = {prefix + q.name: q for q in questions if not q.advanced and q.kind != "hidden"}
        for name, question in asked.items():
            if not question.when or self._given.get(prefix + question.when):
                self._ask_one(name, question)
        while True:
            try:
                loaded = self._load(step, receivers)
                return self._show_places(*loaded) if step == 2 else None
            except AnswerError as error:
                if error.question not in asked:
                    raise
                self._complain(error)
                self._ask_one(error.question, asked[error.question])

    def _ask_one(self, name: str, question: Question) -> None:
        default, is_check = self._answers.default(question), question.kind == "check"
        options = (f"{value or '-'}: {label}" for value, label in question.options.items())
        for line in filter(None, (question.hint, *options)):
            print(f"  {line}")
        if default and question.optional:
            print(f"  {local(tr('Type - to leave it empty.'))}")
        shown = ("Y/n" if default else "y/N") if is_check else default
        answer = _ask(f"{question.label} [{shown}]" if shown else question.label) or default
        is_no = is_check and keyword(answer) not in ("y", "yes", "はい")
        self._given[name] = "" if answer == "-" or is_no else answer

    def _load(self, step: int = LAST_STEP, receivers: Sequence[str] | None = None) -> tuple[Settings, Router]:
        try:
            settings = self._answers.load(step, receivers)
            router = Router(settings.routes, load_cached(settings.data_dir))
            asyncio.run(check_sinks(settings, router))
        except ConfigError as error:
            raise self._answers.blame(error) from None
        return settings, router

    def _until_right(self, ask: Callable[[], None]) -> None:
        while True:
            try:
                return ask()
            except ConfigError as error:
                self._complain(error)

    def _complain(self, problem: object) -> None:
        for line in without_position(problem, self._language).splitlines():
            print(f"  {one_line(line)}")


def _ask(question: str) -> str:
    return cleaned(input(f"{local(question)}: "))
