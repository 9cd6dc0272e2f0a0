// What is in force: the alarms, the verdict, the routes' areas, the chosen prefecture and recent changes.

import { byId, chip, el, fill, having, noted, painted } from "./dom.js";
import { phrase, say } from "./language.js";
import { MARKS } from "./map.js";
import { drawRoster } from "./roster.js";
import { dayOf, hourOf, momentOf, timeOf } from "./times.js";

const ADVISORY = 2;
const CHIPS_SHOWN = 6;
const NAMES_SHOWN = 6;
const SECTIONS = {
  coasts: phrase("Coasts"),
  rivers: phrase("Rivers"),
  municipalities: phrase("Municipalities"),
  others: phrase("Other information"),
  quakes: phrase("Earthquakes, last 24 hours"),
  forecasts: phrase("Forecasts and risk (not warnings in force)"),
};

const nothing = (sure, words) =>
  sure ? el("p.quiet.calm", words) : el("p.cannot-tell", say("keiho cannot tell what is in force now"));

// What to do: the words of the messages, and then the user's own.
const advised = ({ advice = [], notes = [] }) => [
  advice.map((text) => el("p.advice", text)),
  notes.map(({ heading, text }) => el("p.advice.own-note", el("b", heading), text)),
];

function alarm(line, elsewhere) {
  const where = el("p.where", elsewhere && el("small", say("Outside your areas")), line.places);
  return painted(line.chip.colour, el("div.alarm", el("strong", line.chip.text), el("div", where, advised(line))));
}

function names(all) {
  const named = all.slice(0, NAMES_SHOWN).join(" / ");
  return all.length > NAMES_SHOWN ? `${named} ${say("and {count} more", { count: all.length - NAMES_SHOWN })}` : named;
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
        own.doubted.length && say("Cannot tell: {places}", { places: names(own.doubted) }),
        !top && own.threatened.length && say("Warnings are forecast: {places}", { places: names(own.threatened) }),
        ...own.tallies,
        !top && national && say("Japan: {kind}", { kind: national.chip.text }),
      ]
    : [national?.places];
  const verdict =
    top?.text ??
    (!sure ? say("Cannot tell") : own ? say("No warnings or advisories") : say("No warnings or advisories on land"));
  const heading =
    top && !(live && (own || trusted)) ? say("Last known") : own ? say("In force in your areas") : say("In force");
  const more = where.filter(Boolean).map((text) => el("p.more", text));
  const card = fill(byId("verdict-weather"), el("h2", heading), el("p.word", verdict), more);
  card.dataset.state = top ? "warned" : sure ? "good" : "unknown";
  if (top) painted(top.colour, card);
  const title = fault === "lost" ? say("No connection to keiho") : verdict;
  document.title = `${board?.drill ? say("[DRILL] ") : ""}${sure ? "" : "⚠ "}${title} · keiho`;
}

const heading = (scope, ...content) => having({ scope }, el("th", content));

function strip(hours, blocks) {
  const cell = (block) =>
    block
      ? having({ title: block.text }, el("td", painted(block.colour, el("span", say(MARKS[block.rank])))))
      : el("td");
  const starts = blocks.map((start, index) =>
    heading("col", index ? say("{hour}h", { hour: hourOf(start) }) : say("now")),
  );
  return el(
    "table.strip",
    el("caption", say("Forecast, next 24 h")),
    el("tr", el("td"), starts),
    hours.map((row) => el("tr", heading("row", row.hazard), row.blocks.map(cell))),
  );
}

function timetable({ caption, days }) {
  const hours = [0, 3, 6, 9, 12, 15, 18, 21].map((hour) => heading("col", say("{hour}h", { hour })));
  const cell = ([percent, colour]) => (colour ? painted(colour, el("span", `${percent}`)) : `${percent}`);
  const row = ([day, slots]) => el("tr", heading("row", day), slots.map((slot) => el("td", slot && cell(slot))));
  return el(
    "table.strip.timetable",
    el("caption", caption, el("br"), say("Chance in each three hours (%)")),
    el("tr", el("td"), hours),
    Object.entries(days).map(row),
  );
}

