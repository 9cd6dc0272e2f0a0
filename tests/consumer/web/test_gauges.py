import re
import subprocess
from pathlib import Path

from aiohttp import web
from prometheus_client.parser import text_string_to_metric_families

from tests.support.daemon import route
from tests.support.redis_server import require
from tests.support.weather import rain

ROOT = Path(__file__).parents[3]
RULES = ROOT / "config" / "prometheus-rules.yaml"


def promtool(*arguments, text=None):
    done = subprocess.run([require("promtool"), *arguments], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_example_rules_are_valid_and_fire_when_they_should():
    promtool("check", "rules", RULES)
    promtool("test", "rules", Path(__file__).with_name("alerts.yaml"))


async def test_metrics_show_feeds_queues_dead_letters_and_checks(launch, jma, services, hook):
    stuck, refusing = services.add("webhook"), services.add("webhook")
    stuck.script.append(web.Response(status=429, headers={"Retry-After": "600"}))
    refusing.secret = "whsec_" + "A" * 32
    daemon = await launch(
        route(hook, "good", health=False),
        route(stuck, "stuck", health=False),
        route(refusing, "refusing", secret=hook.secret, health=False),
        watchdog={"route_after": 0.1},
        delivery={"retry_for": 1},
    )
    jma.publish(rain(jma.now(), "03"))

    async def scraped():
        text = (await daemon.get("/metrics"))[1]
        samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
        values = {
            (sample.name.removeprefix("keiho_"), *sample.labels.values()): sample.value for sample in samples
        }
        done = (
            ("route_dead_letters", "refusing"),
            ("check_failing", "route:refusing"),
            ("delivery_delay_seconds_count",),
        )
        return all(map(values.get, done)) and (text, values)

    text, values = await daemon.until(scraped)
    assert values["ready",] == values["store_up",] == values["leader",] == 1
    assert values["stale",] == values["route_failing", "good"] == values["route_dead_letters", "good"] == 0
    assert values["route_failing", "stuck"] == 1 and values["route_queued_events", "stuck"] >= 1
    assert values["route_last_success_timestamp_seconds", "good"] > jma.now().timestamp() - 600
    assert 0 <= values["feed_age_seconds", "extra"] < 180
    assert values["telegrams_total", "VPWW55", "committed"] == 1

    exported = set(re.findall(r"^# TYPE (keiho_\w+)", text, re.MULTILINE))
    assert exported == set(re.findall(r"`(keiho_\w+)`", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert set(re.findall(r"keiho_\w+", RULES.read_text("utf-8"))) <= {f"keiho_{key[0]}" for key in values}
    promtool("check", "metrics", text=text)
