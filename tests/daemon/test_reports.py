"""Reports say what was in force at their time, once, and are corrected when a late telegram changes that."""

from datetime import datetime

from handlers.model import JST, Area
from tests.support.builder.bulletin import weather_bulletin
from tests.support.daemon import events, moves, route
from tests.support.virtual import virtual
from tests.support.weather import CHIBA, FUKUI, ONO, rain


def holiday(clock):
    """Monday 11 January 2027, Coming of Age Day."""
    return datetime.fromisoformat(f"2027-01-11T{clock}").replace(tzinfo=JST)


def set_time(jma, clock):
    jma.pass_time(holiday(clock) - jma.now())


def reports(hook):
    """Each as (time, kind codes, what it is marked as)."""
    found = []
    for data in (event["data"] for event in events(hook, "snapshot")):
        if report := data.get("report"):
            marks = {
                "late": report["late"],
                "correction": report["correction"],
                "unsure": not data["complete"],
            }
            codes = [entry["kind"]["code"] for entry in data["in_force"]]
            assert report["at"].endswith(":00+09:00")
            found.append((report["at"][11:16], codes, {mark for mark, is_set in marks.items() if is_set}))
    return found


@virtual(at="2027-01-11T06:50+09:00")
async def test_a_report_comes_once_from_two_replicas_and_either_corrects_it(launch, jma, services):
    school, calm, closed, plain = (services.add("webhook") for _ in range(4))
    chat = services.add("slack")
    seven = {"at": "07:00"}
    never = [seven | {"holidays": "skip"}, seven | {"days": ["tue", "sun"]}]
    routes = (
        route(school, "school", areas=[FUKUI.code, ONO.code], reports=[seven], changes=False),
        route(calm, "calm", areas=[CHIBA.code], reports=[seven | {"days": "weekdays"}, seven]),
        route(closed, "closed", reports=never),
        route(plain, "plain"),
        route(chat, areas=[ONO.code], reports=[seven], changes=False),
    )
    first = await launch(*routes)
    second = await launch(*routes)
    await first.committed(jma.publish(rain(jma.now(), "03")))
    set_time(jma, "06:59:50")
    await first.until(lambda: reports(school) and reports(calm))
    assert (reports(school), reports(calm)) == ([("07:00", ["03"], set())], [("07:00", [], set())])

    # The lifting is news of after seven, and overtakes the upgrade.
    await first.committed(jma.publish(rain(holiday("07:00:01"), None)))
    jma.publish(rain(holiday("06:59"), "43"))
    await first.until(lambda: len(reports(school)) == 2)
    await first.stop()
    await second.committed(jma.publish(rain(holiday("06:58"), "33")))
    jma.publish(rain(holiday("07:00"), "03", ONO))
    await second.until(lambda: len(reports(school)) == 3)
    await second.committed()

    assert reports(school)[1:] == [("07:00", ["43"], {"correction"}), ("07:00", ["43", "03"], {"correction"})]
    assert len(events(school, "snapshot")) == 3 and not events(school)
    assert len(reports(calm)) == 1 and not reports(closed) and not reports(plain)
    assert moves(events(plain)) == [
        ("issued", FUKUI.code, "03"),
        ("lifted", FUKUI.code, None),
        ("issued", ONO.code, "03"),
    ]
    nothing, corrected = (str(post.request.json) for post in chat.posts)
    assert "7:00" in nothing and "訂正" not in nothing and "訂正" in corrected and "大雨警報" in corrected
    assert "report" not in events(plain, "snapshot")[0]["data"]


@virtual(at="2027-01-11T03:50+09:00")
async def test_a_missed_report_gives_the_state_at_its_own_time_and_a_blind_one_says_so(launch, jma, hook):
    times = [{"at": at} for at in ("06:00", "06:45", "07:00", "07:21")]
    daemon = await launch(route(hook, reports=times, changes=False))
    await daemon.committed(
        jma.publish(weather_bulletin(jma.now(), "線状降水帯発生", [Area("180010", "嶺北")]))
    )
    await daemon.stop()
    for clock, code in (("06:55", "03"), ("07:10", "43"), ("07:15", None)):
        jma.publish(rain(holiday(clock), code))
    set_time(jma, "07:20")
    await daemon.start()
    await daemon.until(lambda: len(reports(hook)) == 2)
    assert reports(hook) == [("06:45", ["rainband_formed"], {"late"}), ("07:00", ["03"], {"late"})]
    assert "06:00 JST was missed" in daemon.log

    set_time(jma, "07:20:50")
    await daemon.until(lambda: jma.now() > holiday("07:20:57"))
    jma.spoil("extra*.xml", "503")
    await daemon.until(lambda: len(reports(hook)) == 3)
    jma.mend()
    await daemon.until(lambda: len(reports(hook)) == 4)
    assert reports(hook)[2:] == [("07:21", [], {"unsure"}), ("07:21", [], {"correction"})]

    with daemon.store() as store:

        def kept():
            return [name for name in store.hkeys("keiho:state") if name.startswith((b"moment", b"past"))]

        assert kept()
        set_time(jma, "08:30")
        await daemon.until(lambda: not kept())
    assert len(reports(hook)) == 4
