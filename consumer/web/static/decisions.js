// What the routes' rules have decided today.

import { byId, el, fill, having } from "./dom.js";
import { say } from "./language.js";
import { timeOf } from "./times.js";

const ROUTES_SHOWN = 20;

function decided({ at, decision: { outcome, text, final }, routes }) {
  const rest = routes.length - ROUTES_SHOWN;
  const named = [...routes.slice(0, ROUTES_SHOWN), ...(rest > 0 ? [say("and {count} more", { count: rest })] : [])];
  const time = timeOf(at);
  const when = final ? say("Decided at {time}", { time }) : say("As of {time}, and not final", { time });
  const words = el("p.word", text || say("keiho cannot decide: a person must check"));
  const state = outcome === "unsure" ? "unknown" : outcome;
  const card = el("section.card.verdict", el("h2", `${say("Today's decision")}｜${named.join(" / ")}`), words, el("p.more", when));
  return having({ "data-state": state }, card);
}

export function drawDecisions({ picture }) {
  fill(byId("decisions"), picture?.decisions.map(decided));
}
