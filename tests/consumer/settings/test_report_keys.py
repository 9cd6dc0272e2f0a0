from datetime import datetime, time

import pytest

from consumer.i18n import translated
from consumer.reports.schedule import is_due
from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError, Rule, RuleTime

WORDS = 'at: "06:00", in_force: 待機, clear: 登校'
THEN = 'then: [{at: "10:00", in_force: 休業, clear: 午後}]'


def report(folder, keys, route=""):
    (path := folder / "keiho.yaml").write_text(
        f"routes: [{{sink: stdout, {route} reports: [{{{keys}}}]}}]", "utf-8"
    )
    return load_settings(path).routes[0].reports[0]


def test_a_list_of_schools_fills_in_its_columns_and_leaves_the_time(tmp_path):
    (tmp_path / "schools.csv").write_text("名称,住所,判断\n一中,福井県福井市,07:00\n", "utf-8")
    keys = f'at: "{{判断}}", since: 5時, in_force: 待機, clear: 登校, {THEN}, '
    keys += 'on_lifting: {after: 2時間, say: "{time} から"}'
    times = RuleTime(time(7), "待機", "登校", time(5)), RuleTime(time(10), "休業", "午後")
    assert report(tmp_path, keys, "sites: {file: schools.csv, per: 名称},").rule == Rule(
        times, "{time} から", 7200
    )


def test_a_range_without_years_holds_every_year_and_over_new_year(tmp_path):
    plain = report(tmp_path, 'at: "06:00", except: [12-25..01-07, 2028/2/29, 7月21日〜8月31日]')
    days = [
        "2027-12-24",
        "2027-12-25",
        "2030-01-07",
        "2030-01-08",
        "2028-02-29",
        "2032-02-29",
        "2029-08-31",
        "2029-09-01",
    ]
    due = [day for day in days if is_due(plain, datetime.fromisoformat(f"{day}T06:00+09:00"))]
    assert due == ["2027-12-24", "2030-01-08", "2032-02-29", "2029-09-01"]


@pytest.mark.parametrize(
    ("keys", "english", "japanese"),
    [
        ('at: "06:00", in_force: 待機', "`clear` is missing", "`clear` がありません"),
        (f'{WORDS}, then: ["10:00"]', "then: `at` is missing", "`at` がありません"),
        (f"{WORDS}, {THEN.replace('10', '05')}", "then: must be later than 06:00", "06:00 より後"),
        (f'{WORDS}, since: "06:30"', "since: must be earlier than 06:00", "06:00 より前"),
        ('at: ["06:00", "07:00"], in_force: a, clear: b', "under `then`", "時刻を1つだけ"),
        (f"{WORDS}, on_lifting: {{after: 2h, say: a}}", "between two times", "2つの時刻の間"),
        (f"{WORDS}, {THEN}, on_lifting: 2h", "needs your words", "文言が必要"),
        (f"{WORDS}, only_if: clear", "expected one of: in_force", "発表中"),
        (f"{WORDS}, except: [02-30]", "`02-30` is not a date", "日付として読めません"),
        (f"{WORDS}, except: [2027-04-06..2027-03-25]", "ends before it begins", "より前"),
        (f"{WORDS}, except: [2027-03-25..04-06]", "a year at one end only", "片方にだけ"),
    ],
)
def test_a_mistake_is_named_in_both_languages(tmp_path, keys, english, japanese):
    with pytest.raises(ConfigError) as error:
        report(tmp_path, keys)
    assert english in str(error.value) and japanese in translated(error.value, "ja")
