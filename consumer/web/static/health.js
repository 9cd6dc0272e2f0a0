// Whether keiho can be trusted, and whether the alerts went out.

import { byId, el, fill, having } from "./dom.js";
import { ago, canSay, momentOf, say } from "./words.js";

function reason({ code, message }, { status, faults }) {
  if (code === "not_ready") return say(code);
  if (code === "feed_unread") return say(code, status.checked_at ? momentOf(status.checked_at) : say("never"));
  return faults[code] ? say("sentence", faults[code]) : message;
}

function drawBanner({ board, fault, trusted }) {
  const banner = byId("banner");
  banner.hidden = trusted || fault === "locked" || !(board || fault);
  if (banner.hidden) return fill(banner);
  const asOf = board?.known && say("shownAsOf", momentOf(board.status.checked_at ?? board.status.now));
  const reasons = fault
    ? [fault === "storeDown" && say("noAlerts"), asOf]
    : board.status.stale
      ? board.status.stale_reasons.map((each) => reason(each, board))
      : [say("lacking")];
  const link = having({ href: "https://www.jma.go.jp/bosai/", rel: "noreferrer" }, el("a", say("askJma")));
  const title = say(fault ?? (board.known ? "stale" : "starting"));
  fill(banner, el("div.wide", el("strong", title), el("p", reasons.filter(Boolean).join(" "), " ", link)));
}

function verdict(id, title, state, word, more) {
  fill(byId(id), el("h2", say(title)), el("p.word", word), el("p.more", more)).dataset.state = state;
}

function keihoVerdict({ status }, now) {
  if (status.ok) return ["good", say("well"), say("checked", ago(status.checked_at, now))];
  const more = status.failing.length
    ? say("failingChecks", status.failing.length)
    : say("checked", ago(status.checked_at, now));
  return status.ready || status.failing.length ? ["bad", say("unwell"), more] : ["busy", say("catchingUp"), more];
}

function deliveryVerdict({ deliveries: { routes, failing, queued, dead_letters, last_success } }, now) {
  const last = say("lastSent", ago(last_success, now));
  if (failing) return ["bad", say("routesFailing", failing), say("sending", queued)];
  if (dead_letters) return ["bad", say("undelivered", dead_letters), "keiho deliveries"];
  if (queued) return ["busy", say("sending", queued), last];
  if (!routes) return ["unknown", say("noRoutes"), ""];
  return ["good", say(last_success ? "delivered" : "nothingSent"), last];
}

const head = (...words) => el("tr", words.map((word) => having({ scope: "col" }, el("th", say(word)))));

function row(bad, name, error, ...cells) {
  const label = el("th", el("span.named", name), error && having({ lang: "en" }, el("p.note", error)));
  const shape = bad ? "tr.bad" : "tr.good";
  return el(shape, having({ scope: "row" }, label), cells.map((cell) => el("td", String(cell))));
}

function drawTables({ status, deliveries }, now) {
  const check = ({ check, message, since }) =>
    el("li", el("b", check), " ", having({ lang: "en" }, el("span", message)), " ", el("small", momentOf(since)));
  const feed = ({ name, overdue, error, read_at }) =>
    row(overdue || error, canSay(`feed:${name}`) ? say(`feed:${name}`) : name, error, ago(read_at, now));
  const source = ({ name, up, error, delay_seconds }) =>
    row(!up, say(`source:${name}`), error, say(up ? "sourceUp" : "sourceDown"), delay_seconds === null ? "–" : say("delaySeconds", delay_seconds));
  const route = ({ name, failing_since, error, queued, last_success, dead_letters }) =>
    row(failing_since || dead_letters, name, error, queued, ago(last_success, now), dead_letters);
  const unlisted = deliveries.routes - status.routes.length;
  fill(byId("checks"), status.failing.map(check));
  fill(byId("sources"), head("source", "sourceState", "delay"), status.sources.map(source));
  fill(byId("feeds"), head("feed", "lastRead"), status.feeds.map(feed));
  fill(
    byId("routes"),
    head("route", "queued", "lastSuccess", "deadLetters"),
    status.routes.map(route),
    unlisted > 0 && el("tr", having({ colspan: 4 }, el("td.note", say("moreRoutes", unlisted)))),
  );
}

export function drawHealth(view) {
  const { board, fault, now } = view;
  const heard = Boolean(board && !fault);
  fill(byId("connection"), say(heard ? "live" : "offline")).dataset.live = heard;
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
  drawTables(board, now);
  fill(byId("version"), `keiho ${board.status.version}`);
}
