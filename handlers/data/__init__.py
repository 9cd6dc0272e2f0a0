"""Tables of codes and names that are kept by hand. Each file begins with comments that name its columns."""

from pathlib import Path


def rows(name: str) -> list[list[str]]:
    lines = Path(__file__).with_name(f"{name}.txt").read_text(encoding="utf-8").splitlines()
    return [line.split("|") for line in lines if not line.startswith("#")]
