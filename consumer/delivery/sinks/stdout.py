"""Prints messages: in JMA's colours on a terminal, and as plain text into a pipe or a file."""

import io
import re
import sys
import threading
from collections.abc import Sequence

from rich.color import Color
from rich.console import Console
from rich.style import Style
from rich.text import Text

from consumer.codes import Cause
from consumer.delivery.sink import Parcel, Sink, Surroundings, TryAgainError
from consumer.delivery.sinks.blocking import BlockingCalls
from consumer.delivery.sinks.composing import message_for, one_message
from consumer.files import write_through
from consumer.routing.router import Scope
from consumer.settings.model import Route
from consumer.wording.view import Message

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_writing = threading.Lock()


class StdoutSink(Sink):
    def __init__(self, route: Route, scope: Scope, surroundings: Surroundings) -> None:
        super().__init__(route, scope, surroundings)
        self._calls = BlockingCalls[None](surroundings.timeout, Cause.STDOUT_UNREAD())

    def batch(self, waiting: Sequence[Parcel]) -> int:
        return len(one_message(waiting)) if self._folds(waiting) else 1

    async def send(self, parcels: Sequence[Parcel]) -> None:
        for together in [parcels] if self._folds(parcels) else ([parcel] for parcel in parcels):
            if message := await message_for(self, together, chat=False):
                await self._print(together[-1].event.id, message)

    def _folds(self, parcels: Sequence[Parcel]) -> bool:
        return parcels[0].held or bool(self.route.batch)

    async def _print(self, key: str, message: Message) -> None:
        try:
            await self._calls.run(key, lambda: print_message(message))
        except (OSError, ValueError) as error:
            raise TryAgainError(Cause.STDOUT_FAILED(error=type(error).__name__)) from None


def print_message(message: Message) -> None:
    """Blocks until it is written."""
    if sys.stdout is None:
        raise BrokenPipeError
    text = Text("\n").join(_lines(message))
    console = Console()
    with console.capture() as capture:
        console.print(text, end="\n\n", soft_wrap=True)
    with _writing:
        _write(capture.get())


def _lines(message: Message) -> list[Text]:
    lines = [_line(message.title, "bold")]
    if any(section.in_title for section in message.sections):
        marks, space, words = message.title.partition(" ")
        lines = [_line(marks + space, "bold") + _line(words, _banner(message.colour))]
    for section in message.sections:
        if not section.in_title:
            # The mark stays outside the banner: a red one would vanish on red.
            lines.append(_line(f"  {section.mark} ") + _line(section.heading, _banner(section.colour)))
        lines += (_line(f"     {line}") for line in section.lines)
    lines += (_line(f"  {line}") for line in (message.headline, *message.figures, *message.notes) if line)
    link = message.link and f"{message.link_label}: {message.link}"
    return lines + [_line(f"  {line}", "dim") for line in (message.footer, link) if line]


def _line(text: str, style: Style | str = "") -> Text:
    return Text.assemble((_CONTROLS.sub(" ", text), style))


def _banner(colour: str) -> Style:
    """As a background: in letters, JMA's black and yellow would each vanish on some terminals."""
    red, green, blue = Color.parse(colour).get_truecolor()
    light = 0.299 * red + 0.587 * green + 0.114 * blue > 140
    return Style(color="#000000" if light else "#ffffff", bgcolor=colour, bold=True)


def _write(text: str) -> None:
    try:
        descriptor = sys.stdout.fileno()
    except io.UnsupportedOperation:
        sys.stdout.write(text)
        return
    sys.stdout.flush()
    write_through(descriptor, text.encode(sys.stdout.encoding, errors="replace"))


SINK = StdoutSink
