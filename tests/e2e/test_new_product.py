"""A product that keiho has never heard of needs one module in `handlers`, and nothing else."""

import sys

from consumer.demo.builder.envelope import envelope, leaf
from tests.support import command, daemon
from tests.support.daemon import events, route
from tests.support.web import ask

MODULE = """
from handlers.elements import text
from handlers.handler import Handler
from handlers.hazards import Hazard
from handlers.model import Area, Kind, Product, Reading, Report, Severity
from handlers.traits import Traits

POLLEN = Product("pollen")
ALERT = Kind("1", "花粉警戒情報", Severity.WARNING, None)


def read(telegram):
    area = Area(text(telegram.body, "Code"), text(telegram.body, "Name"))
    reading = Reading(product=POLLEN, hazard="cedar", area=area, subject="180000", kind=ALERT)
    return Report(readings=(reading,))


TRAITS = (
    Traits(
        POLLEN, "花粉", "pollen alerts",
        hazards={"cedar": Hazard("スギ", "Cedar")}, english_kinds={"1": "Pollen Alert"}
    ),
)
HANDLERS = (Handler(code="VPXX50", titles=(ALERT.name,), read=read, products=(POLLEN,), hazards=("cedar",)),)
"""


def pollen(at):
    title, body = "花粉警戒情報", leaf("Code", "1820100") + leaf("Name", "福井市")
    return envelope(code="VPXX50", control_title=title, title=title, at=at, body=body, info_kind=title)


async def test_a_new_product_is_routed_explained_worded_and_shown(
    launch, jma, services, tmp_path, monkeypatch
):
    (tmp_path / "pollen.py").write_text(MODULE, encoding="utf-8")
    start = f"import handlers; handlers.__path__.append({str(tmp_path)!r}); import consumer.__main__"
    for module in (command, daemon):
        monkeypatch.setattr(module, "KEIHO", [sys.executable, "-c", start])
    here, elsewhere, slack = services.add("webhook"), services.add("webhook"), services.add("slack")
    running = await launch(
        route(here, "here", areas=["福井県"]),
        route(elsewhere, "elsewhere", areas=["千葉県"]),
        route(slack, products=["花粉"], hazards=["cedar"], language="en"),
    )
    await running.committed(jma.publish(pollen(jma.now())))

    assert [change["product"] for event in events(here) for change in event["data"]["changes"]] == ["pollen"]
    assert events(elsewhere) == []
    assert "Pollen Alert issued" in slack.text
    assert (await running.command("check")).stdout.count("pollen alerts") == 3
    picture = (await ask(running, "/board?language=ja"))["picture"]
    assert [chip["text"] for chip in picture["sites"][0]["in_force"]] == ["花粉警戒情報"]
