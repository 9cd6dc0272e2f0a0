"""Holds a run to keiho's promises. It shares no code with the daemon."""

from tests.simulation.checker import answers, health, language, people, programs, state, stream


def check(record):
    stream.check(record)
    state.check_api(record)
    for line in record.lines:
        (programs if line.sink in ("webhook", "mqtt") else people).check(record, line)
        if line.sink == "mqtt":
            state.check_mqtt(record, line)
    if record.duty:
        answers.check(record, record.duty)
    health.check(record)
    language.check(record)
    return sorted(record.findings)
