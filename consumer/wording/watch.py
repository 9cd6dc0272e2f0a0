"""Says what a route watches, so that "nothing" is never taken for more than it means."""

from consumer.i18n import phrase
from consumer.routing.router import Scope
from consumer.settings.model import Route, default_products
from consumer.situation import is_known, unknown_sites
from consumer.wording.voice import Voice, clean
from handlers import english
from handlers.model import Product, Severity
from handlers.registry import hazard_name, products, traits
from handlers.traits import Threshold
from handlers.warnings.kinds import names_from

MORE_PLACES = phrase(" and {count:,} more", context="places")
_ROOM = 160
_OR = phrase(" or ", context="between kinds of warning")
_CLASSES = {
    Severity.ADVISORY: phrase("advisory or warning"),
    Severity.WARNING: phrase("warning or emergency warning"),
    Severity.URGENT: phrase("urgent or emergency warning"),
    Severity.EMERGENCY: phrase("emergency warning"),
}
_THRESHOLDS = {
    Severity.NOTICE: phrase("all levels"),
    Severity.ADVISORY: phrase("advisories and above"),
    Severity.WARNING: phrase("warnings and above"),
    Severity.URGENT: phrase("urgent warnings and above"),
    Severity.EMERGENCY: phrase("emergency warnings only"),
}


def areas(scope: Scope, voice: Voice, room: int) -> str:
    places = (
        (area.label, voice.named(found.japanese, found.english))
        for area, found in scope.areas
        if found.targets
    )
    sites = {(label, place): voice.aside(label, place) for label, place in places if label}
    labelled = {place for _, place in sites}
    names = [
        *sites.values(),
        *(name for name in scope.names(voice.language_of_names) if name not in labelled),
    ]
    if not names:
        return voice.say("nowhere") if scope.areas else voice.say("all Japan")
    return _some(names, voice, room)


def _some(names: list[str], voice: Voice, room: int) -> str:
    shown = min(len(names), room // 2)
    while shown > 1 and len(voice.join(names[:shown])) > room:
        shown -= 1
    rest = len(names) - shown
    more = voice.say(MORE_PLACES, count=rest) if rest else ""
    return clean(voice.join(names[:shown]), room) + more


def threshold(scope: Scope, voice: Voice) -> str:
    """The route's threshold, the products and hazards that it is limited to, and any exceptions."""
    route = scope.route
    limits = []
    if not route.products >= default_products():
        limits += [
            voice.named(t.japanese, t.english) for t in products().values() if t.product in route.products
        ]
    limits += [voice.named(*hazard_name(hazard)) for hazard in sorted(route.hazards or ())]
    own = [
        *(
            (voice.named(traits(p).japanese, traits(p).english), least)
            for p, least in route.thresholds.products
        ),
        *((voice.named(*hazard_name(hazard)), least) for hazard, least in route.thresholds.hazards),
    ]
    usual, only = voice.say(_THRESHOLDS[route.min_severity]), clean(voice.join(limits), _ROOM)
    exceptions = clean(voice.join(_exception(name, least, voice) for name, least in own), _ROOM)
    usual = voice.say("{usual}: {only}", usual=usual, only=only) if only else usual
    return voice.say("{usual}; but {exceptions}", usual=usual, exceptions=exceptions) if exceptions else usual


def _exception(name: str, least: Threshold, voice: Voice) -> str:
    usual = voice.say(_THRESHOLDS[least.severity])
    level = voice.say("{written} and above", written=least.written)
    return voice.say("for {name} {level}", name=name, level=usual if least.written.isascii() else level)


def condition(scope: Scope, voice: Voice) -> str:
    """What a rule asks about, in JMA's names where those are all of it: 暴風警報・特別警報."""
    route, names = scope.route, list[str]()
    default, own = route.min_severity, {hazard: least.severity for hazard, least in route.thresholds.hazards}
    plain = route.products == {Product.WARNING} and not route.thresholds.products and default in _CLASSES
    if not plain or any(least.rank > default.rank for least in own.values()):
        return voice.say(
            "watched kind ({threshold}; no forecast or past quake)", threshold=threshold(scope, voice)
        )
    for hazard in sorted(route.hazards or own):
        kinds = names_from([hazard], own.get(hazard, default))[:1]
        names += (voice.named(kind.name, english.warning_name(kind) or kind.name) for kind in kinds)
    either = voice.say(_OR)
    if route.hazards:
        return voice.say("{names} or worse", names=either.join(names))
    return either.join((*names, voice.say(_CLASSES[default])))


def coverage(scope: Scope, voice: Voice, where: str = "") -> str:
    """`where` stands in place of the areas' names."""
    watched = voice.say(
        "{where}; {level}", where=where or areas(scope, voice, _ROOM), level=threshold(scope, voice)
    )
    if unknown := _some(unknown_sites(scope), voice, 80):
        watched += voice.say(" (cannot tell for {unknown}: place unknown)", unknown=unknown)
    return voice.pair(voice.say("Watching"), watched)


def quiet(scope: Scope, voice: Voice, *, sure: bool, calm: bool, where: str = "") -> str:
    """The title of an empty snapshot. `sure` is of the known places, and `calm` of the present."""
    unknown = _some(unknown_sites(scope), voice, 30)
    where = where or areas(scope, voice, 24 if unknown else 40)
    if unknown and not any(is_known(found.targets) for _, found in scope.areas):
        where, sure = unknown, False
    if not sure:
        return voice.say("❓ Cannot tell what is in force in {where}", where=where)
    if unknown:
        return voice.say(
            "❓ Cannot tell for {unknown}: place unknown / Nothing watched is in force in the rest",
            unknown=unknown,
        )
    return ("⚪ " if calm else "") + _none_in_force(scope.route, voice, where)


def _none_in_force(route: Route, voice: Voice, where: str) -> str:
    """Names the warnings that are not in force, where that is all that the route watches."""
    least, say = route.min_severity, voice.say
    if route.thresholds.products or route.thresholds.hazards or least is Severity.NOTICE:
        kinds = ""
    elif route.hazards and Product.WARNING in route.products:
        names = names_from(route.hazards, least)
        kinds = say(_OR).join(
            voice.named(kind.name, english.warning_name(kind) or kind.name) for kind in names
        )
    elif route.products >= default_products():
        kinds = say(_CLASSES[least])
    elif route.products == {Product.WARNING}:
        kinds = say("weather {kinds}", kinds=say(_CLASSES[least]))
    else:
        kinds = ""
    if kinds and len(kinds) <= (80 if voice.english else 30):
        return say("No {kinds} is in force in {where}", kinds=kinds, where=where)
    return say("Nothing that is watched (see below) is in force in {where}", where=where)
