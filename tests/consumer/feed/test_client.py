import pytest

from consumer.feed.client import Answer

MODIFIED = "Sun, 30 Aug 2026 02:40:06 GMT"


@pytest.mark.parametrize(
    ("headers", "validators"),
    [
        ({"ETag": 'W/"a"', "Date": MODIFIED}, {"If-None-Match": 'W/"a"'}),
        ({"Date": "Sun, 30 Aug 2026 02:41:00 GMT"}, {"If-Modified-Since": MODIFIED}),
        ({"Date": MODIFIED}, {}),
    ],
)
def test_last_modified_is_relied_on_only_without_an_etag_and_once_its_second_is_over(headers, validators):
    assert Answer(b"", {"Last-Modified": MODIFIED, **headers}, 0).validators == validators
