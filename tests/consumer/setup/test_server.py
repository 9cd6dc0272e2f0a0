"""What guards the set-up's server, and what it does to files."""

import subprocess

import aiohttp
import pytest
import yaml

from consumer.settings.answers import Answers
from consumer.settings.descriptions import services as described
from consumer.settings.model import ConfigError, SinkName
from consumer.setup.masking import without_secrets
from tests.support.redis_server import free_port, require
from tests.support.smtp import LOGIN, PASSWORD, USER
from tests.support.waiting import until

# With quiet hours, the first snapshot would wait whenever the tests run during the night in Japan.
HOME = {"recipe": "household", "place": "福井市", "alerts.sink": "slack", "quiet": ""}


async def status(method, url, **options):
    async with aiohttp.ClientSession() as session, session.request(method, url, **options) as answer:
        return answer.status


async def test_a_running_daemon_takes_an_edit_and_a_file_edited_by_hand_is_only_shown(
    new_setup, jma, services
):
    setup, first, second = new_setup(jma), services.add("slack"), services.add("slack")
    link = await setup.open()
    start = link.replace("/?", "/start?")
    answers = HOME | {"alerts.slack.url": first.url, "keep": "systemd"}
    refused = [
        await status("GET", f"{setup.origin}/"),
        await status("GET", f"{setup.origin}/static/page.css?key=0"),
        await status("POST", f"{setup.origin}/start", json={"answers": answers}),
        await status("GET", link, headers={"Host": "keiho.example"}),
        await status("POST", start, data={"answers": "{}"}),
        await status("POST", start, json={"answers": []}),
    ]
    assert refused == [403, 403, 403, 403, 415, 400] and not list(setup.folder.iterdir())

    address = (await setup.post("start", answers=answers))["address"]
    await first.wait_for(1)
    with pytest.raises(aiohttp.ClientConnectionError):
        await status("GET", link)
    assert first.token not in setup.config.read_text() + setup.log and first.url in setup.secrets.read_text()
    assert setup.secrets.stat().st_mode & 0o777 == 0o600
    verified = subprocess.run(
        [require("systemd-analyze"), "verify", setup.folder / "keiho.service"], capture_output=True, text=True
    )
    assert verified.returncode == 0 and "keiho.service" not in verified.stderr, verified.stderr

    # First only the place changes, and then only the secret.
    setup.secrets.write_text(f"MINE=1\n{setup.secrets.read_text()}")
    for change, receiver in (({"place": "大野市"}, first), ({"alerts.slack.url": second.url}, second)):
        await setup.open()
        opened = await setup.post("describe")
        assert first.token not in str(opened)
        assert (await setup.post("start", answers=opened["answers"] | change))["address"] == address
        await until(lambda receiver=receiver: "Ono" in receiver.text and setup.processes[-1].poll() == 0)
    assert setup.secrets.read_text() == f"MINE=1\nALERTS_SLACK_URL={second.url}\n"

    await setup.open()
    edited = setup.config.read_text().replace('"${ALERTS_SLACK_URL}"', first.url)
    setup.config.write_text(edited)
    assert "edited by hand" in (await setup.post("start", answers=answers))["error"]
    shown = (await setup.post("describe"))["by_hand"]
    assert "大野市" in shown and first.token not in shown and setup.config.read_text() == edited


async def test_run_with_setup_saves_into_the_data_directory_and_keeps_its_port(new_setup, jma, services):
    setup, chat = new_setup(jma), services.add("slack")
    setup.env["KEIHO_LISTEN"] = f"127.0.0.1:{free_port()}"
    await setup.open("run", "--setup")
    answers = HOME | {"alerts.slack.url": chat.url, "keep": "compose"}
    token = (await setup.post("check", answers=answers))["token"]
    assert await setup.post("start", answers=answers) == {"address": "/"}
    await chat.wait_for(1)
    state = f"{setup.origin}/api/v1/state"
    assert await status("GET", state) == 401
    assert await status("GET", state, headers={"Authorization": f"Bearer {token}"}) == 200
    assert not list(setup.folder.iterdir()) and token not in setup.log
    compose = yaml.safe_load((setup.data_dir / "compose.keiho.yaml").read_text())
    assert compose["services"]["keiho"]["restart"] == "unless-stopped"
    assert f"{setup.data_dir}/keiho.yaml is valid" in (await setup.command("check")).stdout


def test_every_sink_is_asked_for_all_that_it_needs(tmp_path):
    usual = {
        "url": "https://127.0.0.1:9/topic",
        "token": "t",
        "from": "a@example.com",
        "to": "1",
        "sid": "AC1",
    }
    own = {
        "email": {"server": "127.0.0.1:465", "account": USER, "password": PASSWORD, "to": "b@example.com"},
        "twilio": {"from": "090-1234-5678", "to": "090-1234-5679"},
        "mqtt": {"url": "mqtt://127.0.0.1:9"},
    }
    routes = {}
    for sink in described("ja"):
        given = {f"alerts.{sink}.{key}": value for key, value in (usual | own.get(sink, {})).items()}
        answers = Answers(HOME | given | {"alerts.sink": sink}, "ja", tmp_path, saved={})
        (routes[sink],) = answers.load().routes
        assert "word" not in answers.text and "/topic" not in answers.text
    assert {route.sink for route in routes.values()} >= set(SinkName)
    assert (routes["email"].url, routes["twilio"].token) == (f"smtps://{LOGIN}127.0.0.1:465", "AC1:t")


@pytest.mark.parametrize(
    ("given", "question", "words"),
    [
        ({"recipe": "school", "then_at": "05:00"}, "then_at", "must be later than 06:00"),
        ({"recipe": "school", "days_off": "summer"}, "days_off", "`summer` is not a date"),
        ({"recipe": "care_home", "second_after": "soon"}, "second_after", "`soon` is not a duration"),
        ({"recipe": "chain", "sites": "none.csv"}, "sites", "none.csv cannot be read"),
        ({"alerts.slack.url": "hooks.slack.com"}, "alerts.slack.url", "must begin with http"),
        ({"alerts.sink": "email"}, "alerts.email.server", "This is needed"),
    ],
)
def test_an_error_names_the_answer_at_fault(tmp_path, given, question, words):
    answers = Answers(HOME | given, "en", tmp_path, saved={})
    with pytest.raises(ConfigError) as raised:
        answers.load(receivers=() if "recipe" in given else None)
    error = answers.blame(raised.value)
    assert error.question == question and str(error).startswith(words)


def test_a_file_written_by_hand_is_shown_without_its_secrets():
    shown = without_secrets(
        "routes:\n- {sink: line, token: HIDDEN}\n- Secret：\n    - HIDDEN\n  headers:\n    X-Auth: HIDDEN\n"
        "  areas: [福井市]  # was https://example.com/HIDDEN\n  url: ${URL}\ndmdata:\n  api_key: HIDDEN\n"
    )
    assert "HIDDEN" not in shown and "福井市" in shown and "${URL}" in shown
