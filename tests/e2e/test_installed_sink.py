"""A sink from another package, which pip builds and installs."""

import asyncio
import json
import os
import subprocess
import sys

import pytest

from tests.support.command import keiho
from tests.support.daemon import moves
from tests.support.weather import FUKUI, rain, summary

PROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"
[project]
name = "keiho-file"
version = "1"
[project.entry-points."keiho.sinks"]
file = "keiho_file:FileSink"
broken = "keiho_missing:Sink"
slack = "keiho_missing:Sink"
"""
MODULE = """
from consumer.delivery.sink import Sink

class FileSink(Sink):
    async def send(self, parcels):
        with open(dict(self.route.options)["path"], "ab") as file:
            file.writelines(parcel.body + b"\\n" for parcel in parcels)
"""


@pytest.fixture
def installed(tmp_path):
    """The environment of a Python that has the package."""
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    (source / "pyproject.toml").write_text(PROJECT)
    (source / "keiho_file.py").write_text(MODULE)
    offline = "--no-index", "--no-build-isolation", "--disable-pip-version-check"
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True)
    return {"PYTHONPATH": f"{site}{os.pathsep}{os.environ['PYTHONPATH']}"}


async def test_another_package_adds_a_sink_but_cannot_replace_one(installed, launch, jma, services, tmp_path):
    log, slack = tmp_path / "events.jsonl", services.add("slack")
    jma.publish(summary(jma.now(), "03"))
    own = {"sink": "file", "url": "file://[anything", "options": {"path": str(log)}}
    daemon = await launch(own, {"sink": "slack", "url": slack.url}, env=installed)
    await daemon.committed(jma.publish(rain(jma.now(), "33")))
    _, change = map(json.loads, log.read_text().splitlines())
    assert moves([change]) == [("upgraded", FUKUI.code, "33")] and "レベル５" in slack.text

    async def check():
        return await asyncio.to_thread(keiho, "check", "--config", daemon.config, env=installed)

    assert "file, in Japanese" in (await check()).stdout
    daemon.configure(routes=[{"sink": "broken"}])
    result = await check()
    assert result.returncode == 2 and "No module named 'keiho_missing'" in result.stderr
