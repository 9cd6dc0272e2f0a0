import asyncio
import os
import re
from importlib.resources import files

import pytest
import yaml

from tests.support.command import KEIHO, environment
from tests.support.smtp import MailServer
from tests.support.waiting import until

pty = pytest.importorskip("pty")


async def converse(folder, dialogue, **variables):
    """Runs `keiho init` on a terminal, and types each answer once its question stands."""
    ours, its = pty.openpty()
    env = environment(KEIHO_DATA_DIR=str(folder / "data"), **variables)
    process = await asyncio.create_subprocess_exec(
        *KEIHO, "init", stdin=its, stdout=its, stderr=its, cwd=folder, env=env
    )
    screen, loop = bytearray(), asyncio.get_running_loop()
    loop.add_reader(ours, lambda: screen.extend(os.read(ours, 4096)))
    try:
        for words, answer in dialogue:
            await until(lambda words=words: words.encode() in screen and screen.endswith(b": "))
            screen.clear()
            os.write(ours, answer.encode())
        return await asyncio.wait_for(process.wait(), 60)
    finally:
        if process.returncode is None:
            print(screen.decode())
            process.kill()
        loop.remove_reader(ours)
        os.close(ours)
        os.close(its)


async def test_in_a_terminal_init_asks_until_the_answers_are_right_and_sends_a_test(tmp_path, services):
    slack = services.add("slack")
    dialogue = [
        ("どこの", "\n"),
        ("のように", "府中市\n"),
        ("\n  府中市 に当てはまる地域が複数", "〒910-0005\n"),
        ("→ 福井市", "slak\n"),
        ("「slack」の誤り", f"{slack.url}\n"),
        ("どのサービス", "ｓｌａｃｋ\n"),
        ("テスト通知", "\n"),
    ]
    assert await converse(tmp_path, dialogue, LANG="ja_JP.UTF-8") == 0
    (route,) = yaml.safe_load((tmp_path / "keiho.yaml").read_text("utf-8"))["routes"]
    assert (route["sink"], route["url"], route["areas"]) == ("slack", slack.url, ["〒910-0005"])
    assert (tmp_path / "keiho.yaml").stat().st_mode & 0o777 == 0o600
    assert "テスト送信" in slack.text and "福井市" in slack.text


async def test_for_mail_init_asks_for_the_server_and_repeats_only_a_wrong_answer(tmp_path):
    async with MailServer(login=False) as server:
        dialogue = [
            ("Which place", "household\n"),
            ("Address or postal code", "910-0005\n"),
            *((words, "\n") for words in ("call this place", "Tell me", "until 6:00", "Monday", "Language")),
            ("Destination", "mail\n"),
            ("Mail server", f"{server.url.removeprefix('smtp://')}\n"),
            ("Account", "\n"),
            ("sender", "keiho\n"),
            ("recipients", "a@example.com, b@example.com\n"),
            ("is not an e-mail address", "keiho@example.com\n"),
            ("Send a test", "\n"),
        ]
        assert await converse(tmp_path, dialogue) == 0
    (route,) = yaml.safe_load((tmp_path / "keiho.yaml").read_text("utf-8"))["routes"]
    assert (route["url"], route["from"], route["name"]) == (server.url, "keiho@example.com", "Home")
    assert "keiho test" in server.subjects("b@example.com")[0]


async def test_an_interview_that_is_broken_off_writes_nothing(tmp_path):
    assert await converse(tmp_path, [("Which place", "福井県\n"), ("Destination", "\x04")]) == 130
    assert not (tmp_path / "keiho.yaml").exists()


def test_both_templates_show_the_same_keys():
    english, japanese = (
        re.findall(r"^[ #-]*([a-z_]+):", files("consumer.settings").joinpath(name).read_text("utf-8"), re.M)
        for name in ("template.yaml", "template.ja.yaml")
    )
    assert [key for key in english if key != "emergency"] == japanese
