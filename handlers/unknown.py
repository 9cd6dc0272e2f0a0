"""Ranks a kind whose code is not in our tables."""

from handlers.model import Severity

_WORDS = (
    ("特別警報", Severity.EMERGENCY),
    ("危険警報", Severity.URGENT),
    ("警報", Severity.WARNING),
    ("注意報", Severity.ADVISORY),
)


def severity_from_name(name: str) -> Severity:
    return next((severity for word, severity in _WORDS if word in name), Severity.WARNING)
