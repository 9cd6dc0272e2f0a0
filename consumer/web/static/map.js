// The tile map of the prefectures.

import { byId, el, fill, having, painted } from "./dom.js";
import { hasJapaneseNames, phrase, say } from "./language.js";

// Code, a short English name, column and row, and width and height if not 1.
const LAYOUT = `
  01 HKD 10 0 2 1.5; 02 AOM 10 1.5 2 1; 03 IWT 11 2.5; 04 MYG 11 3.5; 05 AKT 10 2.5; 06 YGT 10 3.5;
  07 FKS 10 4.5 2 1; 08 IBR 11 5.5; 09 TCG 10 5.5; 10 GNM 9 5.5; 11 STM 9 6.5; 12 CHB 11 6.5 1 1.5;
  13 TKY 10 6.5; 14 KNG 9 7.5 1.5 1; 15 NIG 9 4.5; 16 TYM 8 4.5; 17 ISK 7 4 1 1.5; 18 FKI 7 5.5;
  19 YMN 8 6.5; 20 NGN 8 5.5; 21 GIF 7 6.5; 22 SZO 8 7.5; 23 AIC 7 7.5; 24 MIE 6 7.5 1 1.5; 25 SHG 6 6.5;
  26 KYT 6 5.5; 27 OSK 5 6.5; 28 HYG 5 5.5; 29 NAR 5 7.5; 30 WKY 5 8.5; 31 TTR 4 5.5; 32 SMN 3 5.5;
  33 OKY 4 6.5; 34 HRS 3 6.5; 35 YGC 2 6; 36 TKS 3.5 9; 37 KGW 3.5 8; 38 EHM 2.5 8; 39 KOC 2.5 9;
  40 FKO 1 6.5; 41 SAG 0 6.5; 42 NGS 0 7.5; 43 KMM 0 8.5; 44 OIT 1 7.5; 45 MYZ 1 8.5; 46 KGS 0 9.5 2 1;
  47 OKN 7.5 9.5 1.5 1; sea SEA 10 9.5 2 1`;

const SCALE = [
  [5, "#0C000C", phrase("Emergency, level 5")],
  [4, "#AA00AA", phrase("Urgent, level 4")],
  [3, "#FF2800", phrase("Warning, level 3")],
  [2, "#F2E700", phrase("Advisory, level 2")],
];
export const MARKS = { 5: phrase("Emg"), 4: phrase("Urg"), 3: phrase("Wrn"), 2: phrase("Adv") };
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const places = new Map(
  LAYOUT.split(";").map((entry) => {
    const [code, short, ...numbers] = entry.trim().split(" ");
    const [column, row, width = 1, height = 1] = numbers.map(Number);
    return [code, { short, column, row, width, height, button: el("button.tile") }];
  }),
);

export const isTile = (code) => places.has(code);

// The map is one stop for the Tab key, and the arrow keys move within it.
export function focusTile(code) {
  for (const [other, { button }] of places) button.tabIndex = other === code ? 0 : -1;
  places.get(code).button.focus();
}

function neighbour(from, [right, down]) {
  const cost = (to) => {
    const x = to.column + to.width / 2 - from.column - from.width / 2;
    const y = to.row + to.height / 2 - from.row - from.height / 2;
    const along = x * right + y * down;
    return along > 0.6 ? along + 2 * Math.abs(x * down + y * right) : Infinity;
  };
  const [code, nearest] = [...places].reduce((one, other) => (cost(other[1]) < cost(one[1]) ? other : one));
  return cost(nearest) < Infinity ? code : null;
}

export function buildMap(chosen) {
  for (const [code, place] of places) {
    const { button, column, row, width, height } = place;
    having({ type: "button", "data-tile": code, tabindex: code === "01" ? 0 : -1 }, button);
    button.style.gridArea = `${row * 2 + 1} / ${column * 2 + 1} / span ${height * 2} / span ${width * 2}`;
    button.addEventListener("click", () => {
      focusTile(code);
      chosen(code);
    });
    button.addEventListener("keydown", (event) => {
      if (!ARROWS[event.key]) return;
      event.preventDefault();
      focusTile(neighbour(place, ARROWS[event.key]) ?? code);
    });
    byId("map").append(button);
  }
}

const comingBadge = (colour) => painted(colour, el("span.coming", say("F")));

function drawTile(button, short, tile, live) {
  const { name, top, mark, coming, tsunami, volcano } = tile;
  const sure = live && tile.sure;
  const state = top ? "warned" : sure ? "calm" : "unknown";
  const english = !hasJapaneseNames();
  button.dataset.state = state;
  if (top) painted(top.colour, button);
  fill(
    button,
    el("span.name", english ? name : name.replace(/(?<=..)[都府県]$/, "")),
    english && el("span.short", short),
    state !== "calm" && el("span.mark", top && mark, !sure && "?"),
    coming && comingBadge(coming.colour),
    tsunami && painted(tsunami.colour, el("span.wave")),
    volcano && el("span.peak"),
  );
  const told = new Set([top, tsunami, volcano].filter(Boolean).map((each) => each.text));
  if (!sure) told.add(top ? say("May be out of date or incomplete") : say("Cannot tell"));
  if (!told.size) told.add(say("No warnings or advisories"));
  if (coming) told.add(`${say("Forecast")}: ${coming.text}`);
  const label = `${name}: ${[...told].join(" / ")}`;
  having({ "aria-label": label, title: label }, button);
}

export function drawMap({ picture, live, trusted, tile: chosen }) {
  const tiles = new Map(picture?.tiles.map((tile) => [tile.code, tile]));
  for (const [code, { button, short }] of places) {
    drawTile(button, short, tiles.get(code) ?? { name: short }, live);
    button.setAttribute("aria-pressed", code === chosen);
  }
  byId("map").setAttribute("aria-label", say("Japan"));
  const any = (sign) => [...tiles.values()].some((tile) => tile[sign]);
  const key = (sign, word) => el("li", el("span.sign", sign), word);
  fill(
    byId("legend"),
    SCALE.map(([rank, colour, word]) => key(painted(colour, el("span.swatch", say(MARKS[rank]))), say(word))),
    key(comingBadge("#FF2800"), say("Worse is forecast")),
    any("tsunami") && key(painted("#FF2800", el("span.wave")), say("Tsunami")),
    any("volcano") && key(el("span.peak"), say("Volcano warning")),
    !trusted && key(el("span.swatch.unknown", "?"), say("Cannot tell")),
  );
}
