"""The keys that say what a receiver takes, and how it answers."""

import pytest

from consumer.settings.load import load_settings
from consumer.settings.model import ConfigError


@pytest.fixture
def read(tmp_path):
    def route_with(line):
        (path := tmp_path / "k.yaml").write_text(
            f"routes:\n  - sink: webhook\n    url: http://127.0.0.1:9/\n    {line}\n", encoding="utf-8"
        )
        return load_settings(path).routes[0]

    return route_with


def test_max_bytes_takes_a_number_or_a_size(read):
    sizes = {"65536": 65_536, "100kB": 100_000, "100 KB": 100_000, "64KiB": 65_536, "1MB": 1_000_000}
    assert {text: read(f"max_bytes: {text}").max_bytes for text in sizes} == sizes


def test_accept_status_takes_one_status_or_several(read):
    assert read("accept_status: 302").accept_status == {302}
    assert read("accept_status: [302, '303']").accept_status == {302, 303}


@pytest.mark.parametrize(
    "line",
    ["max_bytes: 100", "max_bytes: -1", "max_bytes: big", "accept_status: [99]", "accept_status: [3xx]"],
)
def test_a_value_that_cannot_work_is_refused_with_its_line(read, line):
    with pytest.raises(ConfigError, match=r"(line |:)4"):
        read(line)
