import asyncio
import re
from contextlib import suppress

import aiohttp
import psutil
import pytest

from tests.support.command import KEIHO, environment, keiho, spawn
from tests.support.waiting import until


class Setup:
    """The real command in an empty folder, pointed at the stand-in for JMA."""

    def __init__(self, root, jma):
        self.folder, self.data_dir, self._root = root / "a folder", root / "data", root
        self.folder.mkdir(parents=True)
        self.config, self.secrets = self.folder / "keiho.yaml", self.folder / "keiho.secrets"
        self.processes = []
        self.env = {
            "KEIHO_FEED_URL": jma.feed_url,
            "KEIHO_AREAS_URL": jma.areas_url,
            "KEIHO_POLL_INTERVAL": "0.3",
            "KEIHO_DATA_DIR": str(self.data_dir),
            "KEIHO_LISTEN": "127.0.0.1:0",
        }

    async def open(self, *args):
        self._log = self._root / f"{len(self.processes)}.log"
        with self._log.open("wb") as log:
            args, env = args or ("setup", "--no-browser"), environment(**self.env)
            self.processes.append(spawn(KEIHO, args, stdout=log, stderr=log, env=env, cwd=self.folder))
        found = await until(lambda: re.search(r"(http://\S+)/\?key=(\w+)", self.log), 45, lambda: self.log)
        self.link, self.origin, self.key = found[0], found[1], found[2]
        return self.link

    @property
    def log(self):
        return self._log.read_text()

    async def post(self, action, **body):
        url = f"{self.origin}/{action}?key={self.key}"
        async with aiohttp.ClientSession() as session, session.post(url, json=body) as answer:
            return await answer.json()

    async def command(self, *args):
        return await asyncio.to_thread(keiho, *args, env=self.env, cwd=self.folder)

    def destroy(self):
        for process in self.processes:
            with suppress(psutil.Error):
                for each in psutil.Process(process.pid).children() if process.poll() is None else ():
                    each.kill()
            process.kill()
            process.wait()
        assert not [log for log in self._root.glob("*.log") if "Traceback" in log.read_text()], self.log


@pytest.fixture
def new_setup(tmp_path):
    made = []

    def make(jma):
        made.append(Setup(tmp_path / str(len(made)), jma))
        return made[-1]

    yield make
    for each in made:
        each.destroy()
