// Whether keiho can be trusted, and whether the alerts went out.

import { byId, el, fill, having } from "./dom.js";
import { ago, canSay, momentOf, say } from "./words.js";

// These checks fail while some alerts do not arrive, though no route is failing as a whole.
const UNDELIVERED = /^(recipients:|mqtt$|dead_letters$)/;

function drawBanner({ board, fault, trusted }) {
  const banner = byId("banner");
  banner.hidden = trusted || fault === "locked" || !(board || fault);
  if (banner.hidden) return fill(banner);
  const asOf = board?.known && say("shownAsOf", momentOf(board.status.checked_at ?? board.status.now));
  const reasons = fault ? [fault === "storeDown" && say("noAlerts"), asOf] : board.doubts;
  const link = having({ href: "https://www.jma.go.jp/bosai/", rel: "noreferrer" }, el("a", say("askJma")));
  const title = say(fault ?? (board.known ? "stale" : "starting"));
  fill(banner, el("div.wide", el("strong", title), el("p", reasons.filter(Boolean).join(" "), " ", link)));
}

function verdict(id, title, state, word, more) {
  fill(byId(id), el("h2", say(title)), el("p.word", word), el("p.more", more)).dataset.state = state;
}

// It is healthy only while there is no banner.
function keihoVerdict({ status, whole, known }, now) {
  const checked = say("checked", ago(status.checked_at, now));
  if (status.failing.length) return ["bad", say("unwell"), say("failingChecks", status.failing.length)];
  if (!status.ready || !known) return ["busy", say("catchingUp"), checked];
  return whole ? ["good", say("well"), checked] : ["bad", say("incomplete"), checked];
}

function deliveryVerdict({ status, deliveries: { routes, failing, waiting, held, dead_letters, last_success } }, now) {
  const last = say("lastSent", ago(last_success, now));
  const quiet = held > 0 && say("held", held);
  const both = [say("sending", waiting), quiet].filter(Boolean).join(" / ");
  if (failing) return ["bad", say("routesFailing", failing), both];
  if (dead_letters) return ["bad", say("undelivered", dead_letters), "keiho deliveries"];
  if (status.failing.some(({ check }) => UNDELIVERED.test(check))) return ["bad", say("partlySent"), both];
  if (waiting) return ["busy", say("sending", waiting), quiet || last];
  if (held) return ["busy", quiet, last];
  if (!routes) return ["unknown", say("noRoutes"), ""];
  return ["good", say("nothingWaits"), last];
}

const head = (...words) => el("tr", words.map((word) => having({ scope: "col" }, el("th", say(word)))));

function row(bad, name, error, ...cells) {
  const label = el("th", el("span.named", name), error && having({ lang: "en" }, el("p.note", error)));
  const shape = bad ? "tr.bad" : "tr.good";
  return el(shape, having({ scope: "row" }, label), cells.map((cell) => el("td", String(cell))));
}

function drawTables({ board: { status, deliveries, backlogs, faults }, allRoutes, now }) {
  const check = ({ check, message, since }) =>
    el("li", el("b", faults[check] ?? check), " ", el("small", check), " ", having({ lang: "en" }, el("span", message)), " ", el("small", momentOf(since)));
  const feed = ({ name, overdue, error, read_at }) =>
    row(overdue || error, canSay(`feed:${name}`) ? say(`feed:${name}`) : name, error, ago(read_at, now));
  const source = ({ name, up, error, delay_seconds }) =>
    row(!up, say(`source:${name}`), error, say(up ? "sourceUp" : "sourceDown"), delay_seconds === null ? "–" : say("delaySeconds", delay_seconds));
  const route = ({ name, failing_since, error, last_success, dead_letters }) => {
    const { waiting = 0, held = 0 } = Object.hasOwn(backlogs, name) ? backlogs[name] : {};
    return row(failing_since || dead_letters, name, error, waiting, held, ago(last_success, now), dead_letters);
  };
  const unlisted = deliveries.routes - status.routes.length;
  fill(byId("checks"), status.failing.map(check));
  fill(byId("sources"), head("source", "sourceState", "delay"), status.sources.map(source));
  fill(byId("feeds"), head("feed", "lastRead"), status.feeds.map(feed));
  fill(byId("routes"), head("route", "queued", "quiet", "lastSuccess", "deadLetters"), status.routes.map(route));
  const toggle = fill(byId("all-routes"), unlisted ? say("moreRoutes", unlisted) : say("fewerRoutes"));
  having({ "aria-expanded": !unlisted }, toggle).hidden = !unlisted && !allRoutes;
}

export function drawHealth(view) {
  const { board, fault, now } = view;
  const heard = Boolean(board && !fault);
  fill(byId("connection"), say(heard ? "live" : fault === "lost" || !fault ? "offline" : "unwell")).dataset.live = heard;
  byId("connection").hidden = fault === "locked";
  byId("drill").hidden = !board?.drill;
  byId("health").hidden = !heard;
  drawBanner(view);
  if (!heard) {
    verdict("verdict-keiho", "keiho", "bad", say(fault === "lost" ? "offline" : "unwell"), "");
    verdict("verdict-delivery", "delivery", "unknown", say("unknown"), "");
    return;
  }
  verdict("verdict-keiho", "keiho", ...keihoVerdict(board, now));
  verdict("verdict-delivery", "delivery", ...deliveryVerdict(board, now));
  drawTables(view);
  fill(byId("version"), `keiho ${board.status.version}`);
}
