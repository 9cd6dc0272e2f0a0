"""A digest or a report on many sites: the figures, what is new, each group's figures, the gravest sites."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from consumer.events import Change, ChangeEvent, request_of
from consumer.i18n import phrase, plural
from consumer.settings.model import Route
from consumer.state.records import key_of
from consumer.wording.groups import Group, by_product, kind_of, rises_to
from consumer.wording.layouts import Layouts
from consumer.wording.layouts.base import MARKS
from consumer.wording.places import MORE_SITES
from consumer.wording.sites import Site, Sites
from consumer.wording.view import GREY, Section
from consumer.wording.voice import capitalised, clean
from handlers.model import JST, Severity
from handlers.registry import traits

_MOST_LINES = 12
_MOST_GROUPS = 20
_MOST_NAMED = 30
_FIGURES_IN_TITLE = 4
_SITES = plural("{count:,} site", "{count:,} sites")
_LEVEL = phrase("Level {level}", context="before a number of sites")
_COLUMNS = (
    phrase("Site", context="a column"),
    phrase("Group", context="a column"),
    phrase("Place", context="a column"),
    phrase("Gravest", context="a column"),
    phrase("In force", context="a column"),
    phrase("Forecasts", context="a column"),
    phrase("New", context="a column"),
    phrase("Remarks", context="a column"),
)


def pressing(groups: Iterable[Group], events: Iterable[ChangeEvent], route: Route) -> list[Group]:
    """What could not wait for a digest. It is told in full, and before any figures."""
    below = rule.below if (rule := route.batch or route.quiet) else Severity.URGENT
    cells = {
        key_of(change)
        for event in events
        for change in event.data.changes
        if rises_to(change, Severity.NOTICE if request_of(event) or event.data.after_decision else below)
    }
    return [
        group
        for group in groups
        if traits(group.product).sudden or any(c.after and key_of(c) in cells for c in group.changes)
    ]


def previous_report(route: Route, at: datetime) -> datetime:
    """By the days of the week. The message names this time, so a skipped holiday misleads nobody."""
    days = [at.astimezone(JST).date() - timedelta(days=n) for n in range(8)]
    times = (
        datetime.combine(day, r.at, JST) for r in route.reports for day in days if day.weekday() in r.days
    )
    return max((time for time in times if time < at), default=at - timedelta(days=1))


class Overview:
    def __init__(
        self, sites: Sites, layouts: Layouts, groups: Sequence[Group], previous: datetime | None
    ) -> None:
        """`groups` are a digest's news, or all that a report holds. `previous` is only for a report."""
        self._sites, self._layouts, self._groups = sites, layouts, groups
        self._previous, self._is_report = previous, previous is not None
        self._voice, self.say = layouts.voice, layouts.voice.say
        self.count = self.say(_SITES, count=len(sites.all))
        self.gravest = next(iter(sites.all[0].in_force), None)
        self.colour = layouts[self.gravest.product].colour_of(kind_of(self.gravest)) if self.gravest else GREY
        self._sure = all(site.sure for site in sites.all)

    def first_line(self) -> str:
        mark = MARKS[self.gravest.severity] if self.gravest else "⚪" if self._sure else "❓"
        return f"{mark} {self._total(_FIGURES_IN_TITLE)}"

    def sections(self, title: str) -> tuple[Section, ...]:
        say, total = self.say, self._total(None)
        remarks = (*self._since_previous(), *self._forecast_tallies(), *self._doubts())
        figures = Section("📊", total, remarks, self.colour, essential=True, in_title=total in title)
        news = say("Kinds, and their sites") if self._is_report else say("Since the last message")
        lists = (
            self._section("📋", news, self._news()),
            self._section("🗾", say("By area"), list(self._by_group()), _MOST_GROUPS),
            self._section("📍", say("The gravest sites"), list(self._gravest_sites())),
        )
        return (*([figures] if figures.plain() else []), *(each for each in lists if each.lines))

    def table(self) -> tuple[tuple[str, ...], ...]:
        """Every site that has something in force or forecast, has news, or is in doubt."""
        news: dict[Site, list[str]] = {}
        for group in () if self._is_report else self._groups:
            for site in self._sites.reached_by(group.changes):
                news.setdefault(site, []).append(self._layouts[group.product].what(group))
        rows = [
            (
                site.name,
                site.group,
                site.place,
                self._grade(site),
                self._voice.join(map(self._name, site.in_force)),
                self._voice.join(map(self._name, site.forecasts)),
                self._voice.join(news.get(site, ())),
                self._doubt(site),
            )
            for site in self._sites.all
            if site.in_force or site.forecasts or site in news or not site.sure
        ]
        return (tuple(map(self.say, _COLUMNS)), *rows) if rows else ()

    def _total(self, most: int | None) -> str:
        if figures := self._figures(self._sites.all, most):
            return self.say("Of {sites}: {figures}", sites=self.count, figures=figures)
        if self._sites.is_past:
            return self.say("Of {sites}: nothing watched is in force", sites=self.count)
        return self.say("Of {sites}: no warning is in force", sites=self.count)

    def _figures(self, sites: Sequence[Site], most: int | None) -> str:
        """Each site counts once, under its gravest kind, and once more if keiho is in doubt about it."""
        grades = list(Counter(filter(None, map(self._grade, sites))).items())
        if most and grades[most:]:
            grades[most:] = [(self.say("lesser kinds"), sum(count for _, count in grades[most:]))]
        doubts = Counter(f"❓{doubt}" for doubt in map(self._doubt, sites) if doubt)
        return self._voice.join(self._voice.pair(what, f"{n:,}") for what, n in (*grades, *doubts.items()))

    def _grade(self, site: Site) -> str:
        """A kind that has no alert level, such as a storm warning, is given none."""
        if not site.in_force:
            return ""
        level = kind_of(site.in_force[0]).level
        return self.say(_LEVEL, level=level) if level else self._name(site.in_force[0])

    def _doubt(self, site: Site) -> str:
        return "" if site.sure else self.say("cannot tell") if site.known else self.say("place unknown")

    def _name(self, change: Change) -> str:
        return self._layouts[change.product].label(kind_of(change), change)

    def _doubts(self) -> Iterator[str]:
        for doubt in dict.fromkeys(filter(None, map(self._doubt, self._sites.all))):
            sites = [site for site in self._sites.all if self._doubt(site) == doubt]
            yield self._voice.pair(f"❓{doubt}", self._names(sites, 5))
        if not self._sure:
            yield self.say("More may be in force at these sites. See JMA's page.")

    def _since_previous(self) -> Iterator[str]:
        if self._previous and not self._sites.is_past and (new := self._sites.changed_since(self._previous)):
            when, figures = self._voice.clock(self._previous), self._figures(new, None)
            yield self.say("New since {when}: {figures}", when=when, figures=figures)

    def _forecast_tallies(self) -> Iterator[str]:
        sites = [by_product(site.forecasts) for site in self._sites.all]
        for product in dict.fromkeys(product for site in sites for product in site):
            yield from self._layouts[product].tally(site.get(product, ()) for site in sites)

    def _news(self) -> list[str]:
        """It names places, since a site where all has been lifted is calm, and is not to be listed."""
        alike: dict[str, list[Group]] = {}
        for group in self._groups:
            layout = self._layouts[group.product]
            alike.setdefault(f"{layout.mark(group)} {layout.what(group)}", []).append(group)
        lines = []
        for what, groups in alike.items():
            layout, changes = self._layouts[groups[0].product], [c for g in groups for c in g.changes]
            where = layout.places(changes, with_labels=False).brief(30)
            if count := len(self._sites.reached_by(changes)):
                where = self._voice.aside(self.say(_SITES, count=count), where)
            gist = layout.gist(groups[0])
            lines.append(self._voice.pair(what, where) + (gist and self.say(" — {gist}", gist=gist)))
        return lines

    def _by_group(self) -> Iterator[str]:
        groups: dict[str, list[Site]] = {}
        for site in self._sites.all:
            groups.setdefault(site.group, []).append(site)
        for name, sites in groups.items():
            if figures := self._figures(sites, None):
                count = self.say(_SITES, count=len(sites))
                yield self.say("{group}, of {sites}: {figures}", group=name, sites=count, figures=figures)

    def _gravest_sites(self) -> Iterator[str]:
        by_kind: dict[str, list[Site]] = {}
        for site in (site for site in self._sites.all if site.in_force):
            by_kind.setdefault(self._name(site.in_force[0]), []).append(site)
        room = _MOST_NAMED
        for name, sites in by_kind.items():
            if room > 0:
                yield self._voice.pair(name, self._names(sites, room))
            room -= len(sites)

    def _names(self, sites: Sequence[Site], most: int) -> str:
        more = self.say(MORE_SITES, count=len(sites[most:])) if sites[most:] else ""
        return self._voice.comma.join(clean(site.name, 30) for site in sites[:most]) + more

    def _section(self, mark: str, heading: str, lines: Sequence[str], most: int = _MOST_LINES) -> Section:
        rest = [self.say("and {count} more", count=len(lines[most:]))] if lines[most:] else []
        shown = tuple(capitalised(clean(line)) for line in (*lines[:most], *rest))
        return Section(mark, heading, shown, GREY, essential=True)
