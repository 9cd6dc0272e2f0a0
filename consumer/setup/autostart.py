"""The systemd unit or the compose file that starts keiho again after the machine restarts."""

import json
import os
import re
import shlex
import sys
from importlib.resources import files
from pathlib import Path
from string import Template

from consumer.files import write_whole
from consumer.i18n import tr, translated
from consumer.settings.model import Settings

_FILES = {"systemd": "keiho.service", "compose": "compose.keiho.yaml"}
_PASSED_ON = re.compile(r"KEIHO_\w+|(?i:https?_proxy|no_proxy)|SSL_CERT_\w+|PYTHONPATH|LANG")


def advice(config: Path, language: str) -> dict[str, dict[str, str]]:
    """For each way to start, the likeliest first: its file, what to do, and the commands for that."""
    unit, compose = (shlex.quote(str(config.parent / name)) for name in _FILES.values())
    ways = {
        "systemd": (
            tr("Once keiho works, stop it with Ctrl-C in its terminal, and run these commands there."),
            f"systemctl --user enable --now {unit}\nloginctl enable-linger",
        ),
        "compose": (
            tr("Once keiho works, stop it with Ctrl-C, and run these commands in keiho's source folder."),
            f"docker build --tag keiho .\ndocker compose --file {compose} up --detach",
        ),
    }
    if _in_container():
        ways["compose"] = (
            tr("Turn on this container's automatic restart, or run this on its host. The file is a sample."),
            "docker update --restart unless-stopped keiho",
        )
    order = sorted(ways, reverse=sys.platform == "linux" and not _in_container())
    return {
        way: {"file": _FILES[way], "text": translated(ways[way][0], language), "commands": ways[way][1]}
        for way in order
    }


def write(way: str, config: Path, settings: Settings, language: str) -> None:
    """A file that exists is left alone."""
    if way not in _FILES or os.path.lexists(file := config.parent / _FILES[way]):
        return
    passed_on = {name: value for name, value in os.environ.items() if _PASSED_ON.fullmatch(name)}
    variables = passed_on | {"KEIHO_CONFIG": str(config), "KEIHO_DATA_DIR": str(settings.data_dir)}
    said = advice(config, language)[way]
    text = Template(files("consumer.setup").joinpath(_FILES[way]).read_text("utf-8")).substitute(
        advice="\n".join(f"# {line}" for line in (said["text"], *said["commands"].splitlines())),
        python=_quoted(sys.executable).replace("%", "%%"),
        variables="\n".join(
            f"Environment={_quoted(f'{k}={v}')}".replace("%", "%%") for k, v in variables.items()
        ),
        user=f"{config.parent.stat().st_uid}:{config.parent.stat().st_gid}",
        config=_quoted(f"/etc/keiho/{config.name}"),
        data=_quoted(f"{'.' if config.parent == settings.data_dir else settings.data_dir}:/data"),
        port="8390" if settings.http.token else "127.0.0.1:8390",
    )
    write_whole(file, text.encode())


def _in_container() -> bool:
    return any(map(os.path.exists, ("/.dockerenv", "/run/.containerenv")))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
