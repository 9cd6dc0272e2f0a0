"""Says what a route watches, so that "nothing" is never taken for more than it means."""

from consumer.routing.router import Scope
from consumer.settings.model import default_products
from consumer.situation import is_known, unknown_sites
from consumer.wording.voice import Voice, clean
from handlers.model import Severity
from handlers.registry import hazard_name, products, traits
from handlers.traits import Threshold

_THRESHOLDS = {
    Severity.NOTICE: ("すべての情報", "all levels"),
    Severity.ADVISORY: ("注意報以上", "advisories and above"),
    Severity.WARNING: ("警報以上", "warnings and above"),
    Severity.URGENT: ("危険警報以上", "urgent warnings and above"),
    Severity.EMERGENCY: ("特別警報のみ", "emergency warnings only"),
}


def areas(scope: Scope, voice: Voice, room: int) -> str:
    places = (
        (area.label, voice.say(found.japanese, found.english)) for area, found in scope.areas if found.targets
    )
    sites = {(label, place): voice.aside(label, place) for label, place in places if label}
    labelled = {place for _, place in sites}
    names = [*sites.values(), *(name for name in scope.names(voice.language) if name not in labelled)]
    if not names:
        return voice.say("なし", "nowhere") if scope.areas else voice.say("全国", "all Japan")
    return _some(names, voice, room)


def _some(names: list[str], voice: Voice, room: int) -> str:
    shown = min(len(names), room // 2)
    while shown > 1 and len(voice.join(names[:shown])) > room:
        shown -= 1
    rest = len(names) - shown
    more = voice.say(f" ほか{rest}か所", f" and {rest} more") if rest else ""
    return clean(voice.join(names[:shown]), room) + more


def threshold(scope: Scope, voice: Voice, room: int = 160) -> str:
    """The route's threshold, the products and hazards that it is limited to, and any exceptions."""
    route = scope.route
    limits = []
    if not route.products >= default_products():
        limits += [
            voice.say(t.japanese, t.english) for t in products().values() if t.product in route.products
        ]
    limits += [voice.say(*hazard_name(hazard)) for hazard in sorted(route.hazards or ())]
    own = [
        *(
            (voice.say(traits(p).japanese, traits(p).english), least)
            for p, least in route.thresholds.products
        ),
        *((voice.say(*hazard_name(hazard)), least) for hazard, least in route.thresholds.hazards),
    ]
    usual, only = voice.say(*_THRESHOLDS[route.min_severity]), clean(voice.join(limits), room)
    exceptions = clean(voice.join(_exception(name, least, voice) for name, least in own), room)
    usual = voice.say(f"{only}の{usual}", f"{usual}: {only}") if only else usual
    return voice.say(f"{usual}。ただし{exceptions}", f"{usual}; but {exceptions}") if exceptions else usual


def _exception(name: str, least: Threshold, voice: Voice) -> str:
    usual = voice.say(*_THRESHOLDS[least.severity])
    level = voice.say(f"{least.written}以上", f"{least.written} and above")
    return voice.say("{}は{}", "for {} {}").format(name, usual if least.written.isascii() else level)


def coverage(scope: Scope, voice: Voice) -> str:
    watched = f"{areas(scope, voice, 160)}{voice.say('／', '; ')}{threshold(scope, voice)}"
    if unknown := _some(unknown_sites(scope), voice, 80):
        watched += voice.say(
            f"（場所が分からず確認できません：{unknown}）", f" (cannot tell for {unknown}: place unknown)"
        )
    return voice.pair(voice.say("通知の対象", "Watching"), watched)


def quiet(scope: Scope, voice: Voice, *, sure: bool, calm: bool) -> str:
    """The title of an empty snapshot. `sure` is of the known places, and `calm` of the present."""
    unknown = _some(unknown_sites(scope), voice, 30)
    where, level = areas(scope, voice, 24 if unknown else 40), threshold(scope, voice, 24)
    if scope.route.thresholds.products or scope.route.thresholds.hazards or len(level) > 50:
        level = voice.say("下記", "see below")
    if unknown and not any(is_known(found.targets) for _, found in scope.areas):
        where, sure = unknown, False
    if not sure:
        return voice.say(
            f"❓ {where}：発表状況を確認できていません", f"❓ Cannot tell what is in force in {where}"
        )
    if unknown:
        return voice.say(
            f"❓ {unknown}：場所が分からず確認できていません ／ ほかに通知対象の発表はありません",
            f"❓ Cannot tell for {unknown}: place unknown / Nothing watched is in force in the rest",
        )
    return ("⚪ " if calm else "") + voice.say(
        f"{where}：通知対象（{level}）の発表はありません", f"Nothing watched ({level}) is in force in {where}"
    )
