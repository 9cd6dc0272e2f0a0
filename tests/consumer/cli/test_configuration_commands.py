import json

import pytest

from tests.support.areas import area_server
from tests.support.command import keiho


@pytest.fixture
def server():
    with area_server() as running:
        yield running


@pytest.fixture
def run(server, tmp_path):
    def command(*args, config=None, **variables):
        if config is not None:
            (tmp_path / "keiho.yaml").write_text(config, encoding="utf-8")
        stand_in = {"KEIHO_AREAS_URL": f"{server.origin}/area.json", "KEIHO_DATA_DIR": str(tmp_path / "data")}
        return keiho(*args, cwd=tmp_path, env=stand_in | variables)

    return command


def test_init_writes_a_private_file_that_passes_check_and_never_overwrites(run, tmp_path):
    file = tmp_path / "keiho.yaml"
    assert run("init").returncode == 0
    assert file.stat().st_mode & 0o777 == 0o600
    assert "keiho.yaml is valid: 1 route." in run("check").stdout
    again = run("init", config="# mine")
    assert (again.returncode, file.read_text()) == (2, "# mine")
    assert "exists already" in again.stderr


def test_check_says_what_each_route_gets_and_sends_nothing(run, server):
    done = run(
        "check",
        config=f"""routes:
          - {{name: a, sink: webhook, url: "{server.origin}/T0PSECRET", products: [warning, river],
              areas: [{{area: ふくいし, label: School}}, 多摩川], min_severity: 危険警報}}
          - {{name: b, near: [30, 135]}}""",
        LC_ALL="C",
    )
    assert done.returncode == 0, done.stderr
    for words in (
        "a webhook at 127.0.0.1, unsigned",
        '福井県福井市 (Fukui City, 1820100), labelled "School"',
        "weather warnings, river floods\n",
        "urgent and above",
        "Gets      marine warnings\n",
        "line 2: route a: `min_severity` hides level 3 of flood, heavy_rain",
    ):
        assert words in done.stdout
    assert "T0PSECRET" not in done.stdout + done.stderr
    assert server.requests == [("GET", "/area.json")]


def test_check_json_places_addresses_with_no_table_fetched(run, server):
    server.answers.clear()
    areas = "[910-0005, {area: 神奈川県横浜市日本大通1, label: 本店}]"
    done = run("check", "--json", config=f"routes: [{{name: staff, areas: {areas}}}]")
    assert json.loads(done.stdout) == {
        "route": "staff",
        "areas": [
            {"written": "910-0005", "label": None, "codes": ["1820100"]},
            {"written": "神奈川県横浜市日本大通1", "label": "本店", "codes": ["1410011", "1410012"]},
        ],
    }


def test_check_exits_2_with_the_candidates_for_an_ambiguous_area(run):
    done = run("check", config="routes:\n  - areas: 府中市\n")
    assert done.returncode == 2
    assert done.stderr.startswith(
        "keiho: line 2: route stdout: 府中市 is ambiguous; write one of: 東京都府中市"
    )


def test_check_works_without_the_table_and_says_so(run, server):
    server.answers.clear()
    done = run("check", KEIHO_AREAS="福井市")
    assert done.returncode == 0
    assert "HTTP 404; without it, sub-areas have no names" in done.stdout


def test_check_send_tries_every_route_and_exits_1_if_one_fails(run, server):
    server.answers["/good"] = 200, b""
    routes = (
        f"- {{name: {name}, sink: webhook, url: '{server.origin}/{name}'}}\n" for name in ("bad", "good")
    )
    done = run("check", "--send", config="routes:\n" + "".join(routes))
    assert done.returncode == 1, done.stderr
    assert "bad: FAILED: HTTP 404" in done.stdout
    assert "good: test message sent" in done.stdout


def test_areas_searches_without_needing_the_routes_secrets(run):
    done = run("areas", "fuchu", "--json", config="routes: {sink: slack, url: '${NOT_SET}'}")
    assert [(match["code"], match["name"]) for match in map(json.loads, done.stdout.splitlines())] == [
        ("1320600", "東京都府中市"),
        ("3420800", "広島県府中市"),
        ("3430200", "広島県府中町"),
    ]


def test_areas_suggests_a_name_when_nothing_matches(run):
    done = run("areas", "福居市")
    assert (done.returncode, done.stdout) == (1, "")
    assert "did you mean" in done.stderr and "福井県福井市" in done.stderr


def test_areas_shows_a_postal_codes_parts_coasts_and_region_without_fetching_anything(run, server):
    assert run("areas", "〒230-0051").stdout.splitlines() == [
        "1410100  ward           神奈川県横浜市鶴見区  Yokohama City (鶴見区), Kanagawa",
        "         warning areas: 横浜市北部 (1410011)",
        "         tsunami coasts: 東京湾内湾 (312)",
        "         earthquake region: 神奈川県東部 (360)",
    ]
    assert server.requests == []
    assert run("areas", "嶺南東部").stdout.startswith("180021   sub_area")


@pytest.mark.parametrize("arguments", ["--help", "areas 横浜"])
def test_a_command_that_should_answer_at_once_loads_no_handler_and_no_client(run, arguments):
    done = run(*arguments.split(), config="routes: [{areas: 福井市}]", PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "click" in loaded
    assert loaded.isdisjoint({"lxml", "aiohttp", "redis", "handlers.registry"})


def test_check_of_a_long_list_leads_with_its_trouble_and_lists_the_rest_on_request(run, tmp_path):
    rows = "".join(f"店{n},福井市大手{n},区{n % 40}\n" for n in range(600))
    (tmp_path / "s.csv").write_text(f"店舗名,住所,担当\n{rows}新店,,区1\n", encoding="utf-8")
    done = run("check", config="routes: [{name: d, hazards: 洪水, sites: {file: s.csv, per: 担当}}]")
    lines = [line.strip() for line in done.stdout.splitlines() if line]
    assert done.returncode == 1 and len(lines) < 20
    assert lines[1:4] == [
        "Sites: 601. With trouble: 1.",
        "These rows are not served as written:",
        "s.csv, row 602 (新店): no place is given",
    ]
    assert done.stdout.count("add heavy_rain to `hazards`") == 1
    assert run("check", "--all").stdout.count("labelled") == 600


def test_check_describes_notes_by_hazard_and_named_rivers(run):
    named = "{name: a, areas: [佐賀市, 嘉瀬川], rivers: named, note: {洪水: {レベル3: 二階へ}}}"
    said = run("check", config=f"routes: [{named}, {{name: b, areas: 佐賀市, rivers: named}}]").stdout
    assert "flood: from レベル3, which ranks as warning: 二階へ" in said
    assert said.count("only those that its areas name") == said.count("`rivers: named` does nothing") == 1


def test_check_prints_a_ladder_and_refuses_one_that_nobody_could_answer(run):
    config = """routes:
      - {name: a, sink: slack, url: "http://127.0.0.1:9/", acknowledge: {escalate: [{after: 6m, to: b}]}}
      - {name: b, sink: %s, url: "http://127.0.0.1:9/b", changes: false}"""
    printed = run("check", "--route", "a", config=config % "ntfy").stdout
    assert "with no answer 6 min after the alert, asks b" in printed and "the button of ntfy" in printed
    refused = run("check", config=config % "slack")
    assert refused.returncode == 2 and "route a: nobody could answer" in refused.stderr
