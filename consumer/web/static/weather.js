// What is in force: the alarms, the verdict, the routes' areas, the chosen prefecture and recent changes.

import { byId, chip, el, fill, having, noted, painted } from "./dom.js";
import { drawRoster } from "./roster.js";
import { dayOf, hourOf, momentOf, say, timeOf } from "./words.js";

const ADVISORY = 2;
const CHIPS_SHOWN = 6;
const NAMES_SHOWN = 6;

const nothing = (sure, words) => (sure ? el("p.quiet.calm", say(words)) : el("p.cannot-tell", say("unknownHere")));

// What to do: the words of the messages, and then the user's own.
const advised = ({ advice = [], notes = [] }) => [
  advice.map((text) => el("p.advice", text)),
  notes.map(({ heading, text }) => el("p.advice.own-note", el("b", heading), text)),
];

function alarm(line, elsewhere) {
  const where = el("p.where", elsewhere && el("small", say("outsideOwn")), line.places);
  return painted(line.chip.colour, el("div.alarm", el("strong", line.chip.text), el("div", where, advised(line))));
}

function names(all) {
  const named = all.slice(0, NAMES_SHOWN).join(" / ");
  return all.length > NAMES_SHOWN ? `${named} ${say("andMore", all.length - NAMES_SHOWN)}` : named;
}

// The gravest thing in the routes' own areas, or in Japan if they name none.
function drawVerdict({ picture, live, trusted, board, fault }) {
  const own = picture?.verdict;
  const national = picture?.summary[0];
  const top = own ? own.top : national?.chip;
  const sure = own ? live && !own.doubted.length : trusted;
  const where = own
    ? [
        names(own.warned),
        own.doubted.length && say("doubtAt", names(own.doubted)),
        !top && own.threatened.length && say("expectedAt", names(own.threatened)),
        !top && national && say("elsewhere", national.chip.text),
      ]
    : [national?.places];
  const verdict = top?.text ?? say(!sure ? "unknown" : own ? "calm" : "calmOnLand");
  const heading = say(top && !(live && (own || trusted)) ? "lastKnown" : own ? "inForceOwn" : "inForce");
  const more = where.filter(Boolean).map((text) => el("p.more", text));
  const card = fill(byId("verdict-weather"), el("h2", heading), el("p.word", verdict), more);
  card.dataset.state = top ? "warned" : sure ? "good" : "unknown";
  if (top) painted(top.colour, card);
  const title = fault === "lost" ? say("lost") : verdict;
  document.title = `${board?.drill ? say("drillTag") : ""}${sure ? "" : "⚠ "}${title} · keiho`;
}

function strip(hours, blocks) {
  const heading = (scope, ...content) => having({ scope }, el("th", content));
  const cell = (block) =>
    block
      ? having({ title: block.text }, el("td", painted(block.colour, el("span", say(`mark${block.rank}`)))))
      : el("td");
  const starts = blocks.map((start, index) => heading("col", index ? say("hour", hourOf(start)) : say("now")));
  return el(
    "table.strip",
    el("caption", say("outlook")),
    el("tr", el("td"), starts),
    hours.map((row) => el("tr", heading("row", row.hazard), row.blocks.map(cell))),
  );
}

function some(chips) {
  const rest = chips.length - CHIPS_SHOWN;
  const more = rest > 0 && el("span.note", say("andMore", rest));
  return chips.length > 0 && el("p.chips", chips.slice(0, CHIPS_SHOWN).map(noted), more);
}

function whatToDo({ steps, notes }) {
  const step = (each) => painted(each.chip.colour, el("div.step", el("b", each.chip.text), advised(each)));
  return [steps.map(step), advised({ notes })];
}

function site({ name, place, in_force, forecasts, advice, hours, doubts, remark }, { picture, live }) {
  const sure = live && !doubts.length;
  const quiet = sure && !hours.length && !forecasts.length && in_force.every((each) => each.rank <= ADVISORY);
  return el(
    "article.site",
    el("h3", name, place && el("small", place)),
    some(in_force) || nothing(sure, "calm"),
    in_force.length && !sure && el("p.cannot-tell", say("maybeMore")),
    doubts.map((text) => el("p.note", text)),
    some(forecasts),
    whatToDo(advice),
    hours.length && strip(hours, picture.blocks),
    quiet && el("p.note", say("noOutlook")),
    remark && el("p.note", remark),
  );
}

const line = (each) => el("li.chips", chip(each.chip), el("span.places", each.places));

function section({ name, rows }) {
  const row = ({ places, chips }) => el("div", el("dt", places), el("dd.chips", chips.map(noted)));
  return having({ "data-section": name }, el("section", el("h4", say(name)), el("dl", rows.map(row))));
}

function drawPanel({ picture, tile, drawnTile, live, trusted }) {
  const chosen = picture?.tiles.find((each) => each.code === tile);
  const sure = tile ? live && chosen?.sure : trusted;
  fill(byId("panel-title"), tile ? chosen?.name : say("nationwide"));
  byId("back").hidden = !tile;
  const caveat = !sure && el("p.cannot-tell", say("maybeMore"));
  let body = nothing(sure, tile ? "nothingHere" : "calmOnLand");
  if (tile && tile !== drawnTile) {
    if (live) body = el("p.quiet", say("loading"));
  } else if (tile && picture?.chosen.length) {
    body = [caveat, whatToDo(picture.chosen_advice), picture.chosen.map(section)];
  } else if (!tile && picture?.summary.length) {
    body = [caveat, el("ul.lines.summary", picture.summary.map(line))];
  }
  fill(byId("panel-body"), body);
}

function happening({ time, lines, more, source, headline }, now) {
  const day = dayOf(time) !== dayOf(now) && el("small", dayOf(time));
  return el(
    "li",
    having({ datetime: time }, el("time", timeOf(time), day)),
    el(
      "div",
      el("ul.lines", lines.map(line), more && el("li.note", say("andMore", more))),
      headline && having({ lang: "ja" }, el("p.note.headline", `${source}｜${headline}`)),
    ),
  );
}

function drawRecent({ picture, recent, onlyOwn, live, trusted, now }) {
  const own = onlyOwn && picture?.verdict;
  const sure = own ? live && !own.doubted.length : trusted;
  const { events = [], since } = (own ? recent?.own : recent?.everywhere) ?? {};
  const ends = [
    !sure && el("p.cannot-tell", say("changesUnknown")),
    since && el("p.quiet", say("olderHidden", momentOf(since))),
    sure && !since && !events.length && el("p.quiet", say(own ? "noChanges" : "noNotableChanges")),
  ];
  byId("only-own").setAttribute("aria-pressed", onlyOwn);
  fill(byId("recent"), events.map((each) => happening(each, now)), ends.map((end) => end && el("li.empty", end)));
}

export function drawWeather(view) {
  const { picture } = view;
  const alarms = picture?.alarms ?? [];
  const first = (line) => line.own || !picture.verdict;
  fill(byId("alarms"), alarms.filter(first).map((line) => alarm(line, false)));
  fill(byId("elsewhere"), alarms.filter((line) => !first(line)).map((line) => alarm(line, true)));
  drawVerdict(view);
  byId("own").hidden = byId("only-own").hidden = !picture?.verdict;
  fill(byId("sites"), !picture?.roster.length && picture?.sites.map((each) => site(each, view)));
  drawRoster(view, site);
  drawPanel(view);
  drawRecent(view);
}
