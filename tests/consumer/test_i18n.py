import re
from string import Formatter

import pytest

from consumer.i18n import catalogue, joined, recognised, tr
from consumer.i18n.locale import wants_japanese
from tests.support.texts import marked, own_translations


def placeholders(template):
    return set(re.findall(r"(?<![${])\{(\w+)(?:[!:][^ {}]+)?\}", template))


def test_every_text_has_a_translation_and_every_translation_a_text():
    texts = {text: where for text, where, _ in marked()}
    assert {text: where for text, where in texts.items() if text not in catalogue()} == {}
    assert own_translations() - texts.keys() == set()


def test_a_translation_has_the_placeholders_of_its_text():
    assert [
        text for text, japanese in catalogue().items() if placeholders(text) != placeholders(japanese)
    ] == []
    for text, where, values in marked():
        for template in (text, catalogue().get(text, text)):
            fields = {field[1] for field in Formatter().parse(template)} if values else placeholders(template)
            assert fields - {None} == values, where


def test_a_text_is_english_until_asked_and_takes_its_parts_along():
    cause = ValueError(recognised("Permission denied"))
    text = joined(
        [tr("line {number}", number=3), tr("cannot write {file}: {cause}", file="never", cause=cause)], ": "
    )
    assert text == "line 3: cannot write never: Permission denied"
    assert text.japanese() == "3行目: never に書き込めません：アクセス権がありません"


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
