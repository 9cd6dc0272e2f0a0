// Whether keiho can be trusted, and whether the alerts went out.

import { byId, el, fill, having } from "./dom.js";
import { phrase, say } from "./language.js";
import { ago, momentOf } from "./times.js";

const FAULTS = {
  lost: phrase("No connection to keiho"),
  broken: phrase("keiho cannot answer"),
  storeDown: phrase("keiho's store is down"),
};
const SOURCES = {
  feed: phrase("JMA's feeds"),
  dmdata: phrase("DMDATA.JP"),
};
const FEEDS = {
  regular: phrase("Regular"),
  extra: phrase("Extra"),
  eqvol: phrase("Quakes, volcanoes"),
  other: phrase("Other"),
};

// These checks fail while some alerts do not arrive, though no route is failing as a whole.
const UNDELIVERED = /^(recipients:|calls:|mqtt$|dead_letters$)/;

function drawBanner({ board, fault, trusted }) {
  const banner = byId("banner");
  banner.hidden = trusted || fault === "locked" || !(board || fault);
  if (banner.hidden) return fill(banner);
  const asOf =
    board?.known &&
    say("What is shown is as of {time}.", { time: momentOf(board.status.checked_at ?? board.status.now) });
  const reasons = fault ? [fault === "storeDown" && say("No alerts are sent until it is back."), asOf] : board.doubts;
  const link = having(
    { href: "https://www.jma.go.jp/bosai/", rel: "noreferrer" },
    el("a", say("Check JMA's own site")),
  );
  const title = fault
    ? say(FAULTS[fault])
    : board.known
      ? say("This may be out of date or incomplete")
      : say("Starting: keiho does not know yet what is in force");
  fill(banner, el("div.wide", el("strong", title), el("p", reasons.filter(Boolean).join(" "), " ", link)));
}

function verdict(id, title, state, word, more) {
  const lines = [more].flat().map((line) => el("p.more", line));
  fill(byId(id), el("h2", title), el("p.word", word), lines).dataset.state = state;
}

// It is healthy only while there is no banner.
function keihoVerdict({ status, whole, known }, now) {
  const checked = say("JMA read: {when}", { when: ago(status.checked_at, now) });
  if (status.failing.length)
    return ["bad", say("Not healthy"), say("Failing checks: {count}", { count: status.failing.length })];
  if (!status.ready || !known) return ["busy", say("Catching up"), checked];
  return whole ? ["good", say("Healthy"), checked] : ["bad", say("Data incomplete"), checked];
}

function deliveryVerdict({ status, deliveries, undelivered }, now) {
  const { routes, failing, waiting, held, dead_letters, last_success } = deliveries;
  const last = say("Last sent: {when}", { when: ago(last_success, now) });
  const quiet = held > 0 && say("{count} held for quiet hours", { count: held });
  const both = [say("{count} waiting", { count: waiting }), quiet].filter(Boolean).join(" / ");
  if (failing) return ["bad", say("Routes failing: {count}", { count: failing }), [both, ...undelivered]];
  if (dead_letters) return ["bad", say("{count} not delivered", { count: dead_letters }), undelivered];
  if (status.failing.some(({ check }) => UNDELIVERED.test(check))) return ["bad", say("Some are not delivered"), both];
  if (waiting) return ["busy", say("{count} waiting", { count: waiting }), quiet || last];
  if (held) return ["busy", quiet, last];
  if (!routes) return ["unknown", say("No routes"), ""];
  return ["good", say("None waiting"), last];
}

const head = (...words) =>
  el(
    "tr",
    words.map((word) => having({ scope: "col" }, el("th", word))),
  );

function row(bad, name, error, ...cells) {
  const label = el("th", el("span.named", name), error && el("p.note", error));
  const shape = bad ? "tr.bad" : "tr.good";
  return el(
    shape,
    having({ scope: "row" }, label),
    cells.map((cell) => el("td", String(cell))),
  );
}

function drawTables({ board: { status, deliveries, backlogs, faults }, allRoutes, now }) {
  const check = ({ check, message, since }) =>
    el(
      "li",
      el("b", faults[check].heading),
      " ",
      el("small", check),
      " ",
      el("small", momentOf(since)),
      el("p", faults[check].effect),
      el("p.note", message),
      el("p.note", faults[check].remedy),
    );
  const feed = ({ name, overdue, error, read_at }) =>
    row(overdue || error, say(FEEDS[name] ?? name), error, ago(read_at, now));
  const source = ({ name, up, error, delay_seconds }) =>
    row(
      !up,
      say(SOURCES[name]),
      error,
      up ? say("Up") : say("Down"),
      delay_seconds === null ? "–" : say("{seconds} s", { seconds: delay_seconds }),
    );
  const route = ({ name, failing_since, error, last_success, dead_letters }) => {
    const { waiting = 0, held = 0 } = Object.hasOwn(backlogs, name) ? backlogs[name] : {};
    return row(failing_since || dead_letters, name, error, waiting, held, ago(last_success, now), dead_letters);
  };
  const unlisted = deliveries.routes - status.routes.length;
  fill(byId("checks"), status.failing.map(check));
  fill(
    byId("sources"),
    head(say("Source"), say("State"), say("Issue to delivery (latest)")),
    status.sources.map(source),
  );
  fill(byId("feeds"), head(say("JMA's feed"), say("Last read")), status.feeds.map(feed));
  fill(
    byId("routes"),
    head(say("Route"), say("Waiting"), say("Held for quiet hours"), say("Last sent"), say("Dead letters")),
    status.routes.map(route),
  );
  const toggle = fill(
    byId("all-routes"),
    unlisted ? say("Show {count} more routes", { count: unlisted }) : say("Show fewer routes"),
  );
  having({ "aria-expanded": !unlisted }, toggle).hidden = !unlisted && !allRoutes;
}

export function drawHealth(view) {
  const { board, fault, now } = view;
  const heard = Boolean(board && !fault);
  const trouble = fault === "lost" || !fault ? say("Not connected") : say("Not healthy");
  fill(byId("connection"), heard ? say("Connected") : trouble).dataset.live = heard;
  byId("connection").hidden = fault === "locked";
  byId("drill").hidden = !board?.drill;
  byId("health").hidden = !heard;
  drawBanner(view);
  if (!heard) {
    verdict("verdict-keiho", say("keiho"), "bad", fault === "lost" ? say("Not connected") : say("Not healthy"), "");
    verdict("verdict-delivery", say("Alerts"), "unknown", say("Cannot tell"), "");
    return;
  }
  verdict("verdict-keiho", say("keiho"), ...keihoVerdict(board, now));
  verdict("verdict-delivery", say("Alerts"), ...deliveryVerdict(board, now));
  drawTables(view);
  fill(byId("version"), `keiho ${board.status.version}`);
}
