import asyncio
import json
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from aiohttp import web

from consumer.areas.cache import FILE_NAME
from consumer.demo.builder.marine import marine, sea
from tests.support.areas import AREA_JSON
from tests.support.builder.heat import heat_alert
from tests.support.command import keiho
from tests.support.daemon import moves
from tests.support.weather import CHIBA, FUKUI, rain

AT = datetime(2026, 8, 30, tzinfo=UTC)
HOUR = timedelta(hours=1)


@pytest.fixture
def save(tmp_path):
    def write(*telegrams):
        for telegram in telegrams:
            (tmp_path / telegram.name).write_bytes(telegram.data)
        return [tmp_path / telegram.name for telegram in telegrams]

    return write


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_replay_goes_oldest_first_unless_told_otherwise(save):
    files = save(rain(AT + HOUR, "43"), rain(AT, "03"))
    assert [move[::2] for move in moves(lines(keiho("replay", "--json", *files)))] == [
        ("issued", "03"),
        ("upgraded", "43"),
    ]
    assert moves(lines(keiho("replay", "--json", "--as-given", *files))) == [("issued", FUKUI.code, "43")]


def test_replay_state_lists_what_is_in_force_and_marks_drills(save):
    files = save(rain(AT, "03"), rain(AT + HOUR, "33", status="訓練"))
    found = lines(keiho("replay", "--state", *files))
    assert [(entry["kind"]["code"], entry.get("drill")) for entry in found] == [("03", None), ("33", True)]


def test_unreadable_file_costs_one_line_and_exit_status_1(save, tmp_path):
    good = rain(AT, "03")
    cut, _, _ = save(replace(good, code="VPWW56", data=good.data[:300]), replace(good, code="VPFD51"), good)
    result = keiho("replay", tmp_path)
    assert result.returncode == 1 and "レベル３大雨警報" in result.stdout
    error, summary = result.stderr.splitlines()
    assert cut.name in error and "not well-formed" in error
    assert "1 skipped" in summary and "VPFD51" in summary


def test_missing_file_is_wrong_usage(tmp_path):
    result = keiho("replay", tmp_path / "absent.xml")
    assert result.returncode == 2 and "no such file" in result.stderr


def test_replay_with_a_configuration_shows_what_each_route_would_be_sent(save, tmp_path):
    files = save(rain(AT, "03"), rain(AT, "43", CHIBA))
    config = tmp_path / "routes.yaml"
    config.write_text(
        f"data_dir: {tmp_path}\njma: {{areas_url: 'http://127.0.0.1:9/area.json'}}\nroutes:\n"
        "- {name: west, sink: stdout, areas: 福井県}\n"
        "- {name: grave, sink: slack, url: 'http://127.0.0.1:9/x', min_severity: urgent, language: en}\n"
    )
    found = lines(keiho("replay", "--json", "--config", config, *files))
    assert {event["route"]: event["subject"] for event in found} == {"west": "180000", "grave": "120000"}
    text = keiho("replay", "--config", config, *files).stdout
    assert "→ west (stdout)" in text and "Level 4" in text


def test_replay_spares_only_chat_routes_an_expiry(save, tmp_path):
    files = save(heat_alert(AT, "180000", AT.date(), {"福井": 34}), rain(AT + 48 * HOUR, "03"))
    config = tmp_path / "routes.yaml"
    config.write_text(
        f"data_dir: {tmp_path}\nroutes:\n"
        "- {name: chat, sink: slack, url: 'http://127.0.0.1:9/x', products: [heat]}\n"
        "- {name: broker, sink: mqtt, url: 'mqtt://127.0.0.1:9', products: [heat]}\n"
    )
    found = lines(keiho("replay", "--json", "--config", config, *files))
    assert Counter(event["route"] for event in found) == {"chat": 1, "broker": 2}


def test_parse_shows_readings_as_json_and_names_what_it_cannot_read(save):
    good = rain(AT, "43")
    whole, cut = save(good, replace(good, code="VPWW56", data=good.data[:300]))
    document = json.loads(keiho("parse", whole).stdout)
    assert document["telegram"]["code"] == "VPWW55" and document["readings"][0]["kind"]["level"] == 4
    result = keiho("parse", cut)
    assert (result.returncode, result.stdout) == (1, "") and "not well-formed" in result.stderr


def test_real_fukui_telegrams_replay_as_jma_issued_them(shared):
    found = lines(keiho("replay", "--json", *(shared / "telegrams" / "live").glob("*VPWW55_fukui*")))
    assert [Counter(move[0] for move in moves([event])) for event in found] == [
        {"in_force": 8, "upgraded": 1},
        {"downgraded": 3, "upgraded": 1, "issued": 2},
        {"lifted": 11},
    ]


def test_every_real_telegram_replays_without_a_complaint(shared):
    result = keiho("replay", shared / "telegrams")
    assert result.returncode == 0 and len(result.stderr.splitlines()) == 1, result.stderr


def test_of_twins_issued_together_the_richer_is_replayed_first(save):
    fog, ice = sea("11", "9010"), sea("10", "9050")
    files = save(marine(AT, fog, code="VPZU52"), marine(AT, fog, ice))
    (event,) = lines(keiho("replay", "--json", *files))
    assert event["data"]["telegram"]["code"] == "VPZU54" and len(event["data"]["changes"]) == 2


def test_replay_without_a_configuration_reads_the_area_table_in_the_data_directory(save, tmp_path):
    (tmp_path / FILE_NAME).write_bytes(AREA_JSON.replace(b"Fukui City", b"Happy Well"))
    result = keiho("replay", "--language", "en", *save(rain(AT, "03")), env={"KEIHO_DATA_DIR": str(tmp_path)})
    assert "Happy Well" in result.stdout


async def test_webhook_gets_every_event_signed_and_a_failure_stops_the_rest(save, hook, services):
    files = save(rain(AT, "10"), rain(AT + HOUR, "43"), rain(AT + 2 * HOUR, "33", status="訓練"))
    slack = services.add("slack")
    env = {"KEIHO_WEBHOOK_SECRET": hook.secret, "KEIHO_SLACK_URL": slack.url}

    def replay(*flags):
        return asyncio.to_thread(keiho, "replay", "--json", "--webhook", hook.url, *flags, *files, env=env)

    done = await replay()
    assert done.returncode == 0 and "webhook: 3" in done.stderr and not slack.requests
    assert [post.request.json for post in hook.posts] == lines(done)

    hook.script.extend([None, web.Response(status=503, headers={"Retry-After": "60"})])
    failed = await replay()
    assert failed.returncode == 1 and len(hook.requests) == 5 and hook.token not in failed.stderr
    assert "event 2 of 3" in failed.stderr and "HTTP 503" in failed.stderr
    refused = await replay("--config", "keiho.yaml")
    assert refused.returncode == 2 and "--webhook" in refused.stderr
