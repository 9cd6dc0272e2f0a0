import ast
import re
from string import Formatter

import pytest

from consumer.i18n import catalogue, joined, recognised, tr
from consumer.i18n.locale import wants_japanese
from tests.support.texts import calls, literals, marked, own_translations, section

SHOWN = re.compile(r"(ConfigError|SitesError|FormatError|BusyError|BackupError|complain|(?<!log)\.error)$")


def placeholders(template):
    return set(re.findall(r"(?<![${])\{(\w+)(?:[!:][^ {}]+)?\}", template))


def test_every_text_has_a_translation_and_every_translation_a_text():
    texts = {text: where for text, where, _ in marked()}
    assert {text: where for text, where in texts.items() if text not in catalogue()} == {}
    assert own_translations() - texts.keys() == set()


def test_a_translation_has_the_placeholders_of_its_text():
    own = own_translations()
    for text, japanese in catalogue().items():
        # A recognised text may leave out what would stay English.
        optional = set() if text in own else placeholders(text)
        assert placeholders(text) == placeholders(japanese) | optional, text
    for text, where, values in marked():
        for template in (text, catalogue().get(text, text)):
            fields = {field[1] for field in Formatter().parse(template)} if values else placeholders(template)
            assert fields - {None} == values, where


def test_no_error_and_nothing_that_a_command_prints_is_left_unmarked():
    def words(node):
        if isinstance(node, ast.Constant):
            return isinstance(node.value, str) and bool(re.search("[a-z]{2} [a-z]{2}", node.value))
        parts = () if isinstance(node, ast.Call | ast.Subscript) else ast.iter_child_nodes(node)
        return any(map(words, parts))

    unmarked = [
        where
        for where, function, call in calls()
        if SHOWN.search(function) or function == "tr" or (function in ("print", "local") and "/cli/" in where)
        if any(map(words, [*call.args[function == "tr" :], *call.keywords]))
    ]
    assert not unmarked, "\n".join(unmarked)


def test_the_daemon_still_words_its_faults_as_the_catalogue_expects():
    pieces = {
        piece.strip(" .(") for text in section("outside_daemon") for piece in re.split(r"\{\w+\}", text)
    }
    assert {piece for piece in pieces if piece not in literals()} == set()


def test_a_text_is_english_until_asked_and_takes_its_parts_along():
    cause = ValueError(recognised("Permission denied"))
    text = joined(
        [tr("line {number}", number=3), tr("cannot write {file}: {cause}", file="never", cause=cause)], ": "
    )
    assert text == "line 3: cannot write never: Permission denied"
    assert text.japanese() == "3行目: never に書き込めません：アクセス権がありません"


def test_finished_english_is_recognised_with_what_is_nested_in_it():
    stored = "Route a keeps failing: cannot connect: connection refused. Its events wait and are tried again."
    assert (
        recognised(stored)
        .japanese()
        .startswith("通知先「a」への送信に失敗し続けています（接続できません：接続を拒否")
    )
    assert recognised("HTTP 400: {x}, row b").japanese() == "HTTP 400: {x}, row b"


@pytest.mark.parametrize(
    ("variables", "japanese"),
    [
        ("LANG=ja_JP.UTF-8", True),
        ("LANG=ja", True),
        ("LANG=en_US.UTF-8 LC_MESSAGES=ja_JP.eucJP", True),
        ("LANG=ja_JP.UTF-8 LC_MESSAGES=ja_JP LC_ALL=en_US", False),
        ("LANG=ja_JP.UTF-8 LC_ALL=", True),
        ("LANG=jam_JM", False),
        ("LANG=en_US.UTF-8 LANGUAGE=fr:ja:en", True),
        ("LANG=ja_JP.UTF-8 LANGUAGE=en:ja", False),
        ("LC_ALL=C LANGUAGE=ja", False),
        ("LC_ALL=C KEIHO_LANGUAGE=ja", True),
        ("LC_ALL=ja_JP.UTF-8 KEIHO_LANGUAGE=en", False),
    ],
)
def test_the_language_follows_the_locale_unless_keiho_is_told(monkeypatch, variables, japanese):
    for name in ("LANG", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "KEIHO_LANGUAGE"):
        monkeypatch.delenv(name, raising=False)
    for variable in variables.split():
        monkeypatch.setenv(*variable.split("="))
    assert wants_japanese.__wrapped__() is japanese
