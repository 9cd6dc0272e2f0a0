"""`keiho deliveries`, beside a daemon and on its stopped store."""

import json

from tests.support.daemon import checks, moves, route
from tests.support.stores import Storm, assert_nothing_leaks, heard, keep_answering, last_word, queued


def kinds(found):
    return [code for _, _, code in moves(event for event in found if event["type"] == "keiho.change")]


def leak_free(daemon):
    with daemon.store() as store:
        assert_nothing_leaks(store)
        return store.hlen("keiho:payloads")


async def test_skipped_events_become_dead_letters_to_list_drop_and_resend(launch, jma, hook, ops):
    daemon = await launch(route(hook), route(ops, "ops"), watchdog={"route_after": 0.1})
    await daemon.committed()
    keep_answering(hook, 410)
    await queued(daemon, Storm(jma)("03", None, "43"))
    await daemon.until(lambda: checks(ops) == [("route:webhook", False)])
    for _ in range(3):
        assert "福井県" in (await daemon.command("deliveries", "skip", "webhook")).stdout
    assert (await daemon.command("deliveries", "skip", "nobody")).returncode == 2
    listed = await daemon.command("deliveries", "--json", "--route", "webhook")
    letters = [json.loads(line) for line in listed.stdout.splitlines()]
    assert kinds(letter["event"] for letter in letters) == ["03", None, "43"]
    assert {letter["reason"] for letter in letters} == {"skipped by hand"}

    hook.script.clear()
    assert (await daemon.command("deliveries", "drop", letters[0]["id"])).stdout == "Dropped 1.\n"
    await daemon.command("deliveries", "resend", letters[1]["id"])
    await daemon.until(lambda: heard(hook) == [None] and last_word(hook) == ["43"])
    await daemon.until(lambda: checks(ops) == [("route:webhook", False), ("route:webhook", True)])

    await daemon.stop()
    (line,) = (await daemon.command("deliveries")).stdout.splitlines()
    assert line.startswith(letters[2]["id"]) and "福井県" in line and hook.token not in line
    unknown = await daemon.command("deliveries", "drop", letters[0]["id"], letters[2]["id"])
    assert unknown.returncode == 2 and letters[0]["id"] in unknown.stderr
    assert "Queued 1" in (await daemon.command("deliveries", "resend", "--all")).stdout
    assert not (daemon.data_dir / "store" / "valkey.pid").exists()
    await daemon.start()
    await daemon.committed()
    assert heard(hook) == [None, "43"] and last_word(hook) == ["43"] and leak_free(daemon) == 0
