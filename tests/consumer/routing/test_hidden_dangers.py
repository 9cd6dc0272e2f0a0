import pytest

from consumer.routing.gaps import hidden_dangers
from consumer.routing.router import Router
from consumer.settings.load import load_settings
from tests.support.areas import TABLE

HOOK = "sink: slack, url: 'http://127.0.0.1:9/"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (["hazards: 洪水"], ["small rivers); add heavy_rain to `hazards`"]),
        (["products: 河川"], ["add warning to `products`"]),
        (["products: 気象警報"], ["add river to `products`"]),
        (["hazards: 大雨"], ["add flood to `hazards`", "add landslide to `hazards`"]),
        (["products: 気象警報, hazards: [大雨, 土砂]"], ["add river to `products`, flood to `hazards`"]),
        (["hazards: 台風"], ["add wind", "add heavy_rain", "add storm_surge"]),
        (["hazards: [大雨, 土砂, 洪水]"], []),
        (["hazards: [暴風, 土砂]"], []),
        (["products: [outlook, bulletin, earthquake]"], []),
        (["areas: 多摩川, hazards: 洪水"], []),
        (["language: en"], []),
        ([f"products: 河川, {HOOK}a'", f"products: 気象警報, {HOOK}a'"], []),
        ([f"products: 河川, {HOOK}a'", f"products: 気象警報, {HOOK}b'"], ["add warning"]),
        (["products: 河川, areas: 福井市", "products: 気象警報, areas: 敦賀市"], ["add warning"]),
    ],
)
def test_a_filter_that_hides_part_of_its_own_danger_is_pointed_out(tmp_path, keys, words):
    (file := tmp_path / "k.yaml").write_text(f"routes: [{{{'}, {'.join(keys)}}}]", encoding="utf-8")
    scopes = list(Router(load_settings(file).routes, TABLE).scopes.values())
    notes = hidden_dangers(scopes[0], scopes)
    assert all(word in note for word, note in zip(words, notes, strict=True))
