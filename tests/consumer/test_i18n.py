import ast
import re
from string import Formatter

import pytest

from consumer.i18n import joined, plural, recognised, tr, translated
from consumer.i18n.catalogue import Catalogue, phrase, read_entries
from consumer.i18n.locale import user_language
from tests.support.texts import (
    CATALOGUES,
    RECOGNISED,
    ROOT,
    calls,
    is_complete,
    marked,
    nodes,
    opened,
)

each_catalogue = pytest.mark.parametrize("path", CATALOGUES, ids=lambda path: path.stem)
SHOWN = re.compile(
    r"((Config|Sites|Format|Busy|Backup|AreaTable|Fetch|Forbidden|Unreadable|Dmdata|TryAgain|Rejected|Refused"
    r"|TooLarge|Throttled|NotConnected|HungUp)Error|Finding|Report|\.report|complain|(?<!log)\.error)$"
)


def placeholders(template):
    return set(re.findall(r"(?<![${])\{(\w+)(?:[!:][^ {}]+)?\}", template))


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def entries(path):
    return [message for message in opened(path) if message.id and all(forms(message.string))]


@each_catalogue
def test_every_text_has_a_translation_and_every_translation_a_text(path):
    used = {(text.context, text.id) for text in marked()}
    own = {(m.context, m.id) for m in entries(path) if m.context not in RECOGNISED and not m.fuzzy}
    assert own - used == set(), "unused: run `python -m tests.support.texts`"
    if is_complete(path):
        assert used - own == set(), "missing: run `python -m tests.support.texts`, and translate them"


@each_catalogue
def test_a_translation_has_the_holes_of_its_text(path):
    for message in entries(path):
        holes = placeholders(forms(message.id)[-1])
        # A recognised text may leave out what would stay English, and any text its English `detail`.
        optional = holes if message.context in RECOGNISED else holes & {"detail"}
        for form in forms(message.string):
            assert placeholders(form) | optional == holes, message.id
            if holes and not optional:
                assert {field[1] for field in Formatter().parse(form)} - {None} == holes, message.id


def test_a_text_is_given_a_value_for_each_hole():
    for text in marked():
        if text.values is not None:
            assert placeholders(text.id) == text.values, text


@each_catalogue
def test_keiho_reads_a_catalogue_as_babel_does(path):
    expected = {
        (plural if m.pluralizable else phrase)(*forms(m.id), context=m.context or ""): forms(m.string)
        for m in entries(path)
        if not m.fuzzy
    }
    assert {key: found for key, found in read_entries(path.read_text("utf-8")) if key} == expected


def test_a_new_language_is_a_file_with_its_plural_rule_and_fallback():
    polish = Catalogue(
        "pl",
        r"""
#, fuzzy
msgid ""
msgstr ""
"Plural-Forms: nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && "
"(n%100<10 || n%100>=20) ? 1 : 2);\n"
"X-Fallback: ja\n"

msgid "{count} river"
msgid_plural "{count} rivers"
msgstr[0] "{count} rzeka"
msgstr[1] "{count} rzeki"
msgstr[2] ""
"{count} \"rzek\""

#, fuzzy, python-brace-format
#| msgid "Monday"
msgid "Mon"
msgstr "zgadnięte"

msgid "Tue"
msgstr ""

msgid "line {number}"
msgstr "wiersz {numer}"

#~ msgid "Wed"
#~ msgstr "stare"
""",
    )
    rivers = plural("{count} river", "{count} rivers")
    assert [polish.say(rivers, count=n) for n in (1, 22, 12)] == ["1 rzeka", "22 rzeki", '12 "rzek"']
    assert [polish.say(day) for day in ("Mon", "Tue", "Wed")] == ["月", "火", "水"]
    assert polish.say("line {number}", number=3) == "line 3"


def test_no_japanese_sentence_is_left_in_the_source():
    """Names, the words of a configuration and the telegrams of the demo have no place in a catalogue."""
    sentence = re.compile("です|ます|ません|ください|でした|ました|[一-鿿][はがをにの][一-鿿{]")
    telegrams = ("consumer/demo/storm.py", "consumer/demo/scenarios.py")
    found = [
        (path, node.value)
        for path, node in nodes()
        if isinstance(node, ast.Constant) and path not in telegrams and sentence.search(str(node.value))
    ]
    scripts = [
        path.name for path in ROOT.glob("consumer/**/*.js") if sentence.search(path.read_text("utf-8"))
    ]
    assert (found, scripts) == ([], [])


def test_code_that_only_writes_holds_no_japanese_word():
    """The others parse Japanese, or have the rules for reading it aloud."""
    others = re.compile(r"consumer/(areas|settings|routing|demo|i18n|cli/(demo|drill|interview)|.*speech)")
    found = [
        (path, node.value)
        for path, node in nodes()
        if isinstance(node, ast.Constant) and not others.match(path)
        if re.search("[ぁ-んァ-ン一-鿿]", str(node.value)) and not re.search("[A-Za-z]{3}", str(node.value))
    ]
    assert found == []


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


def test_no_error_is_passed_on_as_plain_english():
    """`str(error)` loses the code and the translations, which `text_of(error)` keeps."""
    lossy = [
        where
        for where, function, call in calls()
        if SHOWN.search(function.rstrip(")")) and any(ast.unparse(a) == "str(error)" for a in call.args)
    ]
    assert lossy == []


def test_a_text_is_english_until_asked_and_takes_its_parts_along():
    cause = ValueError(recognised("Permission denied"))
    text = joined(
        [tr("line {number}", number=3), tr("cannot write {file}: {cause}", file="never", cause=cause)], ": "
    )
    assert text == "line 3: cannot write never: Permission denied"
    assert text.into("ja") == "3行目: never に書き込めません：アクセス権がありません"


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
    assert user_language.__wrapped__() == ("ja" if japanese else "en")


@pytest.mark.parametrize("english", ["timed out", "Operation timed out", "connection timed out"])
def test_each_way_in_which_a_library_words_a_timeout_is_translated(english):
    assert translated(recognised(english), "ja") == "時間内に応答がありません"
