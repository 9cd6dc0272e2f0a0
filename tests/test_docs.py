import asyncio
import os
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from consumer.cli import check
from tests.support.services import SECRET

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.md")])
CONFIGURATIONS = {
    f"{page.name}-{index}": block
    for page in PAGES
    for index, block in enumerate(re.findall(r"^```yaml\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))
    if not re.match(r"scrape_configs|services", block)
} | {path.name: path.read_text("utf-8") for path in ROOT.glob("config/keiho*.yaml")}
SITES = "店舗名,住所,担当,Slack URL\n福井店,福井県福井市大手3-10-1,北陸,https://127.0.0.1:9/hook\n"


def stand_in_for(variable):
    endings = {"SECRET": SECRET, "REDIS_URL": "redis://127.0.0.1:9/0", "URL": "https://127.0.0.1:9/hook"}
    return next((value for word, value in endings.items() if word in variable), "0123456789abcdef")


@pytest.mark.parametrize("name", CONFIGURATIONS)
async def test_every_configuration_in_the_docs_passes_check(name, tmp_path, jma, monkeypatch):
    text = re.sub(r"https://www\.jma\.go\.jp\S+area\.json", jma.areas_url, CONFIGURATIONS[name])
    text = text.replace("https://api.dmdata.jp/v2", f"{jma.origin}/v2")
    assert f"{jma.origin}/v2" in text or "api_key" not in text, "check would try the real DMDATA.JP"
    (tmp_path / "keiho.yaml").write_text(re.sub(r"(?m)^data_dir:.*", "", text), encoding="utf-8")
    for sites in re.findall(r"[\w-]+\.(?:csv|xlsx)", text):
        (tmp_path / sites).write_text(SITES, encoding="utf-8")
    env = {variable: stand_in_for(variable) for variable in re.findall(r"\$\{(\w+)", text)}
    env |= {"KEIHO_AREAS_URL": jma.areas_url, "KEIHO_DATA_DIR": str(tmp_path)}
    monkeypatch.chdir(tmp_path)
    env = {name: None for name in os.environ if name.startswith("KEIHO_")} | env | {"KEIHO_LANGUAGE": "en"}
    result = await asyncio.to_thread(CliRunner().invoke, check.command, env=env, catch_exceptions=False)
    assert result.exit_code == 0 and "keiho.yaml is valid" in result.stdout, result.output


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_within_the_project_leads_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
