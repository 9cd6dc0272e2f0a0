import os
from pathlib import Path

import pytest

from consumer.settings.load import load_settings


@pytest.fixture
def routes(monkeypatch, tmp_path):
    """Loads routes, each given as the inside of a flow mapping."""
    for name in [name for name in os.environ if name.startswith("KEIHO_")]:
        monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)

    def load(*items):
        Path("k.yaml").write_text("routes:\n" + "".join(f"  - {{{item}}}\n" for item in items), "utf-8")
        return load_settings(Path("k.yaml")).routes

    return load
