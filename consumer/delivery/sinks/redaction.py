"""Quotes a receiver's answer without the secrets that it may echo."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

LONGEST_QUOTE = 160
_HIDDEN = "…"
_WORD = re.compile(r"[^\W_]+")
_ADDRESS = re.compile(r"[^\s\"']*/[^\s\"']*")
_JSON_ESCAPE = re.compile(r"\\u([0-9a-fA-F]{4})")


def quote(answer: str, secrets: Iterable[str]) -> str:
    """One short line. It is compared word by word, as an echo may be escaped, re-cased or cut short."""
    known = {word for secret in secrets for word in _WORD.findall(unquote(secret).casefold())}

    def conceal(match: re.Match[str]) -> str:
        word = match[0].casefold()
        echoed = word in known or any(
            (len(part) >= 5 and part in word) or (len(word) >= 8 and word in part) for part in known
        )
        looks_like_a_key = len(word) >= 16 and word.isascii() and not word.isalpha()
        return _HIDDEN if echoed or looks_like_a_key else match[0]

    text = _JSON_ESCAPE.sub(lambda match: chr(int(match[1], 16)), unquote(answer))
    text = " ".join("".join(char if char.isprintable() else " " for char in text).split())
    text = " ".join(_ADDRESS.sub(_HIDDEN, word) if "/" in word else word for word in text.split())
    text = _WORD.sub(conceal, text)
    return text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + _HIDDEN
