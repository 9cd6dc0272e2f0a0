"""Says in plain words that keiho itself is at fault, or has recovered."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from consumer.events import ChangeEvent, Event, HealthData
from consumer.wording.fitting import Forms
from consumer.wording.groups import kind_of
from consumer.wording.view import COLOURS, GREY, Section
from consumer.wording.voice import Voice, clean
from handlers.model import Severity, rank

STILL_PUSHED = "Alerts still flow through DMDATA.JP"
"""What the check `jma` says while the socket is up."""
FEEDS_PACE = "now come at the feed's pace"
"""What the check `dmdata` says while the feeds can be read."""
ROUTE_GONE = "route_gone"
_MOST_SECTIONS = 4
_MOST_ALERTS = 5
_ROUTE = "route"
# By check: what a failure means, and what a recovery does. {} is what follows the check's colon.
_CHECKS = {
    "jma": (("気象庁に接続できません", "JMA cannot be reached"), ("気象庁への接続", "JMA can be reached")),
    "feed": (
        ("気象庁の情報が更新されていません", "JMA's feed is stale"),
        ("気象庁の情報の更新", "JMA's feed"),
    ),
    "feed_missing": (
        ("気象庁の情報の一部を取得できません", "one of JMA's feeds cannot be read"),
        ("気象庁の情報の取得", "all of JMA's feeds"),
    ),
    "feed_cache": (
        ("気象庁の情報が古いまま届いています", "a cache keeps serving an old feed"),
        ("気象庁の最新情報の取得", "fresh feeds"),
    ),
    "feed_gap": (
        ("一部の時間帯の情報を取得できていません", "some of JMA's telegrams are missing"),
        ("欠けていた情報の取得", "the missing telegrams were read"),
    ),
    "dmdata": (
        ("DMDATA.JP からの即時配信に支障があります", "DMDATA.JP is not pushing every telegram"),
        ("DMDATA.JP からの即時配信", "DMDATA.JP"),
    ),
    "clock": (("時刻が気象庁と合っていません", "its time and JMA's disagree"), ("時刻のずれ", "the time")),
    "new_type": (
        ("未対応の電文 {} が配信されています", "JMA sends an unknown type of telegram, {}"),
        ("未対応の電文 {} のお知らせを終了", "the notice about {} is closed"),
    ),
    "internal": (("内部で障害が起きています", "a fault in its own code"), ("内部の障害", "its own code")),
    "summary": (
        ("全国の警報の一覧が届いていません", "no national summary is arriving"),
        ("全国の警報の一覧の受信", "national summaries"),
    ),
    "downloads": (
        ("取得量の上限に達し、予測情報などを休止中", "download limit reached, forecasts paused"),
        ("予測情報などの取得", "downloads"),
    ),
    "store": (("データを保存できません", "its store is not working"), ("データの保存", "its store")),
    "store_rollback": (
        ("保存データの一部が失われ、取り直しています", "its store lost data, which is being fetched again"),
        ("保存データの取り直し", "the lost data was fetched again"),
    ),
    "sites": (
        ("拠点一覧に通知できない行があります", "some sites in its list are not served as written"),
        ("拠点一覧", "the list of sites"),
    ),
    "reload": (
        ("設定を読み込み直せません", "its configuration could not be reloaded"),
        ("設定の再読み込み", "reloading"),
    ),
    "mqtt": (
        ("MQTT に現在の状態を送れません", "the state cannot be shown on MQTT"),
        ("MQTT への状態の送信", "MQTT"),
    ),
    "dead_letters": (
        ("届かなかった通知を破棄しました", "undelivered alerts were dropped"),
        ("届かなかった通知の保管", "undelivered alerts are kept"),
    ),
    "telegram": (
        ("電文 {} を正しく読めません", "a {} telegram could not be fully read"),
        ("電文 {} の読み取り", "{} telegrams"),
    ),
    "routes": (
        ("サーバー間で通知先の設定が違います", "its replicas have different routes"),
        ("通知先の設定の食い違い", "its replicas' routes"),
    ),
    "routes_failing": (
        ("多くの通知先に届いていません", "many routes are not being delivered to"),
        ("多くの通知先", "most routes"),
    ),
    "recipients": (
        ("通知先「{}」の一部のアドレスに届いていません", "some addresses of route {} get no mail"),
        ("通知先「{}」のアドレス", "the addresses of route {}"),
    ),
    _ROUTE: (
        ("通知先「{}」に届いていません", "route {} is not being delivered to"),
        ("通知先「{}」", "route {}"),
    ),
}


def sections(reports: Sequence[HealthData], voice: Voice) -> list[Section]:
    """Each check as it now stands, the faults first."""
    latest = sorted({report.check: report for report in reports}.values(), key=lambda report: report.ok)
    failures = {report.check: report for report in reports if not report.ok}
    found = [_section(report, failures.get(report.check), voice) for report in latest]
    if len(found) <= _MOST_SECTIONS:
        return found
    rest = found[_MOST_SECTIONS - 1 :]
    heading = voice.say(f"ほか{len(rest)}件の異常・復旧", f"{len(rest)} more faults and recoveries")
    names = clean(voice.join(section.heading for section in rest), 300)
    return [*found[: _MOST_SECTIONS - 1], replace(rest[0], heading=heading, lines=(names,))]


def alerts_in(events: Iterable[Event]) -> str:
    """Names the gravest alerts among events that were not delivered."""
    found: dict[str, int] = {}
    for event in events:
        if isinstance(event, ChangeEvent):
            for change in event.data.changes:
                name = f"{kind_of(change).name} {change.area.name}"
                found[name if change.after else f"{name} 解除"] = rank(change.after)
    names = sorted(found, key=found.__getitem__, reverse=True)
    return "、".join(names[:_MOST_ALERTS]) + (
        f" (+{len(names) - _MOST_ALERTS})" if names[_MOST_ALERTS:] else ""
    )


def forms(section: Section) -> Forms:
    return Forms(iter((section, replace(section, lines=()))))


def notes(reports: Sequence[HealthData], voice: Voice) -> Iterator[str]:
    failing = [check for check, ok in {report.check: report.ok for report in reports}.items() if not ok]
    said = {report.check: report.message for report in reports}
    if failing == ["dmdata"] and FEEDS_PACE in said["dmdata"]:
        yield voice.say(
            "警報は気象庁のフィードから引き続き届きますが、発表から1〜3分かかります。",
            "Alerts still come from JMA's feed, one to three minutes after they are issued.",
        )
    elif failing == ["jma"] and STILL_PUSHED in said["jma"]:
        yield voice.say(
            "契約している区分の警報は DMDATA.JP から引き続き届きます。"
            "それ以外は気象庁のページで確認してください。",
            "Alerts under contract still come from DMDATA.JP. For the others, check JMA's page yourself.",
        )
    elif failing and all(check.startswith("recipients:") for check in failing):
        yield voice.say("ほかのアドレスには届いています。", "The other addresses still get their alerts.")
    elif "reload" in failing and set(failing) <= {"reload", "sites"}:
        yield voice.say(
            "変更前の設定で通知を続けています。`keiho check` で原因を確認してください。",
            "Alerts go on with the old configuration. `keiho check` names the cause.",
        )
    elif failing == ["sites"]:
        yield voice.say(
            "その行の拠点には警報が届かないおそれがあります。`keiho check` で原因を確認してください。",
            "Those sites may get no alerts. `keiho check` names each row and its cause.",
        )
    elif any(check.partition(":")[0] not in (_ROUTE, "mqtt") for check in failing):
        yield voice.say(
            "通知の仕組みの異常です。復旧までは警報が遅れたり届かなかったりするおそれがあります。"
            "気象庁のページで直接確認してください。",
            "Until the alert system recovers, warnings may be late or missing. Check JMA's page yourself.",
        )
    elif failing:
        yield voice.say(
            "その通知先には、警報が届いていません。", "People who rely on that route are getting no alerts."
        )


def _section(report: HealthData, failure: HealthData | None, voice: Voice) -> Section:
    name, _, detail = report.check.partition(":")
    if report.code == ROUTE_GONE:
        heading = voice.say(
            f"通知先「{detail}」は設定からなくなりました", f"Route {detail} is no longer configured"
        )
        return Section("🔧", clean(heading, 100), (clean(report.message, 400),), GREY, essential=False)
    subject = voice.say(*_CHECKS[name][report.ok]).format(detail) if name in _CHECKS else report.check
    state = (
        voice.say("keiho 復旧", "keiho recovered") if report.ok else voice.say("keiho 異常", "keiho fault")
    )
    lines = [report.message]
    if report.ok and failure:
        lines.append(voice.pair(voice.say("この間の異常", "The fault was"), failure.message))
    return Section(
        mark="🆗" if report.ok else "🔧",
        heading=clean(voice.pair(state, subject), 100),
        lines=tuple(clean(line, 400) for line in lines if line),
        colour=GREY if report.ok else COLOURS[Severity.ADVISORY],
        essential=not report.ok,
    )
