"""What a sink is handed. Every string is plain, unescaped text on one line: escaping is the sink's job."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from handlers.model import Severity

GREY = "#C8C8CB"
COLOURS = {
    Severity.NOTICE: "#F2F2FF",
    Severity.ADVISORY: "#F2E700",
    Severity.WARNING: "#FF2800",
    Severity.URGENT: "#AA00AA",
    Severity.EMERGENCY: "#0C000C",
}


@dataclass(frozen=True)
class Section:
    """One group of changes."""

    mark: str
    heading: str
    lines: tuple[str, ...]
    colour: str
    essential: bool
    """It holds news of level 4 or 5 (urgent or emergency), which no sink may cut."""
    in_title: bool = False
    """The first line has said its heading, which is therefore left out."""

    def plain(self) -> str:
        return self.written(str)

    def written(self, escape: Callable[[str], str], bold: str = "") -> str:
        """With the heading wrapped in `bold`. It is empty if the first line has said all."""
        heading = () if self.in_title else (f"{self.mark} {bold}{escape(self.heading)}{bold}",)
        return "\n".join((*heading, *map(escape, self.lines)))


@dataclass(frozen=True)
class Ask:
    """How the reader of one message can answer a request."""

    request: str
    key: str = field(repr=False)
    link: str = field(repr=False)
    """Empty without `http.public_url`."""


@dataclass(frozen=True)
class Message:
    title: str
    """The first line, and the text of the notification."""
    sections: tuple[Section, ...]
    headline: str
    """JMA's own words, or empty."""
    figures: tuple[str, ...]
    notes: tuple[str, ...]
    footer: str
    """The time in JST, the office and the credit."""
    link: str
    link_label: str
    colour: str
    """As #RRGGBB."""
    severity: Severity
    rise: Severity | None
    """The highest severity that rose, or in a snapshot stands at level 4 or 5. It chooses the mention."""
    asks: tuple[Ask, ...] = ()
    table: tuple[tuple[str, ...], ...] = ()
    """An overview's full list of sites, headings first, for a sink that can attach it."""

    def paragraphs(self, escape: Callable[[str], str], bold: str = "") -> list[str]:
        """All between the title and the footer, with the headings wrapped in `bold`."""
        blocks = (
            *(section.written(escape, bold) for section in self.sections),
            escape(self.headline),
            "\n".join(map(escape, self.figures)),
            "\n".join(map(escape, self.notes)),
        )
        return [block for block in blocks if block]

    def plain(self) -> str:
        link = f"{self.link_label}: {self.link}" if self.link else ""
        return "\n\n".join(
            filter(None, (self.title, *self.paragraphs(str), f"{self.footer}\n{link}".strip()))
        )


@dataclass(frozen=True)
class Timetable:
    """For the page: by day, a percentage and its colour for each three hours from midnight."""

    caption: str
    days: dict[str, list[tuple[int, str] | None]]


def for_rise(texts: Iterable[tuple[Severity, str]], rise: Severity | None) -> str:
    """Of a route's mentions or notes, the one for the highest severity that the rise reaches."""
    reached = {severity.rank: text for severity, text in texts if rise and severity.rank <= rise.rank}
    return reached[max(reached)] if reached else ""
