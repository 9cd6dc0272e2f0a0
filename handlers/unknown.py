"""Ranks a kind by its name, which is all there is to go by where its code is unknown."""

from handlers.model import Severity

CLASS_WORDS = {
    "特別警報": Severity.EMERGENCY,
    "危険警報": Severity.URGENT,
    "警報": Severity.WARNING,
    "注意報": Severity.ADVISORY,
}


def severity_from_name(name: str) -> Severity:
    return next((severity for word, severity in CLASS_WORDS.items() if word in name), Severity.WARNING)
