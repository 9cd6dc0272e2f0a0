"""The right instruction reaches the right reader."""

import pytest

from consumer.demo.builder.river import river
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError
from handlers.model import Area
from tests.support.areas import TABLE
from tests.support.desk import FUKUI, Desk, at, rain, warning

SAGA = Area("4120100", "佐賀市")
KASE, USHIZU = Area("890905000100", "嘉瀬川"), Area("890904000300", "牛津川")


@pytest.fixture
def desk_of(tmp_path):
    def make(*areas, **keys):
        lines = ["routes:", "  - sink: stdout", *(f"    {key}: {value}" for key, value in keys.items())]
        (path := tmp_path / "keiho.yaml").write_text("\n".join(lines), "utf-8")
        (route,) = load_settings(path).routes
        read = {key: getattr(route, key) for key in ("note", "notes", "rivers", "language")}
        return Desk(*areas, area_table=TABLE, **read)

    return make


def notes(message):
    return [line for section in message.sections if section.mark == "📝" for line in section.lines]


def flood(area, minutes=0, towns=(SAGA,)):
    return river(at(minutes), "40", area=area, municipalities=towns, prefectures=("410000",))


def test_a_hazards_notes_replace_the_routes_own(desk_of):
    desk = desk_of(
        "福井市", note="{レベル3: 避難を始める, 暴風: 雨戸を閉める, 土砂災害: {レベル4: 山側を離れる}}"
    )
    assert notes(desk.tell(rain(0, {FUKUI: "03"}))) == ["避難を始める"]
    assert notes(desk.tell(warning("VPWW58", 1, {FUKUI: "05"}))) == ["雨戸を閉める"]
    assert notes(desk.tell(warning("VPWW56", 2, {FUKUI: "09"}))) == []
    assert notes(desk.tell(warning("VPWW56", 3, {FUKUI: "49"}))) == ["山側を離れる"]
    assert sorted(notes(desk.compose([desk.snapshot()]))) == ["山側を離れる", "避難を始める", "雨戸を閉める"]


def test_a_products_note_holds_for_it_and_warning_is_still_a_severity(desk_of):
    desk = desk_of("佐賀市", note="{warning: 避難を始める, 河川: 土のうを積む}")
    assert notes(desk.tell(flood(KASE))) == ["土のうを積む"]
    assert notes(desk.tell(rain(1, {SAGA: "03"}))) == ["避難を始める"]


def test_a_key_of_a_note_that_means_nothing_is_refused(desk_of):
    with pytest.raises(ConfigError, match="is no severity, product or hazard"):
        desk_of("佐賀市", note="{大兩: 避難}")


@pytest.mark.parametrize("label", ["本館", None])
@pytest.mark.parametrize(("language", "words"), [("ja", "別の河川"), ("en", "another river")])
def test_another_river_than_the_one_named_says_so_and_brings_no_order(desk_of, label, language, words):
    desk = desk_of(("佐賀市", label), ("嘉瀬川", label), note="全員2階へ", language=language)
    other, own = desk.tell(flood(USHIZU)), desk.tell(flood(KASE, 1))
    assert words in other.title and "嘉瀬川" in other.plain() and notes(other) == []
    assert words not in own.plain() and notes(own) == ["全員2階へ"]
    snapshot = desk.compose([desk.snapshot()])
    assert [words in section.plain() for section in snapshot.sections].count(True) == 1
    assert (
        snapshot.sections[0].lines == ("全員2階へ",) and "牛津川" not in snapshot.title.partition("嘉瀬川")[0]
    )


def test_a_site_without_a_river_of_its_own_still_gets_the_order(desk_of):
    desk = desk_of(("佐賀市", "本館"), ("嘉瀬川", "本館"), ("佐賀市", "別館"), note="全員2階へ")
    message = desk.tell(flood(USHIZU))
    assert (
        notes(message) == ["全員2階へ"]
        and "本館：牛津川は、指定の河川（嘉瀬川）とは別の河川です。" in message.plain()
    )


def test_named_rivers_alone_arrive_if_the_route_asks_for_that(desk_of):
    desk = desk_of(("佐賀市", "本館"), ("嘉瀬川", "本館"), rivers="named")
    assert desk.events(flood(USHIZU)) == [] and desk.events(flood(KASE, 1), rain(2, {SAGA: "03"}))[1:]
    assert {entry.area.name for entry in desk.snapshot().data.in_force} == {"嘉瀬川", "佐賀市"}


@pytest.mark.parametrize(
    ("areas", "perhaps"), [(["佐賀市"], True), (["佐賀県"], False), (["佐賀市", "牛津川"], False)]
)
def test_a_telegram_that_names_only_prefectures_may_not_concern_a_town(desk_of, areas, perhaps):
    message = desk_of(*areas, note="全員2階へ").tell(flood(USHIZU, towns=()))
    assert ("対象外の可能性あり" in message.title) is perhaps
    assert message.sections[0].heading.startswith("対象地域にあたる場合" if perhaps else "対応メモ")


@pytest.mark.parametrize(
    ("code", "kind"), [("VPWW58", "05"), ("VPWW59", "07"), ("VPWW60", "06"), ("VPWW58", "35")]
)
@pytest.mark.parametrize("language", ["ja", "en"])
def test_every_warning_comes_with_what_to_do(code, kind, language):
    assert Desk(language=language).tell(warning(code, 0, {FUKUI: kind})).notes