function some(chips) {
  const rest = chips.length - CHIPS_SHOWN;
  const more = rest > 0 && el("span.note", say("and {count} more", { count: rest }));
  return chips.length > 0 && el("p.chips", chips.slice(0, CHIPS_SHOWN).map(noted), more);
}

function whatToDo({ steps, notes }) {
  const step = (each) => painted(each.chip.colour, el("div.step", el("b", each.chip.text), advised(each)));
  return [steps.map(step), advised({ notes })];
}

function site({ name, place, in_force, forecasts, advice, hours, timetables, doubts, remark }, { picture, live }) {
  const sure = live && !doubts.length;
  const quiet = sure && !hours.length && !forecasts.length && in_force.every((each) => each.rank <= ADVISORY);
  return el(
    "article.site",
    el("h3", name, place && el("small", place)),
    some(in_force) || nothing(sure, say("No warnings or advisories")),
    in_force.length && !sure && el("p.cannot-tell", say("May be out of date or incomplete")),
    doubts.map((text) => el("p.note", text)),
    some(forecasts),
    whatToDo(advice),
    hours.length && strip(hours, picture.blocks),
    timetables.map(timetable),
    quiet && el("p.note", say("No warning-class outlook received for the next 24 h")),
    remark && el("p.note", remark),
    el("p.note", having({ href: `history.html?${new URLSearchParams({ site: name })}` }, el("a", say("History")))),
  );
}

const line = (each) => el("li.chips", chip(each.chip), el("span.places", each.places));

function section({ name, rows }) {
  const row = ({ places, chips }) => el("div", el("dt", places), el("dd.chips", chips.map(noted)));
  return having({ "data-section": name }, el("section", el("h4", say(SECTIONS[name])), el("dl", rows.map(row))));
}

function drawPanel({ picture, tile, drawnTile, live, trusted }) {
  const chosen = picture?.tiles.find((each) => each.code === tile);
  const sure = tile ? live && chosen?.sure : trusted;
  fill(byId("panel-title"), tile ? chosen?.name : say("In force across Japan"));
  byId("back").hidden = !tile;
  const caveat = !sure && el("p.cannot-tell", say("May be out of date or incomplete"));
  let body = nothing(sure, tile ? say("Nothing is in force") : say("No warnings or advisories on land"));
  if (tile && tile !== drawnTile) {
    if (live) body = el("p.quiet", say("Loading…"));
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
      el("ul.lines", lines.map(line), more && el("li.note", say("and {count} more", { count: more }))),
      headline && having({ lang: "ja" }, el("p.note.headline", `${source}｜${headline}`)),
    ),
  );
}

function drawRecent({ picture, recent, onlyOwn, live, trusted, now }) {
  const own = onlyOwn && picture?.verdict;
  const sure = own ? live && !own.doubted.length : trusted;
  const { events = [], since } = (own ? recent?.own : recent?.everywhere) ?? {};
  const calm = own
    ? say("No changes since keiho began to watch")
    : say("No warning or advisory has changed since keiho began to watch");
  const ends = [
    !sure && el("p.cannot-tell", say("There may be changes that are not shown here")),
    since && el("p.quiet", say("Older changes, up to {time}, are not shown", { time: momentOf(since) })),
    sure && !since && !events.length && el("p.quiet", calm),
  ];
  byId("only-own").setAttribute("aria-pressed", onlyOwn);
  fill(
    byId("recent"),
    events.map((each) => happening(each, now)),
    ends.map((end) => end && el("li.empty", end)),
  );
}

export function drawWeather(view) {
  const { picture } = view;
  const alarms = picture?.alarms ?? [];
  const first = (line) => line.own || !picture.verdict;
  fill(
    byId("alarms"),
    alarms.filter(first).map((line) => alarm(line, false)),
  );
  fill(
    byId("elsewhere"),
    alarms.filter((line) => !first(line)).map((line) => alarm(line, true)),
  );
  drawVerdict(view);
  byId("own").hidden = byId("only-own").hidden = !picture?.verdict;
  fill(byId("sites"), !picture?.roster.length && picture?.sites.map((each) => site(each, view)));
  drawRoster(view, site);
  drawPanel(view);
  drawRecent(view);
}
