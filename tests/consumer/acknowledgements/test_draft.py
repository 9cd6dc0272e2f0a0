from datetime import UTC, datetime

from msgspec.structs import replace

from consumer.acknowledgements import life
from consumer.acknowledgements.draft import Draft
from consumer.areas.table import AreaTable
from consumer.routing.router import Router
from consumer.settings.model import Route, SinkName
from consumer.situation import Situation
from consumer.state.state import State
from consumer.store.known_routes import destination_of
from consumer.store.requests import Silenced

NOW = datetime(2026, 9, 7, tzinfo=UTC)


def test_a_step_that_has_fired_follows_its_renamed_route_though_the_request_changes_first():
    renamed, table = Route(name="new", sink=SinkName.WEBHOOK, url="http://127.0.0.1:9/"), AreaTable.builtin()
    request = replace(
        life.opened("id", "secret", "night", (), NOW),
        asked=("night", "old"),
        fired=("old",),
        destinations={"old": destination_of(renamed)},
    )
    draft = Draft({"id": request}, Router([renamed], table).scopes, Situation(State(), (), table), NOW)
    draft.enter(Silenced(request="id", receipt="a receipt"))
    draft.follow_routes(draft.requests["id"])
    assert draft.requests["id"].fired == ("new",)
