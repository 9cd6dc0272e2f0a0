import dataclasses
import os
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.routing.router import Router
from consumer.settings.load import SECTIONS, VARIABLES, load_settings
from consumer.settings.model import ConfigError, RouteArea, Settings, SinkName
from consumer.settings.routes import ROUTE_KEYS
from handlers.model import Product, Severity
from tests.support.areas import TABLE

ROOT = Path(__file__).parents[3]
URL = "http://127.0.0.1:9/hooks/T0PSECRET"
SECRET = "whsec_VDBQU0VDUkVU"
CLEAN = """\
# 福井の設定
jma:
  poll_interval: 30
routes:
  - name: 本部
    sink: google_chat
    url: ${HOOK}
    areas: [福井県, "011000"]
    products: [upgrade_notice]
    min_severity: warning
    language: en
    drills: true
"""


@pytest.fixture(autouse=True)
def environment(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("KEIHO_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOOK", URL)
    monkeypatch.chdir(tmp_path)
    return lambda **variables: [monkeypatch.setenv(name, value) for name, value in variables.items()]


def load(content, **flags):
    Path("k.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(Path("k.yaml"), **flags)


def load_route(*lines):
    return load("routes:\n  - " + "\n    ".join(lines)).routes[0]


def test_the_clean_file_reads_as_written():
    loaded = load(CLEAN)
    (route,) = loaded.routes
    assert (route.name, route.sink, route.url, route.language) == ("本部", SinkName.GOOGLE_CHAT, URL, "en")
    assert [(area.query, area.line) for area in route.areas] == [("福井県", 8), ("011000", 8)]
    assert (route.products, route.drills, loaded.jma.poll_interval) == ({Product.UPGRADE_NOTICE}, True, 30)


AREAS = '[福井県, "011000"]'
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp932", "euc_jp", "iso2022_jp")
FORMS = {
    **{name: CLEAN.encode(name) for name in ENCODINGS},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "Shift_JIS with CRLF": CLEAN.replace("\n", "\r\n").encode("cp932"),
    "full-width spaces": CLEAN.replace(" ", "\u3000"),
    "one full-width space for two": CLEAN.replace("  ", "\u3000"),
    "one full-width indent": CLEAN.replace("    sink", "\u3000\u3000sink"),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "tabs": CLEAN.replace("  ", "\t"),
    "full-width colons": CLEAN.replace(": ", "："),
    "full-width brackets": CLEAN.replace(AREAS, "［福井県，０１１０００］"),
    "capitals": CLEAN.upper(),
    "hyphens": CLEAN.replace("_", "-"),
    "警報": CLEAN.replace("warning", "警報"),
    "yes": CLEAN.replace("true", "Yes"),
    "unquoted code": CLEAN.replace('"', ""),
    "curly quotes": CLEAN.replace('"011000"', "“011000”"),
    "one value for a list": CLEAN.replace("[upgrade_notice]", "upgrade_notice"),
    "a list typed with 、": CLEAN.replace(AREAS, "福井県、011000"),
    "、 in brackets": CLEAN.replace(AREAS, "[福井県、 011000、]"),
    "block list": CLEAN.replace(AREAS, "\n      - 福井県\n      - 011000"),
    "one route without its dash": CLEAN.replace("  - ", "    "),
    "pasted with its fence": f"```yaml\n{CLEAN}```\n",
    "document marks": f"---\n{CLEAN}---\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_equals_the_clean_one(form):
    assert load(FORMS[form]) == load(CLEAN)


@pytest.mark.parametrize(
    "content", ["", "# nothing yet\n", "routes:\n", "\ufeff", "redis:\nhttp:\n  token:\n"]
)
def test_an_empty_file_prints_to_the_terminal(content):
    assert load(content) == Settings()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("routes", "rotues", "line 4: `rotues` is not a known key; did you mean routes?"),
        ("areas", "area", "line 8: routes: `area` is not a known key; did you mean areas?"),
        ("min_severity", "severity", "did you mean min_severity?"),
        ("    drills", "drills", "line 12: `drills` is not a known key; it belongs under a route"),
        ("warning", "warnign", "line 10: min_severity: `warnign` is not known; did you mean warning?"),
        ("google_chat", "fax", "line 6: sink: `fax` is not known; expected one of: webhook, slack"),
        ("[upgrade_notice]", "[rivers]", "did you mean river?"),
        (
            "products: [upgrade_notice]",
            "hazards: [rain]",
            "line 9: hazards: `rain` is not known; did you mean",
        ),
        ("true", "maybe", "line 12: drills"),
        (
            "language: en",
            "Areas: 東京都",
            "line 11: routes: `Areas` is given twice; remove this one or that on line 8",
        ),
        ("true\n", "true\n  - name: 本部\n", "line 13: name: the route on line 5 is also called 本部"),
        ("${HOOK}", "${HOOKS}", "line 7: url: the environment variable HOOKS is not set; did you mean HOOK?"),
        ("${HOOK}", "$HOOK", "write ${NAME}"),
        ("${HOOK}", "!env HOOK", "line 7: url: a value that begins with ! must be quoted"),
        ("${HOOK}", "http://[x", "line 7: url: is not a valid address"),
        ("    url: ${HOOK}\n", "", "line 5: routes: a google_chat route needs `url`"),
        ("    sink: google_chat\n", "", "needs a `sink`"),
        ("google_chat", "line", "a line route needs `token`"),
        ("language: en", f"secret: {SECRET}", "line 11: secret: a google_chat route does not use it"),
        (AREAS, "[]", "line 8: areas: is empty"),
        (AREAS, "", "line 8: areas: is empty"),
        (AREAS, "[{label: x}]", "a label needs its area"),
        (AREAS, "[福井県", "(in what begins on line 8)"),
        ("本部", "a*", "line 5: name: must be one line"),
        ("language: en", "near: [139.8, 35]", "latitude comes first"),
        ("language: en", "near: [35]", "[latitude, longitude]"),
        ("language: en", "near: [nan, 135]", "not a number of degrees"),
        ("language: en", "mention: {emergency: @all}", "line 11: not valid YAML"),
        ("language: en", "mention: here", "a mention for each severity"),
        ("30", "soon", "line 3: poll_interval: `soon` is not a duration"),
        ("30", "0", "more than zero"),
        ("30", "9.5", "at least 10 s for JMA's own host"),
        ("poll_interval: 30", "poll_interval:30", "line 2: jma: expected `key: value` pairs"),
        ("jma:", "a: 1\n---\njma:", "a second document"),
        ("30", "[" * 50 + "]" * 50, "nested too deeply"),
        ("30", "3\x000", "save the file as UTF-8"),
    ],
)
def test_a_mistake_is_reported_with_its_line_and_what_to_do(old, new, message):
    with pytest.raises(ConfigError, match=r"^k\.yaml: line \d+: ") as raised:
        load(CLEAN.replace(old, new))
    assert message in str(raised.value)


@pytest.mark.parametrize(
    "line",
    [f"url:{URL}", f"url: [{URL}", f"{URL}: x", f"sink: {URL}", "sink: ${HOOK}", "products: ${HOOK}",
     f"areas: {URL}", f"sink: {SECRET}", "sink: webhook\n    url: T0PSECRET",
     f"sink: webhook\n    url: {URL}\n    secret: whsec_T0PSECRET!"],
)  # fmt: skip
def test_no_error_repeats_a_secret(line):
    with pytest.raises(ConfigError) as raised:
        load_route("name: a", line)
    assert "t0psecret" not in str(raised.value).lower()
    assert SECRET not in str(raised.value)


def test_an_empty_variable_cannot_widen_a_route_to_all_japan(environment):
    environment(AREAS=" ")
    with pytest.raises(ConfigError, match="AREAS is empty"):
        load_route("areas: ${AREAS}")


def test_variables_are_text_and_never_yaml(environment):
    environment(OLD=SECRET, TRICKY="a: [b # ${HOOK}")
    route = load_route(
        "sink: webhook",
        "url: ${HOOK}?x=${UNSET:-1}",
        "secret: [${OLD}, whsec_YWJj]  # ${NOT_READ}",
        "headers: {X-A: ${TRICKY}, X-B: '$${HOOK}'}",
        "content_type: CloudEvents",
    )
    assert (route.url, route.secrets, route.content_type) == (
        f"{URL}?x=1",
        (SECRET, "whsec_YWJj"),
        "cloudevents",
    )
    assert route.headers == (("X-A", "a: [b # ${HOOK}"), ("X-B", "${HOOK}"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("secret: [YWJj, YWJj, YWJj]", "or two during a rotation"),
        ("secret: whsec_", "whsec_ and base64"),
        ('headers: {X-A: "a\\nb"}', "line breaks"),
        ("headers: {Webhook-Id: a}", "keiho sets Webhook-Id itself"),
        ("headers: {a b: c}", "not a header's name"),
    ],
)
def test_a_webhook_that_could_not_be_sent_is_refused(line, message):
    with pytest.raises(ConfigError, match=message):
        load_route("sink: webhook", "url: ${HOOK}", line)


def test_labels_points_and_mentions():
    route = load_route(
        "sink: line",
        "token: t",
        "to: C1",
        "areas: [東京都, {area: 福井市、坂井市, label: 'Queues, north'}]",
        "near: [[35, 139.5], [-1.5, 185]]",
        "mention: {特別警報: <!channel>, urgent: '@all'}",
    )
    assert route.areas == (
        RouteArea("東京都"),
        RouteArea("福井市", "Queues, north"),
        RouteArea("坂井市", "Queues, north"),
    )
    assert route.near == ((35, 139.5), (-1.5, -175))
    assert route.mention == ((Severity.URGENT, "@all"), (Severity.EMERGENCY, "<!channel>"))
    assert load_route("near: 35、139.5").near == load_route("near: [35, 139.5]").near == ((35, 139.5),)


def test_routes_can_share_keys_through_an_anchor():
    first, second = load("routes:\n- &a {name: a, areas: 東京都, language: en}\n- {<<: *a, name: b}").routes
    assert second == dataclasses.replace(first, name="b")


def test_an_unnamed_route_keeps_its_name_when_others_come_and_go():
    one, two = (f"- {{sink: slack, url: '{URL}{n}'}}\n" for n in (1, 2))
    names = [route.name for route in load(f"routes:\n{one}{two}{two}- sink: stdout").routes]
    assert load(f"routes:\n{two}").routes[0].name == names[1]
    assert names[2:] == [f"{names[1]}-2", "stdout"]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("0.25", 0.25), ("90s", 90), ("5m", 300), ("24H", 86400), ("1h 30m", 5400), ("５分", 300)],
)
def test_durations(text, seconds):
    assert load(f"delivery: {{retry_for: {text}}}").delivery.retry_for == seconds


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("off", None),
        ("9000", ("127.0.0.1", 9000)),
        ("0.0.0.0:0", ("0.0.0.0", 0)),
        ("'[::1]:80'", ("::1", 80)),
    ],
)
def test_listening_addresses(text, address):
    assert load(f"http:\n  listen: {text}").http.listen == address


