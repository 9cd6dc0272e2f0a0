// The history of one night. The choice is kept in the address, so that a site's card can link to it.

import { askHistory, hasToken, remembered, useToken } from "./connection.js";
import { byId, chip, el, fill, having, painted } from "./dom.js";
import { language, nearestLanguage, nextLanguage, say, speak } from "./language.js";

const FIRST_ROWS = 60;
const MOST_ROWS = 960;
const DAY_MS = 86400 * 1000;

const form = byId("choice");
const choice = new URLSearchParams(location.search);
let limit = FIRST_ROWS;
let latest = 0;

function parameters() {
  const { night, site, route } = Object.fromEntries(choice);
  const morning = Date.parse(night) && new Date(Date.parse(night) + DAY_MS).toISOString().slice(0, 10);
  const span = night && { since: `${night} 12:00`, until: `${morning || night} 12:00` };
  return { language: language(), limit, ...span, ...(site && { site }), ...(route && { route }) };
}

function placed(shape, left, width, ...children) {
  const node = el(shape, children);
  Object.assign(node.style, { left: `${left}%`, width: width === null ? "" : `${width}%` });
  return node;
}

const omitted = (count, shape = "p") => count > 0 && el(`${shape}.note`, say("and {count} more", { count }));

function drawTimeline({ ticks, gaps, lanes, more }) {
  const hatched = (site) =>
    gaps.filter((gap) => !gap.site || !site || gap.site === site).map(({ left, width }) => placed("span.gap", left, width));
  const bar = ({ left, width, colour, text }) => having({ title: text }, painted(colour, placed("span.bar", left, width)));
  const lane = ({ site, topic, forecast, bars }, index) => [
    (site !== lanes[index - 1]?.site || forecast !== lanes[index - 1].forecast) &&
      el("h3", site, forecast && el("small", say("Forecasts and risk (not warnings in force)"))),
    el(
      forecast ? "div.lane.forecast" : "div.lane",
      el("span", topic),
      el("div.track", hatched(site), bars.map(bar)),
      el("ul", bars.map((each) => el("li.noted", chip({ ...each, forecast }), el("span.note", each.times)))),
    ),
  ];
  const axis = el("div.track", ticks.map(([left, text]) => placed("span", left, null, text)));
  const none = gaps.length
    ? el("p.cannot-tell", say("No warning is recorded, but the record has gaps"))
    : el("p.quiet", say("No warning is recorded for that time"));
  fill(
    byId("gaps"),
    gaps.slice(0, limit).map(({ text, times }) => el("li", el("b", times), " ", text)),
    omitted(gaps.length - limit, "li"),
  );
  fill(
    byId("timeline"),
    el("div.lane.axis", el("span"), axis),
    lanes.length ? lanes.map(lane) : [el("div.lane", el("span"), el("div.track", hatched())), none],
    omitted(more),
  );
}

function drawAlerts({ alerts, more, totals }) {
  const line = ({ route, outcome, text }) => having({ "data-outcome": outcome }, el("li", el("b", route), text));
  const alert = ({ time, text, answer, lines, more }) =>
    el("li", el("p", el("time", time), text), el("ul", lines.map(line), omitted(more, "li")), answer && el("p", el("b", answer)));
  fill(byId("totals"), totals);
  fill(byId("alerts"), alerts.length ? alerts.map(alert) : el("li.quiet", say("No alert is recorded for that time")), omitted(more, "li"));
}

function offer(name, values) {
  const chosen = choice.get(name) ?? "";
  const option = (value) => having({ value }, el("option", value || say("All")));
  fill(form.elements[name], [...new Set(["", ...values, chosen])].map(option)).value = chosen;
}

// Resolves to the answer if it is a good one, and else shows why there is none.
async function ask(more = {}) {
  const answer = await askHistory({ ...parameters(), ...more });
  const locked = answer?.status === 401;
  byId("unlock").hidden = !locked;
  byId("refused").hidden = !(locked && hasToken());
  document.querySelector("main").hidden = locked;
  const problem = answer && !answer.ok && (await answer.json().catch(() => null));
  fill(byId("trouble"), problem?.message ?? say("No connection to keiho")).hidden = Boolean(answer?.ok);
  return answer?.ok ? answer : null;
}

async function load() {
  const mine = ++latest;
  const view = await (await ask())?.json();
  if (mine !== latest) return;
  byId("past").hidden = byId("told").hidden = !view;
  byId("more").hidden = !(view && (view.more || view.timeline.more) && limit < MOST_ROWS);
  offer("site", view?.sites ?? []);
  offer("route", view?.routes ?? []);
  if (!view) return;
  byId("drill").hidden = !view.drill;
  fill(byId("span"), [view.span, choice.get("site"), choice.get("route")].filter(Boolean).join(" / "));
  drawTimeline(view.timeline);
  drawAlerts(view);
}

// The token travels in a header, so a plain link could not fetch the file.
async function save({ save: format, deliveries = "false" }) {
  const answer = await ask({ format, deliveries });
  if (!answer) return;
  const href = URL.createObjectURL(await answer.blob());
  const name = ["keiho", deliveries === "true" ? "alerts" : "history", choice.get("night")].filter(Boolean);
  having({ href, download: `${name.join("-")}.${format}` }, el("a")).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function showIn(chosen) {
  speak(chosen);
  document.title = `${say("History")} · keiho`;
  load();
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("change", ({ target: { name, value } }) => {
  if (value) choice.set(name, value);
  else choice.delete(name);
  history.replaceState(null, "", `?${choice}`);
  limit = FIRST_ROWS;
  load();
});
form.addEventListener("click", ({ target }) => target.dataset.save && save(target.dataset));
byId("print").addEventListener("click", () => window.print());
byId("more").addEventListener("click", () => {
  limit *= 4;
  load();
});
byId("language").addEventListener("click", () => showIn(remembered("localStorage", "keiho-language", nextLanguage())));
byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  useToken(byId("token").value);
  byId("token").value = "";
  load();
});

form.elements.night.value = choice.get("night") ?? "";
showIn(nearestLanguage(remembered("localStorage", "keiho-language") ?? navigator.language));
