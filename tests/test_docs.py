import asyncio
import os
import re
from pathlib import Path
from textwrap import dedent

import pytest
from click.testing import CliRunner

from consumer.cli import check
from consumer.codes.checks import CHECKS
from consumer.settings.model import SinkName
from consumer.wording.voice import in_japanese
from tests.support.services import SECRET

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.md")])
JAPANESE = ROOT / "docs/ja"
JAPANESE_PAGES = {page for page in PAGES if page.parent == JAPANESE or page.name.endswith(".ja.md")}
FOR_PROGRAMMERS = {"examples/README.md"} | {
    f"docs/{name}.md" for name in ("api", "architecture", "events", "performance", "python", "telegrams")
}
CONFIGURATIONS = {
    f"{page.relative_to(ROOT)}-{index}": dedent(block)
    for page in PAGES
    for index, block in enumerate(
        re.findall(r"^ *```yaml\n(.*?)^ *```", page.read_text("utf-8"), re.M | re.S)
    )
    if not re.match(r" *(scrape_configs|services)", block)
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


def links(page):
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def test_every_link_within_the_project_leads_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in links(page):
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(ROOT)}: {target}#{anchor}")
    assert broken == []


def test_the_japanese_manual_lists_and_sets_up_every_sink():
    table = re.findall(r"^\|.+?\|(.+?)\|", (JAPANESE / "sinks.md").read_text("utf-8"), re.M)
    assert set(SinkName) - set(re.findall(r"`(\w+)`", " ".join(table))) == set()
    examples = "".join(text for name, text in CONFIGURATIONS.items() if name.startswith("docs/ja/"))
    assert set(SinkName) - set(re.findall(r"sink: (\w+)", examples)) == set()


def test_the_japanese_manual_lists_every_check_under_the_heading_that_people_get():
    rows = re.findall(r"^\| (.+?) \| `(\w+)(?::…)?` \|", (JAPANESE / "trouble.md").read_text("utf-8"), re.M)
    assert {name: heading for heading, name in rows} == {
        name: in_japanese(check.failed, name="…") for name, check in CHECKS.items()
    }


def test_the_japanese_readme_and_index_lead_to_every_japanese_page():
    index = JAPANESE / "README.md"
    for page in (ROOT / "README.ja.md", index):
        assert JAPANESE_PAGES - {target for target, _ in links(page)} - {page, ROOT / "README.ja.md"} == set()


def test_japanese_pages_lead_to_english_ones_only_for_programmers():
    for page in JAPANESE_PAGES:
        english = {target for target, _ in links(page) if target.suffix == ".md"} - JAPANESE_PAGES
        original = page.with_name(page.name.replace(".ja.", "."))
        assert {target.relative_to(ROOT).as_posix() for target in english - {original}} <= FOR_PROGRAMMERS, (
            page
        )