def test_a_stand_in_may_be_polled_faster_than_jma():
    jma = load("jma: {feed_url: 'http://127.0.0.1:9/feed', poll_interval: 0.1}").jma
    assert (jma.feed_url, jma.poll_interval) == ("http://127.0.0.1:9/feed/", 0.1)


def test_a_relative_data_dir_is_beside_the_file(tmp_path):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/k.yaml").write_text("data_dir: state")
    assert load_settings(Path("etc/k.yaml")).data_dir == tmp_path / "etc/state"


def test_keiho_yaml_is_used_if_it_is_there_and_a_named_file_must_be():
    assert load_settings(None) == Settings()
    Path("keiho.yaml").write_text("log: {level: debug}")
    assert load_settings(None).log.level == "debug"
    with pytest.raises(ConfigError, match=r"cannot read other\.yaml: No such file"):
        load_settings(Path("other.yaml"))


def test_flags_add_routes_beside_the_files():
    routes = load(CLEAN, areas=["福井市、坂井市", "東京都"], slack=URL, webhook=URL).routes
    assert [(route.name, len(route.areas)) for route in routes] == [("本部", 2), ("slack", 3), ("webhook", 3)]
    (terminal,) = load_settings(None, areas=["福井市"]).routes
    assert (terminal.name, terminal.sink, terminal.areas) == (
        "terminal",
        SinkName.STDOUT,
        (RouteArea("福井市"),),
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"areas": ["福井市"]}, "--area: applies to --slack and --webhook"),
        ({"slack": URL}, "the file has one too"),
        ({"webhook": ""}, "--webhook: is empty"),
        ({"webhook": "hooks"}, "--webhook: must begin with http"),
    ],
)
def test_a_flag_is_never_silently_ignored(flags, message):
    with pytest.raises(ConfigError, match=message):
        load(CLEAN.replace("本部", "slack"), **flags)


