from consumer import logs


def test_secrets_and_passwords_are_hidden():
    logs.hide(["http://127.0.0.1/hooks/T0KEN", None, ""])
    line = logs.redact("POST http://127.0.0.1/hooks/T0KEN via redis://user:p@ss@127.0.0.1/0")
    assert line == "POST [hidden] via redis://[hidden]@127.0.0.1/0"


def test_outside_text_stays_on_one_line():
    assert logs.one_line("大雨\n\x1b[2J\u202e") == "大雨\\n\\x1b[2J\\u202e"
