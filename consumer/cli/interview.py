"""The questions of `keiho init`. Each answer is checked by loading the file that it would give."""

import asyncio
import json
import re
import tempfile
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from consumer.areas.table import load_cached
from consumer.delivery.trial import check_sinks, send_trials
from consumer.i18n import local, tr
from consumer.logs import one_line
from consumer.routing.router import Router
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Settings, SinkName
from consumer.settings.receivers import SINK_WORDS, needed_keys
from consumer.settings.value import Environment, Value

_KNOWN_URLS = {
    SinkName.SLACK: r"https://hooks\.slack\.com/services/",
    SinkName.DISCORD: r"https://(\w+\.)?discord(app)?\.com/",
    SinkName.TEAMS: r"https://[\w.-]+\.(logic\.azure|api\.powerplatform|webhook\.office)\.com[:/]",
    SinkName.GOOGLE_CHAT: r"https://chat\.googleapis\.com/",
    SinkName.LINE_WORKS: r"https://webhook\.worksmobile\.com/",
    SinkName.NTFY: r"https://ntfy\.sh/",
    SinkName.EMAIL: r"smtps?://",
    SinkName.MQTT: r"mqtts?://",
}
_QUESTIONS = {
    "url": tr("Its URL"),
    "token": tr("Its access token"),
    "from": tr("The sender's address"),
    "to": tr("The recipient (an address, or the ID of a room or group)"),
}
# Where in the file an error lies means nothing before there is a file.
_POSITION = re.compile(
    r"^(.*keiho\.yaml: )?(line \d+: |\d+行目: )?((route |通知先「)\w+」?[:：] ?)?", re.MULTILINE
)


class Interview:
    def __init__(self, template: str) -> None:
        self._template = template
        self._place = ""
        self._sink = SinkName.STDOUT
        self._keys: dict[str, str] = {}

    def hold(self) -> str:
        """The text of the file."""
        _until_right(self._ask_place)
        _until_right(self._ask_destination)
        return self._text()

    def offer_test(self) -> bool:
        """False if it was sent and failed."""
        if _ask(tr("Send a test message now? [Y/n]")).casefold() not in ("", "y", "ｙ", "yes", "はい"):
            return True
        (failure,) = asyncio.run(send_trials(*self._load())).values()
        print(local(tr("FAILED: {cause}", cause=failure) if failure else tr("test message sent")))
        return not failure

    def _ask_place(self) -> None:
        self._place = _ask(tr("Which place? (a town, an address or a postal code)"))
        if not self._place:
            raise ConfigError(tr("write one such as 福井市 or 910-0005"))
        _, router = self._load()
        for scope in router.scopes.values():
            print("  → " + "、".join(found.japanese for _, found in scope.areas))
        for doubt in router.doubts:
            _complain(doubt)

    def _ask_destination(self) -> None:
        print("\n" + local(tr("Where should alerts go? Paste a webhook's URL, or name a service:")))
        print(f"  {', '.join(SinkName)}")
        answer = _ask(tr("Destination (Enter for this terminal)")) or SinkName.STDOUT
        self._keys = {"url": answer} if "://" in answer or "${" in answer else {}
        if self._keys:
            known = (sink for sink, pattern in _KNOWN_URLS.items() if re.match(pattern, answer))
            answer = next(known, "") or _ask(tr("Which service is that? [webhook]")) or SinkName.WEBHOOK
        self._sink = Value(answer, "", Environment({})).choice(SINK_WORDS)
        for key in needed_keys(self._sink):
            self._keys[key] = self._keys.get(key) or _ask(_QUESTIONS[key])
        asyncio.run(check_sinks(*self._load()))

    def _text(self) -> str:
        name = "terminal" if self._sink is SinkName.STDOUT else "alerts"
        lines = (
            f"name: {name}",
            f"sink: {self._sink}",
            *(f"{k}: {_quoted(v)}" for k, v in self._keys.items()),
        )
        text = self._template.replace("name: terminal\n    sink: stdout", "\n    ".join(lines), 1)
        return text.replace("[東京都]", f"[{_quoted(self._place)}]", 1)

    def _load(self) -> tuple[Settings, Router]:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "keiho.yaml")
            file.write_text(self._text(), encoding="utf-8", errors="replace")
            settings = load_settings(file)
        # Any further routes are the environment's.
        settings = replace(settings, routes=settings.routes[:1])
        return settings, Router(settings.routes, load_cached(settings.data_dir))


def _ask(question: str) -> str:
    answer = input(f"{local(question)}: ")
    return "".join(letter for letter in answer if unicodedata.category(letter) not in ("Cc", "Cs")).strip()


def _until_right(ask: Callable[[], None]) -> None:
    while True:
        try:
            return ask()
        except ConfigError as error:
            _complain(error)


def _complain(problem: object) -> None:
    for line in _POSITION.sub("", local(problem)).splitlines():
        print(f"  {one_line(line)}")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
