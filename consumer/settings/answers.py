"""Turns a recipe's answers into a configuration, and says which answer a loader's error is about."""

import json
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from consumer.i18n import tr, translated
from consumer.settings.descriptions import Question, Recipe, key_questions, recipes, services
from consumer.settings.ladders import ways_to_answer
from consumer.settings.load import parse_settings
from consumer.settings.model import ConfigError, Settings, SinkName
from consumer.settings.receivers import is_refused
from consumer.settings.value import Environment

TOKEN = "KEIHO_HTTP_TOKEN"
LAST_STEP = 5
_HOLE = re.compile(r"\$(\w+)")
# Where in the file an error lies means nothing before there is a file.
_POSITION = re.compile(r"^(line \d+: |\d+行目: )?(route .+?: |通知先「.+?」[:：] ?|[a-z_]+: )?", re.MULTILINE)
_SERVER = re.compile(r"(?:(smtps?)://)?([\w.-]+|\[[\w:]+\])(:\d+)?/?")
_NOT_YET_CHOSEN = {"sink": "slack", "url": "https://keiho.invalid/"}


class AnswerError(ConfigError):
    def __init__(self, message: str, question: str) -> None:
        super().__init__(message)
        self.question = question


def cleaned(answer: str) -> str:
    return "".join(c for c in answer if unicodedata.category(c) not in ("Cc", "Cs", "Zl", "Zp")).strip()


def without_position(problem: object, language: str) -> str:
    return "\n".join(dict.fromkeys(_POSITION.sub("", translated(problem, language)).splitlines()))


