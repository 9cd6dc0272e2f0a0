"""Hides the secrets in a configuration that somebody else wrote, where they may stand anywhere."""

import re

_KEY = re.compile(
    r"""\b(\w*(url|token|secret|key|password|topic)|to|headers|options)["']?\s*[:：=]""", re.IGNORECASE
)
_ONLY_A_VARIABLE = re.compile(r'\s*"?\$\{\w+\}"?\s*')
_ELSEWHERE = re.compile(r"(\w+://|whsec_)\S+")


def without_secrets(text: str) -> str:
    lines, column = [], None
    for line in text.splitlines():
        indent = len(line) - len(line.lstrip(" \t\u3000-#"))
        if column is not None and indent > column:
            continue  # More of a hidden value.
        key = _KEY.search(line)
        if key and not _ONLY_A_VARIABLE.fullmatch(line, key.end()):
            line, column = f"{line[: key.end()]} …", key.start()
        elif line.strip():
            column = None
        lines.append(_ELSEWHERE.sub(r"\1…", line))
    return "\n".join(lines)
