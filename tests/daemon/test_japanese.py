"""Whatever goes wrong, a reader of Japanese is told in Japanese: in chat, on the page and by the commands."""

import asyncio

from consumer.demo.builder.envelope import Built
from tests.simulation.checker.language import english_in
from tests.simulation.reader import look
from tests.simulation.world import simulated


@simulated
async def test_no_fault_is_told_in_english(world):
    duty, hook, mail, broker = [await world.receiver(sink) for sink in ("slack", "webhook", "email", "mqtt")]
    (world.folder / "shops.csv").write_text("名称,住所\n本店,福井県福井市\n支店,どこか\n倉庫,\n", "utf-8")
    hook.fail("refused")
    broker.fail("silent")
    mail.replies["left@example.com"] = "550 No such user"
    daemon = await world.start(
        routes=[
            {"name": "duty", **duty.route, "sites": "shops.csv"},
            {"name": "hook", **hook.route},
            {"name": "mail", **mail.route, "to": ["duty@example.com", "left@example.com"]},
            {"name": "home", **broker.route, "areas": ["福井市"]},
        ],
        http={"listen": "127.0.0.1:0"},
        watchdog={"unreachable_after": 10, "route_after": 10},
        delivery={"retry_for": 20},
    )
    world.issue(Built("VPWW55", "180000", world.now(), b"<Report></Report>"))
    daemon.config.write_text("routes: [", "utf-8")
    daemon.hang_up()
    await asyncio.sleep(30)
    world.network.cut(int(world.jma.origin.rpartition(":")[2]), "refused")
    await asyncio.sleep(30)
    (_, commands), (_, page) = await look(world)
    world.store.fail("refused")
    await world.until(lambda: "データストア" in duty.texts[-1])

    failing = {check.partition(":")[0] for check in page["faults"]}
    assert failing == {"jma", "route", "recipients", "mqtt", "sites", "reload", "telegram"}
    [sites] = [check for check in page["status"]["failing"] if check["check"] == "sites"]
    troubles = {
        row["arguments"]["label"]: row["arguments"]["cause"]["code"] for row in sites["arguments"]["rows"]
    }
    assert (sites["code"], troubles) == ("sites_not_served", {"倉庫": "no_place", "支店": "place_unknown"})
    assert "再送の期限を過ぎました" in commands
    assert all(fault["remedy"] and fault["effect"] for fault in page["faults"].values())
    assert english_in([commands, page, *duty.texts, *mail.texts]) == ""
