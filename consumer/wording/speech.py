"""Turns a message into words for a synthetic voice on the telephone."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial

from consumer.areas.table import built_in_places
from consumer.i18n import phrase
from consumer.wording.acknowledgement import NO_ANSWER_BY_CALL
from consumer.wording.view import Message
from consumer.wording.voice import Voice
from handlers import places
from handlers.japan import PREFECTURES

_ADDRESS = re.compile(r"https?://\S+")
_PAUSE = re.compile(r"\s*(?:(?<!\d):|:(?!\d)|[|()\[\]【】—·]|/(?!s))[\s|()\[\]【】]*")
_ONLY_FOR_THE_EYE = re.compile(r"(?<=\d\w)\(\w\)|(?<=[\u4e00-\u9fff])\([\u3041-\u3096]+\)")
"""A weekday after a date, and a reading after its word."""
_ALOUD = (
    (r"(?<!\d)0?(?P<hour>\d{1,2}):00(?!\d)", phrase("{hour}:00", context="aloud")),
    (r"(?<!\d)0?(?P<hour>\d{1,2}):(?P<minute>\d\d)(?!\d)", phrase("{hour}:{minute}", context="aloud")),
    (r"(?P<number>\d) ?m(?![a-z/])", phrase("{number} metres", context="aloud")),
    ("〜", phrase(" to ", context="aloud")),
)
_SILENT = ("So", "Sk", "Mn", "Cc", "Cf", "Cs", "Co", "Cn")
"""Unicode's categories for emoji, marks such as ▲, and what is no text at all."""
_ROOM = 600
"""Characters, which take two minutes to say."""


def spoken(
    messages: Sequence[Message], voice: Voice, codes: str, *, drill: bool, tells_liftings: bool
) -> str:
    """Every first line comes before the details of any message, the gravest and newest first.

    Where places share a name, the one whose code stands in `codes` gives its reading.
    """
    messages = sorted(messages, key=lambda message: message.severity.rank)[::-1]
    text, is_cut = "", False
    for line in (*(m.title for m in messages), *(line for m in messages for line in _details(m))):
        sentence = _sentence(line, voice) if voice.english else _by_readings(_sentence(line, voice), codes)
        if is_cut := len(text + sentence) > _ROOM:
            break
        text += "" if sentence in text else sentence
    closing = [voice.say("There is more. See JMA's website.")] * is_cut
    if any(message.asks for message in messages):
        closing.append(voice.say(NO_ANSWER_BY_CALL))
    if not tells_liftings and any(message.rise for message in messages):
        closing.append(voice.say("No call will come when it is lifted."))
    ends = (_sentence(line, voice) for line in closing if _sentence(line, voice) not in text)
    opening = voice.say("This is an automatic disaster alert.")
    opening = voice.say("This is a drill. Nothing in it is real.") if drill else opening
    return _sentence(opening, voice) + text + "".join(ends)


def _details(message: Message) -> Iterator[str]:
    """Figures and JMA's headline are left to the written message."""
    for section in message.sections:
        yield " | ".join(section.lines if section.in_title else (section.heading, *section.lines))
    yield from message.notes


def _sentence(line: str, voice: Voice) -> str:
    text = unicodedata.normalize("NFKC", _ADDRESS.sub("", line))
    text = "".join(char for char in text if unicodedata.category(char) not in _SILENT)
    text = _ONLY_FOR_THE_EYE.sub("", text if voice.english else text.replace("DRILL", ""))
    for pattern, words in _ALOUD:
        text = re.sub(pattern, partial(_said, voice, words), text)
    parts = [part.strip(" ,、.。") for part in _PAUSE.split(text)]
    if voice.english:
        # An English voice cannot say what is all in Japanese.
        parts = [part for part in parts if part.isascii() or re.search("[A-Za-z]", part)]
    comma, stop = (", ", ". ") if voice.english else ("、", "。")
    return (text := comma.join(filter(None, parts))) and text + stop


def _said(voice: Voice, words: str, match: re.Match[str]) -> str:
    return voice.say(words, **match.groupdict())


def _by_readings(text: str, codes: str) -> str:
    def reading(match: re.Match[str]) -> str:
        by_code = _readings()[match[0]]
        found = {kana for code, kana in by_code.items() if f'"{code}"' in codes} or set(by_code.values())
        return found.pop() if len(found) == 1 else match[0]

    names = sorted((name for name in _readings() if name in text), key=len, reverse=True)
    return re.sub("|".join(map(re.escape, names)), reading, text) if names else text


@cache
def _readings() -> Mapping[str, Mapping[str, str]]:
    """By name, and then by code."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    features = places.coasts(), places.regions(), places.rivers(), places.volcanoes()
    for table in (PREFECTURES, built_in_places(), *features):
        for code, place in table.items():
            if place.kana:
                found[unicodedata.normalize("NFKC", place.name)][code] = place.kana
    return dict(found)
