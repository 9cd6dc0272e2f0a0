"""Turns a message into words for a synthetic voice on the telephone."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from consumer.areas.table import built_in_places
from consumer.wording.view import Message
from consumer.wording.voice import Voice
from handlers import places
from handlers.japan import PREFECTURES

_ADDRESS = re.compile(r"https?://\S+")
_PAUSE = re.compile(r"\s*(?:(?<!\d):|:(?!\d)|[|()\[\]【】—·]|\s/\s)[\s|()\[\]【】]*")
_CLOCK = re.compile(r"(?<!\d)0?(\d{1,2}):0?(\d{1,2})(?!\d)")
_WEEKDAY = re.compile(r"(?<=日)\([月火水木金土日]\)")
_SILENT = ("So", "Sk", "Mn", "Cc", "Cf", "Cs", "Co", "Cn")
"""Unicode's categories for emoji, marks such as ▲, and what is no text at all."""


def spoken(messages: Sequence[Message], voice: Voice, codes: str, room: int) -> list[str]:
    """Sentences of `room` characters in all. Every first line comes before the details of any message.

    Where places share a name, the one whose code stands in `codes` gives its reading.
    """
    sentences: list[str] = []
    titles = [message.title for message in messages]
    for line in dict.fromkeys((*titles, *(line for message in messages for line in _details(message)))):
        sentence = _sentence(line, voice)
        sentence = _by_readings(sentence, codes) if not voice.english else sentence
        if sentence and len(sentence) <= room:
            sentences.append(sentence)
            room -= len(sentence)
    return sentences


def _details(message: Message) -> Iterator[str]:
    """Figures and JMA's headline are left to the written message."""
    for section in message.sections:
        lines = section.lines if section.in_title else (section.heading, *section.lines)
        yield " | ".join(lines)
    yield from message.notes


def _sentence(line: str, voice: Voice) -> str:
    text = unicodedata.normalize("NFKC", _ADDRESS.sub("", line))
    text = "".join(char for char in text if unicodedata.category(char) not in _SILENT)
    comma, stop = (", ", ". ") if voice.english else ("、", "。")
    if not voice.english:
        text = _CLOCK.sub(r"\1時\2分", _WEEKDAY.sub("", text)).replace("DRILL", "").replace("〜", "から")
    parts = (part.strip(" ,、.。") for part in _PAUSE.split(text))
    return (text := comma.join(filter(None, parts))) and text + stop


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
