"""The history's file: its first format, a kill, and a backup."""

import json
import shutil
import signal
from datetime import timedelta
from pathlib import Path

from consumer.history.file import NAME
from tests.support.command import keiho
from tests.support.daemon import route
from tests.support.history import rows_in, when
from tests.support.weather import rain

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_the_first_format_gives_the_rows_that_it_gave(tmp_path):
    expected = list(map(json.loads, (FIXTURES / "history-v1.jsonl").read_text("utf-8").splitlines()))
    copy = shutil.copyfile(FIXTURES / "history-v1.sqlite3", tmp_path / NAME)
    rows = rows_in(copy, when(expected[0]["from"]) + timedelta(days=30))
    assert [{key: row[key] for key in old} for row, old in zip(rows, expected, strict=True)] == expected
    assert {row["type"] for row in rows} == {"period", "gap", "delivery"}


async def test_what_a_killed_daemon_had_not_copied_is_backed_up_and_read(launch, jma, services, tmp_path):
    hook = services.add("webhook")
    daemon = await launch(route(hook, areas=["福井市"]))
    await daemon.until((daemon.data_dir / NAME).exists)
    await daemon.committed(jma.publish(rain(jma.now(), "03")))
    await daemon.stop(signal.SIGKILL)
    backup, elsewhere = tmp_path / "backup.jsonl", {"KEIHO_DATA_DIR": str(tmp_path / "new")}
    assert keiho("backup", backup, "--config", daemon.config).returncode == 0
    assert keiho("restore", backup, env=elsewhere).returncode == 0

    def read(*flags):
        return map(json.loads, keiho("history", "--json", *flags, env=elsewhere).stdout.splitlines())

    assert [row["reason"] if row["type"] == "gap" else row["kind"]["code"] for row in read()] in (
        ["not_recorded", "03", "stopped"],
        ["not_recorded", "stopped", "03"],
    )
    assert [row["event"] for row in read("--deliveries")] == [post.request.json["id"] for post in hook.posts]
