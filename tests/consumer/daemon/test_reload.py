import asyncio

from tests.simulation.world import simulated

FAILS, RECOVERS = ("reload", False), ("reload", True)


@simulated
async def test_a_renamed_column_fails_a_check_until_a_reload_or_a_start_succeeds(world):
    hook, shops = await world.receiver("slack"), world.folder / "shops.csv"

    def save(heading):
        shops.write_text(f"住所,担当,{heading}\n福井市,西,避難\n", encoding="utf-8")

    save("指示")
    route = {"name": "d", "sites": {"file": "shops.csv", "per": "担当"}, "note": "{指示}", **hook.route}
    daemon = await world.start(routes=[route])
    for count, heading in enumerate(("備考", "指示", "備考"), 1):
        save(heading)
        daemon.hang_up()
        await world.until(lambda count=count: len(world.checks()) == count, 10)
    await world.until(lambda: any("「指示」という列がありません" in text for text in hook.texts))
    daemon.kill()
    save("指示")
    daemon.start()
    await world.until(lambda: world.checks() == [FAILS, RECOVERS] * 2, 30)


@simulated
async def test_a_replica_that_does_not_poll_fails_the_check_until_it_is_mended_or_gone(world):
    routes = [{"name": "ops", **(await world.receiver("webhook")).route}]
    leader, other = await world.start(routes=routes), await world.start(routes=routes)
    other.reload(routes=[{"sink": "slak"}])
    leader.hang_up()
    await asyncio.sleep(15)
    assert world.checks() == [FAILS]
    await other.stop()
    await world.until(lambda: world.checks() == [FAILS, RECOVERS], 15)
