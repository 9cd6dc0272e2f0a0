// What is in force: the alarms, the verdict, the routes' areas, the chosen prefecture and recent changes.

import { byId, chip, el, fill, having, noted, painted } from "./dom.js";
import { drawRoster } from "./roster.js";
import { dayOf, hourOf, say, timeOf } from "./words.js";

const ADVISORY = 2;
const CHIPS_SHOWN = 6;
const NAMES_SHOWN = 6;

const nothing = (trusted, words) =>
  trusted ? el("p.quiet.calm", say(words)) : el("p.cannot-tell", say("unknownHere"));

function alarm({ chip: { text, colour }, places, advice }) {
  const body = el("div", el("p.where", places), advice && el("p.advice", advice));
  return painted(colour, el("div.alarm", el("strong", text), body));
}

function names(sites) {
  const named = sites.slice(0, NAMES_SHOWN).map((site) => site.name).join(" / ");
  return sites.length > NAMES_SHOWN ? `${named} ${say("andMore", sites.length - NAMES_SHOWN)}` : named;
}

// The gravest thing in the routes' own areas, or in Japan if they name none.
function drawVerdict({ picture, trusted, board, fault }) {
  const sites = picture?.sites ?? [];
  const national = picture?.summary.find((line) => !line.background);
  const own = sites[0]?.in_force.find((each) => each.rank >= ADVISORY);
  const top = sites.length ? own : national?.chip;
  const alike = sites.filter((site) => site.in_force.some((each) => each.text === own?.text));
  const elsewhere = picture?.summary.length && say("elsewhere", picture.summary[0].chip.text);
  const threatened = sites.filter((site) => site.hours.length || site.forecasts.some((each) => each.rank > ADVISORY));
  const besides = [threatened.length && say("expectedAt", names(threatened)), elsewhere].filter(Boolean).join("｜");
  const all = picture?.roster.find((each) => each.chip?.text === own?.text)?.sites.map(([, name]) => ({ name }));
  const where = !top ? besides : own ? names(all ?? alike) : national.places;
  const verdict = top?.text ?? say(trusted ? "calm" : "unknown");
  const heading = say(top && !trusted ? "lastKnown" : sites.length ? "inForceOwn" : "inForce");
  const card = fill(byId("verdict-weather"), el("h2", heading), el("p.word", verdict), el("p.more", where));
  card.dataset.state = top ? "warned" : trusted ? "good" : "unknown";
  if (top) painted(top.colour, card);
  const title = trusted ? (picture.alarms[0]?.chip.text ?? verdict) : `⚠ ${say(fault === "lost" ? "lost" : "unknown")}`;
  document.title = `${board?.drill ? say("drillTag") : ""}${title} · keiho`;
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

function site({ name, place, in_force, forecasts, hours, doubt }, { picture, trusted }) {
  return el(
    "article.site",
    el("h3", name, place && el("small", place)),
    some(in_force) || nothing(trusted, "calm"),
    some(forecasts),
    hours.length ? strip(hours, picture.blocks) : trusted && el("p.note", say("noOutlook")),
    doubt && having({ lang: "en" }, el("p.note", doubt)),
  );
}

const line = (each) => el("li.chips", chip(each.chip), el("span.places", each.places));

function section({ name, rows }) {
  const row = ({ places, chips }) => el("div", el("dt", places), el("dd.chips", chips.map(noted)));
  return having({ "data-section": name }, el("section", el("h4", say(name)), el("dl", rows.map(row))));
}

function drawPanel({ picture, tile, drawnTile, trusted }) {
  const name = picture?.tiles.find((each) => each.code === tile)?.name;
  fill(byId("panel-title"), tile ? name : say("nationwide"));
  byId("back").hidden = !tile;
  let body = nothing(trusted, tile ? "nothingHere" : "calm");
  if (tile && tile !== drawnTile) {
    if (trusted) body = el("p.quiet", say("loading"));
  } else if (tile && picture?.chosen.length) {
    body = picture.chosen.map(section);
  } else if (!tile && picture?.summary.length) {
    body = el("ul.lines.summary", picture.summary.map(line));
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

export function drawWeather(view) {
  const { picture, recent, onlyOwn, trusted } = view;
  const sites = picture?.sites ?? [];
  fill(byId("alarms"), picture?.alarms.map(alarm));
  drawVerdict(view);
  byId("own").hidden = byId("only-own").hidden = !sites.length;
  fill(byId("sites"), !picture?.roster.length && sites.map((each) => site(each, view)));
  drawRoster(view, site);
  drawPanel(view);
  byId("only-own").setAttribute("aria-pressed", onlyOwn);
  const changes = (onlyOwn && sites.length ? recent?.own : recent?.everywhere) ?? [];
  const items = changes.map((each) => happening(each, view.now));
  fill(byId("recent"), items.length ? items : el("li.empty", nothing(trusted, "noChanges")));
}
