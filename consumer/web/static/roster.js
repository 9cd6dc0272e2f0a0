// The list of all sites by their state, for when they are too many for a card each.

import { byId, chip, el, fill, having } from "./dom.js";
import { phrase, say } from "./language.js";

const FIRST_ROWS = 60;
const FIRST_CALM_ROWS = 12;
const GRAVE = ["emergency", "urgent"];
const STATES = {
  "": phrase("All"),
  grave: phrase("Level 4 and above"),
  emergency: phrase("Emergency"),
  urgent: phrase("Urgent"),
  warning: phrase("Warning"),
  advisory: phrase("Advisory"),
  forecast: phrase("Warning forecast"),
  doubt: phrase("Cannot tell"),
  calm: phrase("No warnings or advisories"),
};

const filter = { state: "", words: [], unfolded: new Set() };

// Full-width letters, capitals and hiragana find their counterparts.
const plain = (text) =>
  text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[ぁ-ゖ]/g, (kana) => String.fromCharCode(kana.charCodeAt(0) + 0x60));

const titleOf = ({ state, chip }) => chip?.text ?? state;

// The buttons under which the sites in this state are counted and listed.
const buttonsOf = (state) => ["", ...(GRAVE.includes(state) ? ["grave"] : []), state];

// Without a connection, a site with nothing is not calm but unknown.
function withoutCalm(roster) {
  const sites = roster.filter((each) => !each.chip).flatMap((each) => each.sites);
  return [...roster.filter((each) => each.chip), { state: "doubt", chip: null, sites }];
}

function matching(shelf) {
  if (!filter.words.length) return shelf.sites;
  return shelf.sites.filter(([, , ...texts]) => {
    const text = plain([...texts, shelf.chip?.text ?? ""].join(" "));
    return filter.words.every((word) => text.includes(word));
  });
}

function drawStates(found, sure) {
  const counts = new Map([
    ["", 0],
    ["grave", 0],
  ]);
  for (const { state, sites } of found) {
    for (const key of buttonsOf(state)) counts.set(key, (counts.get(key) ?? 0) + sites.length);
  }
  if (!counts.has(filter.state)) counts.set(filter.state, 0);
  const button = ([state, count]) =>
    having(
      { type: "button", "data-state": state, "aria-pressed": state === filter.state },
      el("button", say(STATES[state]), " ", el("b", state === "grave" && !count && !sure ? "?" : String(count))),
    );
  fill(byId("site-states"), [...counts].map(button));
}

function row([key, sure, name, place, , besides], shelf, view, card) {
  const open = key === view.site;
  const doubt =
    shelf.chip && !(sure && view.live) && el("span.note.cannot-tell", say("May be out of date or incomplete"));
  const opener = el("button", el("b", name), place && el("small", place), besides && el("span.note", besides), doubt);
  having({ type: "button", "data-site": key, "aria-expanded": open }, opener);
  const details = open && view.site === view.drawnSite && view.picture.opened;
  return el(open ? "li.open" : "li", opener, details && card(details, view));
}

function group(shelf, view, card) {
  const { state, sites } = shelf;
  const first = state === "calm" && !filter.state && !filter.words.length ? FIRST_CALM_ROWS : FIRST_ROWS;
  const unfolded = filter.unfolded.has(titleOf(shelf));
  const shown = sites.filter(([key], index) => unfolded || index < first || key === view.site);
  const rest = sites.length - shown.length;
  const title = shelf.chip ? chip(shelf.chip) : say(STATES[state]);
  const unfold = { type: "button", "data-unfold": titleOf(shelf), "data-next": sites[first]?.[0] };
  return having(
    { "data-state": state },
    el(
      "section.standing",
      el("h3", title, el("small", say("{count}", { count: sites.length }))),
      el(
        "ul",
        shown.map((site) => row(site, shelf, view, card)),
      ),
      rest > 0 && having(unfold, el("button", say("Show {count} more", { count: rest }))),
    ),
  );
}

const focusButton = (key, value) =>
  byId("own")
    .querySelector(`button[data-${key}="${CSS.escape(value)}"]`)
    ?.focus({ preventScroll: true });

export function drawRoster(view, card) {
  const roster = view.picture?.roster ?? [];
  byId("site-filter").hidden = byId("to-map").hidden = !roster.length;
  if (!roster.length) return fill(byId("roster"));
  const focused = byId("own").contains(document.activeElement) ? { ...document.activeElement.dataset } : {};
  const found = (view.live ? roster : withoutCalm(roster)).map((shelf) => ({ ...shelf, sites: matching(shelf) }));
  const sure = view.live && found.every(({ sites }) => sites.every(([, sure]) => sure));
  drawStates(found, sure);
  const listed = found.filter(({ state, sites }) => sites.length && buttonsOf(state).includes(filter.state));
  const none =
    filter.state && !sure
      ? el("p.cannot-tell", say("No site is known to match"))
      : el("p.quiet", say("No site matches"));
  fill(byId("roster"), listed.length ? listed.map((shelf) => group(shelf, view, card)) : none);
  for (const key of ["site", "state", "unfold"]) if (key in focused) focusButton(key, focused[key]);
}

export function watchRoster(redraw, open) {
  byId("site-search").addEventListener("input", ({ target }) => {
    filter.words = plain(target.value).split(/\s+/).filter(Boolean);
    redraw();
  });
  byId("own").addEventListener("click", ({ target }) => {
    const { state, site, unfold, next } = target.closest("button")?.dataset ?? {};
    if (site) return open(site);
    if (state !== undefined) filter.state = state;
    if (unfold) filter.unfolded.add(unfold);
    redraw();
    // The button has gone, so the keyboard goes on from the first row that it brought.
    if (unfold) focusButton("site", next);
  });
}
