// The requests that nobody has answered yet, each with a button for whoever has the token.

import { acknowledge } from "./connection.js";
import { byId, chip, el, fill, having } from "./dom.js";
import { phrase, say } from "./language.js";
import { momentOf } from "./times.js";

const REFUSALS = {
  409: phrase("More has been issued. Read it, and press the button again."),
  other: phrase("The answer was not taken. Try again."),
};

function row(request, canAnswer) {
  const facts = [
    say("Since {time}", { time: momentOf(request.opened_at) }),
    say("Asked so far: {routes}", { routes: request.asked.join(" → ") }),
    !request.is_open && say("Nobody answered, and no step is left."),
  ];
  const button = having(
    { type: "button", "data-id": request.id, "data-round": request.round },
    el("button", say("I have seen this")),
  );
  return el(
    "li",
    el(
      "div",
      el("h3", request.drill && say("[Drill] "), request.route),
      request.alert.map((line) => el("p.chips", chip(line.chip), el("span.places", line.places))),
      facts.map((fact) => fact && el("p.quiet", fact)),
    ),
    canAnswer && button,
  );
}

export function drawRequests({ board }) {
  byId("requests").hidden = !board?.request_count;
  if (byId("requests").hidden) return fill(byId("request-refused"));
  const more = board.request_count - board.requests.length;
  byId("answerer").hidden = !board.takes_answers;
  fill(byId("request-list"), board.requests.map((request) => row(request, board.takes_answers)));
  fill(
    byId("request-note"),
    more > 0 && say("{count} more are waiting. `keiho ack` lists them all. ", { count: more }),
    !board.takes_answers && say("Answer from the message, or with `keiho ack`. A button here needs http.token."),
  );
}

export function watchRequests(refresh) {
  byId("request-list").addEventListener("click", async ({ target }) => {
    const { id, round } = target.dataset;
    if (!id) return;
    const by = byId("answerer").querySelector("input").value.trim() || say("Status page");
    const status = await acknowledge(id, { by, round: Number(round) });
    fill(byId("request-refused"), status !== 200 && say(REFUSALS[status] ?? REFUSALS.other));
    refresh();
  });
}
