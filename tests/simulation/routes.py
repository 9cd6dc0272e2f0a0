"""The routes that a seed gives, and their way into a configuration."""

from datetime import datetime

from tests.chaos.oracle import LADDERS, TOWNS
from tests.simulation.checker.decisions import School
from tests.simulation.checker.record import JST, Route

FUKUI = [code for code in TOWNS if code.startswith("18")]
PRODUCTS = tuple(dict.fromkeys(product for product, _ in LADDERS))
THRESHOLDS = ("advisory", "warning", "warning", "urgent", "emergency")
FALLBACKS = ("backup", "spare")
ADDRESSES = ("duty@example.com", "night@example.com")


def choose_routes(rng, start, seconds):
    """As (sink, route). Nothing ever goes wrong with the receiver of `monitor`."""

    def minute():
        return start + 60 * rng.randint(2, max(2, int(seconds / 60) - 1))

    def local(name, **keys):
        least = rng.choice(THRESHOLDS)
        return Route(
            name,
            towns=tuple(rng.sample(FUKUI[:5], rng.randint(1, 3))),
            products=rng.choice(((), ("warning",))),
            hazard=rng.choice(("", "", "heavy_rain")),
            least=least,
            least_landslide=rng.choice(("", "", "advisory")),
            as_sites=rng.random() < 0.4,
            **keys,
        )

    def for_people(name):
        begins, ends = sorted((minute(), minute()))
        quiet = (begins - 60, ends, rng.choice(("warning", "urgent", "emergency")))
        roll = rng.random()
        return local(
            name,
            quiet=quiet if roll < 0.5 else None,
            batch=(60 if roll < 0.6 else 150, quiet[2]) if 0.35 < roll < 0.8 else None,
            reports=(minute(),) if rng.random() < 0.4 else (),
            health=rng.random() < 0.3,
        )

    def fallback():
        return rng.choice(("", *FALLBACKS))

    always = [
        ("webhook", Route("monitor", products=("tsunami",), least="emergency", health=True)),
        ("webhook", Route("all", products=PRODUCTS, least="notice", fallback=fallback())),
        ("webhook", local("backup")),
        ("webhook", Route("spare", towns=(FUKUI[-1],), least="emergency")),
    ]
    reports = tuple(sorted({minute() for _ in range(3)}))
    optional = [
        ("webhook", Route("grave", least="urgent", health=True)),
        ("webhook", local("town", fallback=fallback(), health=True)),
        ("webhook", local("school", reports=reports, changes=rng.random() < 0.5)),
        ("slack", for_people("chat")),
        ("ntfy", for_people("phone")),
        ("email", for_people("mail")),
        ("mqtt", local("home")),
    ]
    chosen = always + [pair for pair in optional if rng.random() < 0.55]
    times = tuple(sorted({minute() for _ in range(3)}))
    school = School(
        "rule",
        towns=tuple(rng.sample(FUKUI[:5], rng.randint(1, 3))),
        products=("warning",),
        least=rng.choice(THRESHOLDS),
        changes=False,
        reports=times,
        since=rng.choice((None, max(start + 60, times[0] - 300))),
        on_lifting=len(times) > 1 and rng.random() < 0.5,
    )
    # A rule's times lie within one day.
    within_a_day = _time_of_day(start) < _time_of_day(times[-1])
    return [*chosen, ("webhook", school)] if within_a_day else chosen


def keys_of(route, receiver, folder):
    """The route as keiho.yaml has it. A list of sites is written into the folder."""
    least = {
        "default": route.least,
        **({"landslide": route.least_landslide} if route.least_landslide else {}),
    }
    if route.hazard:
        least = route.least
    keys = {"name": route.name, **receiver.route, "min_severity": least, "health": route.health}
    keys["url"] += route.url_suffix
    optional = {
        "products": list(route.products),
        "hazards": route.hazard,
        "fallback": route.fallback,
        "reports": route.reports and [{"at": list(map(_time_of_day, route.reports))}],
    }
    keys |= {key: value for key, value in optional.items() if value} | {"changes": route.changes}
    if isinstance(route, School):
        keys["reports"] = [_rule(route)]
    if route.quiet:
        begins, ends, below = route.quiet
        keys["quiet"] = {"from": _time_of_day(begins), "until": _time_of_day(ends), "below": below}
    if route.batch:
        keys["batch"] = dict(zip(("every", "below"), route.batch, strict=True))
    if route.as_sites:
        path = folder / f"{'-'.join(route.towns)}.csv"
        rows = [f"拠点{town[3:5]},福井県{TOWNS[town]}中央1-1\n" for town in route.towns]
        path.write_text("".join(("名称,住所\n", *rows)), "utf-8")
        keys["sites"] = path.name
    elif route.towns:
        keys["areas"] = list(route.towns)
    return keys


def _rule(route):
    rule, *later = (
        {"at": _time_of_day(at), "in_force": f"stay {step}", "clear": f"go {step}"}
        for step, at in enumerate(route.reports)
    )
    optional = {
        "then": later,
        "since": route.since and _time_of_day(route.since),
        "on_lifting": route.on_lifting and {"after": "2h", "say": "from {time}"},
    }
    return rule | {key: value for key, value in optional.items() if value}


def _time_of_day(at):
    return f"{datetime.fromtimestamp(at, JST):%H:%M}"
