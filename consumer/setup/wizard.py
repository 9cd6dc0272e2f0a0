"""What the page's steps do: check answers, show messages, send a test, and save."""

import os
import re
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from consumer import machine
from consumer.areas.cache import best_table
from consumer.areas.table import AreaTable
from consumer.codes import Cause, coded
from consumer.delivery.sinks import make_sink
from consumer.delivery.trial import check_sinks, routes_named, send_trials, surroundings_of
from consumer.demo.preview import Preview
from consumer.demo.scenarios import SCENARIOS
from consumer.files import write_whole
from consumer.i18n import system_error, tr, translated
from consumer.routing import explain
from consumer.routing.router import Router
from consumer.settings import saved, text
from consumer.settings.answers import LAST_STEP, TOKEN, AnswerError, Answers
from consumer.settings.descriptions import recipes, services
from consumer.settings.model import ConfigError, Settings
from consumer.settings.sites import headings_in
from consumer.setup import autostart
from consumer.setup.masking import without_secrets
from handlers.model import JST

_MOST_LISTED = 200
_SPREADSHEETS = (".csv", ".tsv", ".txt", ".xlsx")
_UNREACHED = (Cause.CANNOT_CONNECT.code, Cause.NO_ANSWER.code)


class Wizard:
    def __init__(self, config: Path, uploads: Path, *, wants_token: bool) -> None:
        """`uploads` is an empty folder, for spreadsheets until they are saved."""
        self.config, self._uploads, self._wants_token = config, uploads, wants_token
        self._new_token = machine.token()
        self._table: AreaTable | None = None

    def describe(self, language: str) -> dict[str, Any]:
        data = self._present()
        if data is not None and not saved.seal_of(data):
            return {"file": str(self.config), "by_hand": without_secrets(text.decode(data))}
        return {
            "file": str(self.config),
            "recipes": recipes(language),
            "services": services(language),
            "answers": saved.answers_in(data or b""),
            "secrets": list(saved.read_secrets(self.config)),
            "autostart": autostart.advice(self.config, language),
        }

    def answers(self, given: dict[str, str], language: str) -> Answers:
        secrets, sites = saved.read_secrets(self.config), given.get("sites", "")
        if sites != Path(sites).name:
            raise AnswerError(tr("This is needed."), "sites")
        folder = self._uploads if sites and os.path.exists(self._uploads / sites) else self.config.parent
        token, wanted = secrets.get(TOKEN, self._new_token), self._wants_token or TOKEN in secrets
        return Answers(given, language, folder, secrets, token, wanted)

    def upload(self, name: str, data: bytes) -> str:
        """Returns the name under which it will be saved, which is that of no other file."""
        file = Path(re.sub(r"[^\w.-]|^\.", "_", name)[-60:] or "sites")
        suffix = file.suffix if file.suffix.lower() in _SPREADSHEETS else ".csv"
        names = (f"{file.stem}{f'-{number}' * (number > 1)}{suffix}" for number in count(1))
        name = next(name for name in names if _is_free_for(self.config.parent / name, data))
        write_whole(self._uploads / name, data)
        return name

    def columns(self, answers: Answers) -> list[str]:
        return headings_in(answers.folder / name) if (name := answers.given.get("sites")) else []

    async def check(self, answers: Answers, step: int) -> dict[str, Any]:
        """What the page shows beside that step. Raises ConfigError."""
        settings, router = await self._load(answers, step, None if step > 3 else ())
        language, scope = answers.language, next(iter(router.scopes.values()))
        faults = list(dict.fromkeys((*settings.site_faults, *router.site_faults)))
        places = [said for heading, said in explain.explain(scope) if heading == tr("Area")]
        notes = (*settings.site_notes, *(found.doubt for _, found in scope.areas if found.doubt))
        is_new = answers.secrets.get(TOKEN) == self._new_token and not os.environ.get(TOKEN)
        return {
            "places": [translated(place, language) for place in places[:_MOST_LISTED]],
            "place_count": len(places),
            "faults": [translated(fault.text, language) for fault in faults[:_MOST_LISTED]],
            "fault_count": len(faults),
            "notes": [translated(note, language) for note in notes[:_MOST_LISTED]],
            "messages": await self._messages(answers, settings, router) if step in (3, LAST_STEP) else [],
            "token": self._new_token if is_new else "",
        }

    async def test(self, answers: Answers, receiver: str) -> None:
        """Raises ConfigError, also if the message did not arrive."""
        settings, router = await self._load(answers, LAST_STEP, (receiver,))
        settings = replace(settings, routes=routes_named(settings.routes, [answers.plain[receiver]]))
        if failure := (await send_trials(settings, router)).popitem()[1]:
            if coded(failure).code in _UNREACHED:
                raise ConfigError(
                    tr("Not sent: {cause}. Check the address, and this computer's network.", cause=failure)
                )
            raise ConfigError(
                tr("Not sent: {cause}. Follow the steps above, and copy the details again.", cause=failure)
            )

    async def save(self, answers: Answers) -> str:
        """Returns the file's seal. Raises ConfigError."""
        settings, _ = await self._load(answers, LAST_STEP, None)
        if (before := self._present()) is not None and not saved.seal_of(before):
            raise ConfigError(tr("{file} has been edited by hand, so it is left alone.", file=self.config))
        keep = answers.given.get("keep", "")
        header = tr(
            "# Written by `keiho setup`. Run that again to change it.\n"
            "# You may edit it by hand instead; `keiho setup` then only shows it.\n"
            "# The secrets are in {name}, which `keiho run` and `keiho check` read by themselves.\n",
            name=saved.secrets_file(self.config).name,
        )
        written = f"{translated(header, answers.language)}\n{answers.text}\n"
        # A question that was not asked keeps its default.
        kept = {name: each for name, each in answers.plain.items() if each or answers.given.get(name) == ""}
        data = saved.sealed(written, kept | {"keep": keep})
        try:
            self.config.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            for file in settings.site_files:
                if not os.path.lexists(target := self.config.parent / file.name):
                    write_whole(target, file.read_bytes())
            autostart.write(keep, self.config, settings, answers.language)
            # Whenever this is cut short, the file that stands has all its secrets.
            self._write_secrets(answers.secrets, set())
            write_whole(self.config, data)
            self._write_secrets(answers.secrets, set(re.findall(r"\$\{(\w+)\}", (before or b"").decode())))
        except OSError as error:
            raise ConfigError(
                tr("cannot write {file}: {cause}", file=self.config, cause=system_error(error))
            ) from None
        return saved.seal_of(data)

    def _write_secrets(self, secrets: dict[str, str], unused: set[str]) -> None:
        """Lines that somebody else has added stay."""
        ours = unused | secrets.keys()
        lines = [
            line for line in saved.secret_lines(self.config) if line.partition("=")[0].strip() not in ours
        ]
        lines += (f"{name}={secret}" for name, secret in secrets.items())
        write_whole(saved.secrets_file(self.config), "".join(f"{line}\n" for line in lines).encode())

    def _present(self) -> bytes | None:
        try:
            return self.config.read_bytes() if os.path.lexists(self.config) else None
        except OSError as error:
            raise ConfigError(
                tr("cannot read {path}: {cause}", path=self.config, cause=system_error(error))
            ) from None

    async def _load(
        self, answers: Answers, step: int, receivers: tuple[str, ...] | None
    ) -> tuple[Settings, Router]:
        try:
            settings = answers.load(step, receivers)
            self._table = self._table or (await best_table(settings.jma.areas_url, settings.data_dir))[0]
            router = Router(settings.routes, self._table)
            await check_sinks(settings, router)
        except ConfigError as error:
            raise answers.blame(error) from None
        return settings, router

    async def _messages(
        self, answers: Answers, settings: Settings, router: Router
    ) -> list[dict[str, object]]:
        async with surroundings_of(settings) as lent:
            ways = {
                name: make_sink(each.route, each, lent).answered_by for name, each in router.scopes.items()
            }
        return [
            {
                "at": f"{at.astimezone(JST):%H:%M}",
                "route": route,
                "colour": it.colour,
                "text": replace(it, link="").plain(),
            }
            for at, route, it in Preview(router, ways).play(SCENARIOS[answers.recipe.storm])
        ]


def _is_free_for(file: Path, data: bytes) -> bool:
    return not os.path.lexists(file) or (file.is_file() and file.read_bytes() == data)