def test_a_container_runs_on_variables_alone(environment, tmp_path):
    environment(
        KEIHO_AREAS="福井県,東京都", KEIHO_SLACK_URL="", KEIHO_WEBHOOK_URL=URL, KEIHO_WEBHOOK_SECRET=SECRET,
        KEIHO_LANGUAGE="en", KEIHO_MIN_SEVERITY="注意報", KEIHO_DATA_DIR="state", KEIHO_LISTEN="off",
        KEIHO_REDIS_URL="redis://127.0.0.1:9/0", KEIHO_HTTP_TOKEN="t", KEIHO_FEED_URL=f"{URL}/",
        KEIHO_AREAS_URL=URL, KEIHO_POLL_INTERVAL="1", KEIHO_LOG_FORMAT="JSON",
    )  # fmt: skip
    from_variables = load_settings(None)
    for name in [name for name in os.environ if name.startswith("KEIHO_")]:
        environment(**{name: ""})
    assert from_variables == load(f"""
        data_dir: {tmp_path}/state
        redis: {{url: "redis://127.0.0.1:9/0"}}
        jma: {{feed_url: "{URL}", areas_url: "{URL}", poll_interval: 1}}
        http: {{listen: off, token: t}}
        log: {{format: json}}
        routes: {{name: webhook, sink: webhook, url: "{URL}", secret: {SECRET}, areas: [福井県, 東京都],
                 language: en, min_severity: advisory}}
    """)


