import os
import pty
import re
import sys
from contextlib import suppress

import pytest

from consumer.delivery.sink import TryAgainError
from consumer.delivery.sinks.stdout import print_message
from consumer.settings.model import Route, SinkName
from consumer.wording.view import Message, Section
from handlers.model import Severity
from tests.support.sinks import drain

ROUTE = Route(name="terminal", sink=SinkName.STDOUT)
HOSTILE = "\x1b]0;x\x07\x9b2J\r\u202e[red]:smile:[/red]"
MESSAGE = Message(
    title=f"危険警報{HOSTILE}",
    sections=(Section("■", HOSTILE, ("福井市" * 60, HOSTILE), "#F2E700", True),),
    headline=HOSTILE,
    figures=(HOSTILE,),
    notes=(HOSTILE,),
    footer=HOSTILE,
    link="https://www.jma.go.jp/",
    link_label="気象庁",
    colour="#AA00AA",
    severity=Severity.URGENT,
    rise=None,
)


@pytest.fixture(autouse=True)
def ordinary_terminal(monkeypatch):
    for name in ("NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.setenv("COLORTERM", "truecolor")


def test_piped_output_is_plain_unwrapped_and_free_of_control_characters(capsys):
    print_message(MESSAGE)
    out = capsys.readouterr().out
    assert out.startswith("危険警報") and "福井市" * 60 in out
    assert out.count("[red]:smile:[/red]") == 7
    assert out.replace("\n", "").isprintable()


def test_a_terminal_gets_jmas_colours_and_no_other_control_sequence(monkeypatch):
    master, slave = pty.openpty()
    with open(master, "rb", buffering=0) as screen, open(slave, "w", encoding="utf-8") as terminal:
        monkeypatch.setattr(sys, "stdout", terminal)
        print_message(MESSAGE)
        shown = b""
        while not shown.endswith(b"\r\n\r\n"):
            shown += screen.read(4096)
    out = shown.decode()
    assert "\x1b[1m危険警報" in out and "■ \x1b[1;38;2;0;0;0;48;2;242;231;0m" in out
    assert re.sub(r"\x1b\[[\d;]*m|\r\n", "", out).isprintable()


async def test_a_blocked_pipe_fails_the_attempt_and_the_retry_prints_no_second_copy(bench, monkeypatch):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    filled = 0
    with suppress(BlockingIOError):
        while True:
            filled += os.write(writer, b"." * 512)
    os.set_blocking(writer, True)
    bench.timeout = 0.1
    sink, parcels = bench.sink(ROUTE), bench.rain(headline="一度だけ")
    with open(reader, "rb") as pipe:
        with open(writer, "w", encoding="utf-8") as stdout:
            monkeypatch.setattr(sys, "stdout", stdout)
            with pytest.raises(TryAgainError, match="nothing is reading"):
                await drain(sink, parcels)
            pipe.read(filled)
            while parcels:
                with suppress(TryAgainError):
                    await drain(sink, parcels)
                    parcels = []
        assert pipe.read().decode().count("一度だけ") == 1


async def test_a_closed_pipe_keeps_the_event_waiting(bench, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w", encoding="utf-8") as stdout:
        monkeypatch.setattr(sys, "stdout", stdout)
        with pytest.raises(TryAgainError, match="BrokenPipeError"):
            await drain(bench.sink(ROUTE), bench.rain())
