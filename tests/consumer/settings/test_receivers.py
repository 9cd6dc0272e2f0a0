import pytest

from consumer.settings.model import ConfigError

MAIL = "sink: email, url: 'smtp://u:p@127.0.0.1:587', from: '本部 <alerts@example.com>'"
CLIENT = "client_id: i, client_secret: s"


def test_mail_takes_a_list_with_names_and_old_carrier_addresses(routes):
    [route] = routes(f"{MAIL}, to: ['夜勤 <a@example.com>', 'a..b.@example.jp、ｃ＠example.jp']")
    assert route.to.split() == ["a@example.com", "a..b.@example.jp", "c@example.jp"]
    assert route.sender == "本部 <alerts@example.com>"


def test_a_tenant_stands_for_microsofts_token_url(routes):
    [route] = routes(f"{MAIL}, to: a@example.com, oauth: {{tenant: example.com, {CLIENT}}}")
    assert route.oauth.token_url == "https://login.microsoftonline.com/example.com/oauth2/v2.0/token"
    assert (route.oauth.client_secret, route.oauth.scope) == ("s", "https://outlook.office365.com/.default")
    [route] = routes(f"{MAIL}, to: a@example.com, oauth: {{token_url: 'http://127.0.0.1/t', {CLIENT}}}")
    assert route.oauth.token_url == "http://127.0.0.1/t"


def test_a_chatwork_room_may_be_its_address(routes):
    [route] = routes("sink: chatwork, token: t, to: 'https://www.chatwork.com/#!rid1234'")
    assert route.to == "1234"


def test_a_fallback_is_another_route_in_any_case(routes):
    assert routes("name: a, fallback: SECOND", "name: Second, fallback: a")[0].fallback == "Second"


def test_no_two_routes_share_an_mqtt_topic(routes):
    mqtt = "sink: mqtt, url: 'mqtt://127.0.0.1'"
    assert len({route.mqtt_topic for route in routes(*(f"{mqtt}, name: 'a{c}'" for c in "#+/_"))}) == 4
    with pytest.raises(ConfigError, match="also that of the route home"):
        routes(f"{mqtt}, name: home", f"{mqtt}, topic: keiho/home")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (f"{MAIL}, to: [nobody]", "not an e-mail address"),
        (MAIL, "needs `to`"),
        (f"{MAIL}, to: a@example.com, oauth: {{{CLIENT}}}", "needs `oauth.tenant`"),
        (f"{MAIL}, to: a@example.com, oauth: {{tenant: t, client_id: i}}", "needs `oauth.client_secret`"),
        (
            f"{MAIL}, to: a@example.com, oauth: {{token_url: 'http://a.test/t', {CLIENT}}}",
            "begin with https://",
        ),
        ("sink: mqtt, url: 'http://127.0.0.1'", "must begin with mqtt://"),
        ("sink: mqtt, url: 'mqtt://127.0.0.1', topic: 'a/#'", r"without \+ or #"),
        ("sink: ntfy, url: 'http://127.0.0.1/'", "must end in the topic"),
        ("name: a, fallback: a", "another route"),
        ("name: a, fallback: b", "another route"),
    ],
)
def test_a_wrong_receiver_is_refused_with_its_cause(routes, keys, cause):
    with pytest.raises(ConfigError, match=cause):
        routes(keys)
