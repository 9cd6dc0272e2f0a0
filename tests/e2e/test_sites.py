import signal

from tests.support.daemon import checks, events, route
from tests.support.stores import Storm


async def test_a_list_with_bad_rows_is_served_reported_reloaded_and_never_emptied(
    launch, jma, services, hook, tmp_path
):
    east, west = services.add("webhook"), services.add("webhook")
    shops = tmp_path / "shops.csv"
    good = [
        "店舗名,郵便番号,住所,担当,URL",
        f"福井店,9100005,福井県福井市大手3-10-1,西,{west.config['url']}",
        f"札幌店,608611,,東,{east.config['url']}",
    ]
    bad = [f"幻{n}号店,,存在しない町{n},東," for n in range(12)] + [
        "迷子店,150-0001,福井県福井市,西,",
        "新店,,大野市,,",
    ]

    def save(rows):
        shops.write_bytes("".join(f"{row}\r\n" for row in rows).encode("cp932"))

    save(good + bad)
    districts = {
        "name": "d",
        "sink": "webhook",
        "sites": {"file": "../shops.csv", "per": "担当"},
        "url": "{URL}",
    }
    daemon = await launch(
        route(hook, "hq", sites="../shops.csv"),
        districts | {"health": False, "secret": hook.config["secret"]},
    )
    await daemon.until(lambda: checks(hook) == [("sites", False)])
    checked = await daemon.command("check")
    assert checked.returncode == 1
    for text in (checked.stdout, events(hook, "health")[0]["data"]["message"]):
        assert [text.count(f"shops.csv, row {n} ") for n in range(2, 18)] == [0, 0, *[1] * 14]
        assert west.config["url"] not in text

    storm = Storm(jma)
    await daemon.committed(*storm("03"))
    assert [change["labels"] for change in events(west)[0]["data"]["changes"]] == [["福井店", "迷子店"]]
    assert events(east) == []

    save([])
    daemon.process.send_signal(signal.SIGHUP)
    await daemon.until(lambda: len(checks(hook)) == 2)
    assert "The old sites stay" in events(hook, "health")[1]["data"]["message"]
    await daemon.committed(*storm("43"))
    assert (len(events(west)), events(east)) == (2, [])

    save([*good, *bad[:-2], "大野店,,福井県大野市,西,"])
    daemon.process.send_signal(signal.SIGHUP)
    await daemon.until(lambda: len(checks(hook)) == 3 and len(events(west, "snapshot")) == 2)
    await daemon.committed()
    assert len(events(east, "snapshot")) == 1

    save(good)
    daemon.process.send_signal(signal.SIGHUP)
    await daemon.until(lambda: checks(hook)[-1] == ("sites", True))
    assert (await daemon.command("check")).returncode == 0