@dataclass
class Answers:
    """A service's answers are named after the receiver and the sink, as in `alerts.slack.url`."""

    given: Mapping[str, str]
    language: str
    folder: Path
    """Where a list of sites lies."""
    saved: Mapping[str, str] | None = None
    """The secrets that an answer need not repeat. With None, secrets stand in the text itself."""
    token: str = ""
    """For `http.token`, which is set if `wants_token`, or if nobody could answer an alert without it."""
    wants_token: bool = False
    secrets: dict[str, str] = field(default_factory=dict)
    """After `load`: by variable, those that the text refers to."""
    plain: dict[str, str] = field(default_factory=dict)
    """After `load`: the answers that are no secret, with the defaults filled in."""
    _lines: list[tuple[str, str]] = field(default_factory=list)

    @property
    def recipe(self) -> Recipe:
        if (name := self.given.get("recipe", "")) not in recipes(self.language):
            raise AnswerError(tr("Choose one."), "recipe")
        return recipes(self.language)[name]

    @property
    def text(self) -> str:
        return "".join(f"{line}\n" for line, _ in self._lines)

    def default(self, question: Question) -> str:
        return self.language if question.name == "language" else question.words or question.default

    def questions_of(self, receiver: str) -> Sequence[Question]:
        """A mail server's whole URL, which `keiho init` takes too, stands for its parts."""
        if (sink := self.given.get(f"{receiver}.sink", "")) not in services(self.language):
            raise AnswerError(tr("Choose one."), f"{receiver}.sink")
        if sink == SinkName.EMAIL and self.saved is None and f"{receiver}.{sink}.url" in self.given:
            return key_questions(sink, self.language)
        return services(self.language)[sink].questions

    def load(self, step: int = LAST_STEP, receivers: Collection[str] | None = None) -> Settings:
        """Later steps get their defaults, and other receivers a stand-in. Raises ConfigError."""
        self.secrets, self.plain = {}, {"recipe": self.given.get("recipe", "")}
        for question in self.recipe.questions:
            answer = self.given.get(question.name) if question.step <= step else None
            self._enter(question, question.name, self.default(question) if answer is None else answer)
        chosen = self.recipe.receivers if receivers is None else receivers
        self._lines = [("routes:", ""), *self._routes(chosen)]
        settings = self._parsed()
        routes = {route.name: route for route in settings.routes}
        if self.wants_token or not all(
            ways_to_answer(route, routes, settings.http) for route in routes.values() if route.acknowledge
        ):
            self._lines += [("", ""), ("http:", ""), (f"  token: {self._refer(TOKEN, self.token)}", "")]
            settings = self._parsed()
        return settings

    def blame(self, error: ConfigError) -> AnswerError:
        """The error as one of the answer that its line came from."""
        if isinstance(error, AnswerError):
            return error
        line = re.match(r"line (\d+)", str(error))
        # A key such as `sites:` has its answer on a later line.
        questions = (question for _, question in self._lines[int(line[1]) - 1 :]) if line else ()
        return AnswerError(without_position(error, self.language), next(filter(None, questions), ""))

    def _parsed(self) -> Settings:
        return parse_settings(self.text.encode(), self.folder, Environment({**os.environ, **self.secrets}))

    def _enter(self, question: Question, name: str, answer: str) -> str:
        is_asked = not question.when or self.plain[name.removesuffix(question.name) + question.when]
        answer = cleaned(answer) if is_asked else ""
        if is_asked and question.is_required and not answer:
            raise AnswerError(tr("This is needed."), name)
        if question.kind != "secret":
            self.plain[name] = answer
        return answer

    def _routes(self, receivers: Collection[str]) -> Iterator[tuple[str, str]]:
        """Each line, with the question that it comes from."""
        left_out_from, sink = None, ""
        for template in self.recipe.routes.splitlines():
            indent, key = len(template) - len(template.lstrip()), template.split()[0].rstrip(":")
            if left_out_from is not None and indent > left_out_from:
                continue
            line, _, condition = template.partition(" ?")
            name = hole[1] if (hole := _HOLE.search(line)) else condition
            is_unused = (name and not self.plain[name]) or (indent == 2 and is_refused(sink, key))
            left_out_from = indent if is_unused else None
            if left_out_from is not None:
                continue
            if key != "receiver":
                yield self._filled(line, name), name
                continue
            keys = self._receiver(name) if name in receivers else _NOT_YET_CHOSEN
            sink = str(keys["sink"])
            for key, value in keys.items():
                source = "server" if (sink, key) == (SinkName.EMAIL, "url") else key
                yield f"    {key}: {json.dumps(value, ensure_ascii=False)}", f"{name}.{sink}.{source}"

    def _filled(self, line: str, name: str) -> str:
        """With the answer in it, and the question as its comment."""
        if not name:
            return f"  {line}"
        question, answer = next(q for q in self.recipe.questions if q.name == name), self.plain[name]
        unit = "m" if question.kind == "minutes" and answer[-1].isdigit() else ""
        line = line.replace(f"${name}", json.dumps(_literal(answer) + unit, ensure_ascii=False))
        return f"  {line:<44}  # {question.label}" if question.label else f"  {line}"

    def _receiver(self, receiver: str) -> Mapping[str, object]:
        questions = self.questions_of(receiver)
        sink = self.plain[f"{receiver}.sink"] = self.given[f"{receiver}.sink"]
        keys: dict[str, str] = {}
        for question in questions:
            name = f"{receiver}.{sink}.{question.name}"
            kept = (self.saved or {}).get(_variable_of(name), "")
            answer = self._enter(question, name, self.given.get(name, kept))
            if question.name in ("account", "password") and name in self.given:
                answer = quote(answer, safe="")  # They become parts of a URL.
            if answer and question.kind == "secret":
                keys[question.name] = self._refer(_variable_of(name), answer)
            elif answer:
                keys[question.name] = answer if self.saved is None else _literal(answer)
        if "sid" in keys:
            keys["token"] = f"{keys.pop('sid')}:{keys['token']}"
        return {"sink": sink, **(_mail(keys, f"{receiver}.{sink}.server") if "server" in keys else keys)}

    def _refer(self, variable: str, secret: str) -> str:
        if self.saved is None:
            return secret
        self.secrets[variable] = secret
        return f"${{{variable}}}"


def _variable_of(name: str) -> str:
    return re.sub(r"\W", "_", name).upper()


def _literal(answer: str) -> str:
    """So that the loader does not read it as a variable."""
    return re.sub(r"\$\{[^{}]*\}", r"$\g<0>", answer)


def _mail(keys: dict[str, str], question: str) -> Mapping[str, object]:
    if not (server := _SERVER.fullmatch(unicodedata.normalize("NFKC", keys["server"]))):
        raise AnswerError(tr("Write only the server's name, and its port if it has one."), question)
    scheme, host, port = server.groups("")
    login = ":".join(keys[key] for key in ("account", "password") if key in keys)
    url = f"{scheme or ('smtps' if port == ':465' else 'smtp')}://{login and f'{login}@'}{host}{port}"
    oauth = {key: keys[key] for key in ("tenant", "client_id", "client_secret") if key in keys}
    return {"url": url, "from": keys["from"], "to": keys["to"], **({"oauth": oauth} if oauth else {})}