def test_the_file_wins_over_a_variable_and_a_bad_variable_is_named(environment):
    environment(KEIHO_POLL_INTERVAL="often")
    assert load(CLEAN).jma.poll_interval == 30
    with pytest.raises(ConfigError, match=r"^KEIHO_POLL_INTERVAL: `often` is not a duration"):
        load("")


def test_a_variable_that_the_file_reads_adds_no_second_route(environment):
    environment(KEIHO_SLACK_URL=URL)
    assert len(load(CLEAN.replace("HOOK", "KEIHO_SLACK_URL")).routes) == 1


def test_any_damage_to_a_file_gives_settings_or_a_config_error():
    pieces = st.sampled_from(
        [*"[]{}:,-#&*!|>'\"\n\t\\?%@ 、\x85\u2028", "${", "<<: ", "\\ud800", "&a ", "*a"]
    )

    @settings(derandomize=True, database=None, deadline=None, max_examples=150)
    @given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 8), pieces), min_size=1, max_size=3))
    def damage(edits):
        text = CLEAN
        for start, length, piece in edits:
            text = text[:start] + piece + text[start + length :]
        try:
            assert Router(load(text).routes, TABLE).scopes
        except ConfigError as error:
            assert "line " in str(error)

    damage()


def test_the_example_is_valid_and_shows_the_true_defaults(environment):
    environment(SLACK_WEBHOOK_URL=URL, KEIHO_SECRET=SECRET)
    example = load_settings(ROOT / "config/keiho.example.yaml")
    assert Router(example.routes, TABLE).doubts == []
    assert example == Settings(data_dir=example.data_dir, routes=example.routes)


def test_every_key_can_be_set_and_is_documented():
    manual = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
    names = [*ROUTE_KEYS, *VARIABLES.values(), *Product]
    for section, (kind, readers) in SECTIONS.items():
        assert set(readers) == {field.name for field in dataclasses.fields(kind)}
        names += [f"{section}.{key}" for key in readers]
    assert set(names) - set(re.findall(r"`([\w.]+)`", manual)) == set()
