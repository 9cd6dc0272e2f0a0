// The list of all sites by their state, for when they are too many for a card each.

import { byId, chip, el, fill, having } from "./dom.js";
import { say } from "./words.js";

const FIRST_ROWS = 60;
const FIRST_CALM_ROWS = 12;

const filter = { state: "", words: [], unfolded: new Set() };

// Full-width letters, capitals and hiragana find their counterparts.
const plain = (text) =>
  text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[ぁ-ゖ]/g, (kana) => String.fromCharCode(kana.charCodeAt(0) + 0x60));

const titleOf = ({ state, chip }) => chip?.text ?? state;

// Without a picture that can be trusted, a site with nothing is not calm but unknown.
const stateName = (state, trusted) => say(state === "calm" && !trusted ? "unknown" : `state:${state}`);

function matching(standing) {
  if (!filter.words.length) return standing.sites;
  return standing.sites.filter(([, ...texts]) => {
    const text = plain([...texts, standing.chip?.text ?? ""].join(" "));
    return filter.words.every((word) => text.includes(word));
  });
}

function drawStates(found, trusted) {
  const counts = new Map([["", 0]]);
  for (const { state, sites } of found) {
    for (const key of ["", state]) counts.set(key, (counts.get(key) ?? 0) + sites.length);
  }
  if (!counts.has(filter.state)) counts.set(filter.state, 0);
  const button = ([state, count]) =>
    having(
      { type: "button", "data-state": state, "aria-pressed": state === filter.state },
      el("button", state ? stateName(state, trusted) : say("allSites"), " ", el("b", String(count))),
    );
  fill(byId("site-states"), [...counts].map(button));
}

function group(standing, view, card) {
  const { state, sites } = standing;
  const first = state === "calm" && !filter.state && !filter.words.length ? FIRST_CALM_ROWS : FIRST_ROWS;
  const shown = filter.unfolded.has(titleOf(standing)) ? sites : sites.slice(0, first);
  const row = ([number, name, place, , besides]) => {
    const open = String(number) === view.site;
    const opener = el("button", el("b", name), place && el("small", place), besides && el("span.note", besides));
    having({ type: "button", "data-site": number, "aria-expanded": open }, opener);
    const details = open && view.site === view.drawnSite && view.picture.opened;
    return el(open ? "li.open" : "li", opener, details && card(details, view));
  };
  const rest = sites.length - shown.length;
  const title = standing.chip ? chip(standing.chip) : stateName(state, view.trusted);
  return having(
    { "data-state": state },
    el(
      "section.standing",
      el("h3", title, el("small", say("siteCount", sites.length))),
      el("ul", shown.map(row)),
      rest > 0 && having({ type: "button", "data-unfold": titleOf(standing) }, el("button", say("showRest", rest))),
    ),
  );
}

export function drawRoster(view, card) {
  const roster = view.picture?.roster ?? [];
  byId("site-filter").hidden = !roster.length;
  if (!roster.length) return fill(byId("roster"));
  const focused = ["site", "state"].map((key) => [key, document.activeElement?.dataset[key]]);
  const found = roster.map((standing) => ({ ...standing, sites: matching(standing) }));
  drawStates(found, view.trusted);
  const listed = found.filter(({ state, sites }) => sites.length && (!filter.state || state === filter.state));
  const groups = listed.map((standing) => group(standing, view, card));
  fill(byId("roster"), groups.length ? groups : el("p.quiet", say("noSuchSite")));
  for (const [key, value] of focused) {
    if (value !== undefined) byId("own").querySelector(`button[data-${key}="${value}"]`)?.focus({ preventScroll: true });
  }
}

export function watchRoster(redraw, open) {
  byId("site-search").addEventListener("input", ({ target }) => {
    filter.words = plain(target.value).split(/\s+/).filter(Boolean);
    redraw();
  });
  byId("own").addEventListener("click", ({ target }) => {
    const { state, site, unfold } = target.closest("button")?.dataset ?? {};
    if (site) return open(site);
    if (state !== undefined) filter.state = state;
    if (unfold) filter.unfolded.add(unfold);
    redraw();
  });
}
