import asyncio
import json
import re
import signal

import pytest

from consumer.cli import COMMANDS
from tests.support.command import keiho
from tests.support.daemon import route
from tests.support.waiting import until

JAPANESE = {"LANG": "ja_JP.UTF-8"}
NAMES = re.compile(r"`.*?`|'.*?'|keiho( \w+)?|Incoming Webhook")


def english_in(text):
    """Two words in a row, names aside."""
    return re.findall(r"(?<![\w-])[A-Za-z][a-z]+ [a-z]{2,}\b", NAMES.sub("", text))


@pytest.fixture
def run(tmp_path, jma):
    env = {"KEIHO_AREAS_URL": jma.areas_url, "KEIHO_DATA_DIR": str(tmp_path / "data"), **JAPANESE}
    return lambda *args: asyncio.to_thread(keiho, *args, cwd=tmp_path, env=env)


@pytest.mark.parametrize("args", [(), ("replay",)])
async def test_the_help_is_japanese_with_its_headings(run, args):
    done = await run(*args, "--help")
    assert done.returncode == 0 and done.stdout.startswith("使い方: keiho")
    assert english_in(done.stdout) == [] and not re.search("Options|Commands|default|required", done.stdout)
    assert args or all(f"\n  {name} " in done.stdout for name in COMMANDS)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ("rnu", "'run' の誤り"),
        ("init --fiel", "'--fiel' というオプションはありません"),
        ("drill 雪崩", "大雨、洪水、土砂災害、台風"),
        ("init a b", "余分な引数"),
        ("areas", "引数 'QUERY' を指定"),
        ("areas x --config", "値が必要"),
        ("parse .", "ディレクトリです"),
        ("replay --language fr .", "'ja', 'ja-easy', 'en' のいずれか"),
    ],
)
async def test_a_usage_error_is_japanese_and_exits_2(run, args, words):
    done = await run(*args.split())
    assert (done.returncode, english_in(done.stderr)) == (2, []) and words in done.stderr


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("routes:\n- sink: slak\n", "keiho.yaml: 2行目: sink: `slak` は使えません。「slack」の誤り"),
        ("routes:\n- a: b: c\n", "2行目: YAML として読めません（ここに"),
        ("routes:\n- sites: a.csv\n", "a.csv：読み込めません（ファイルやディレクトリが見つかりません）"),
        ("url: x\n", "`routes` の各通知先の中に書く項目です"),
    ],
)
async def test_a_configuration_error_is_japanese_and_exits_2(run, tmp_path, config, words):
    (tmp_path / "keiho.yaml").write_text(config, encoding="utf-8")
    done = await run("check")
    assert (done.returncode, english_in(done.stderr)) == (2, []) and words in done.stderr


async def test_the_japanese_template_passes_check_which_describes_it_in_japanese(run, tmp_path):
    assert "作成しました" in (await run("init")).stdout
    assert (tmp_path / "keiho.yaml").read_text("utf-8").startswith("# keiho の設定")
    done = await run("check")
    assert (done.returncode, english_in(done.stdout)) == (0, []) and "警報以上" in done.stdout


async def test_status_is_japanese_while_json_and_logs_stay_english(launch, hook):
    daemon = await launch(route(hook), env=JAPANESE)
    status, as_json = [
        await asyncio.to_thread(keiho, "status", "-c", daemon.config, *flags, env=JAPANESE)
        for flags in ((), ("--json",))
    ]
    assert status.stdout.startswith("正常に稼働") and english_in(status.stdout) == []
    assert json.loads(as_json.stdout)["ok"] and as_json.stdout.isascii()
    daemon.config.write_text("routes:\n- sink: slak\n")
    daemon.process.send_signal(signal.SIGHUP)
    await until(lambda: "line 2: sink: `slak` is not known; did you mean slack?" in daemon.log)
    assert daemon.log.isascii()


async def test_a_replay_without_the_area_table_says_why_in_japanese(run, tmp_path):
    (tmp_path / "keiho.yaml").write_text("routes:\n- areas: [福井市]\n", encoding="utf-8")
    (tmp_path / "telegrams").mkdir()
    done = await run("replay", "--config", "keiho.yaml", "telegrams")
    assert english_in(done.stderr) == [] and "地域表を取得できません（HTTP 404）" in done.stderr


async def test_a_test_message_that_fails_says_why_in_japanese(run, tmp_path):
    routes = [
        {"sink": "slack", "url": "http://127.0.0.1:9/hook"},
        {"sink": "email", "url": "smtp://127.0.0.1:9", "from": "a@example.com", "to": "b@example.com"},
        {"sink": "mqtt", "url": "mqtt://127.0.0.1:9"},
        {"sink": "redis"},
    ]
    (tmp_path / "keiho.yaml").write_text(json.dumps({"routes": routes}))
    done = await run("check", "--send", "--config", "keiho.yaml")
    assert done.stdout.count("失敗：") == 4 and english_in(done.stdout + done.stderr) == []
