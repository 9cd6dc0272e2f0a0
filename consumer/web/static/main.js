// Keeps the page current. The stream makes it prompt; the poll makes it right without the stream.

import { askBoard, follow, hasToken, remembered, unfollow, useToken } from "./connection.js";
import { drawDecisions } from "./decisions.js";
import { byId } from "./dom.js";
import { drawHealth } from "./health.js";
import { language, nearestLanguage, nextLanguage, speak } from "./language.js";
import { buildMap, drawMap, focusTile, isTile } from "./map.js";
import { drawRequests, watchRequests } from "./requests.js";
import { watchRoster } from "./roster.js";
import { momentOf } from "./times.js";
import { drawWeather } from "./weather.js";

const POLL_MS = 5000;
const RETRY_MS = 2000;
const REST_MS = 700;
const SILENT_MS = 20000;

const view = {
  board: null,
  picture: null,
  recent: null,
  fault: null,
  tile: "",
  drawnTile: "",
  site: remembered("sessionStorage", "keiho-site") ?? "",
  drawnSite: "",
  onlyOwn: false,
  allRoutes: false,
  heardAt: 0,
  get now() {
    return this.board ? +new Date(this.board.status.now) + Date.now() - this.heardAt : Date.now();
  },
  // Only then does the daemon's word that a place is sure still hold.
  get live() {
    return Boolean(this.picture && !this.fault);
  },
  // There is no doubt about any place.
  get trusted() {
    return this.live && this.board.whole;
  },
};

let wanted = false;
let wake = () => {};

function refresh() {
  wanted = true;
  wake();
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function load() {
  const { tile, site } = view;
  const revision = view.board?.revision ?? "";
  const routes = view.allRoutes ? "all" : "some";
  const parameters = { language: language(), revision, routes, ...(tile && { tile }), ...(site && { site }) };
  const { board, fault = null } = await askBoard(parameters);
  view.fault = fault;
  if (!board) return;
  Object.assign(view, { board, heardAt: Date.now() });
  if (board.picture || !board.known) {
    Object.assign(view, { picture: board.picture, recent: board.recent, drawnTile: tile, drawnSite: site });
  }
  // A browser has six connections to a host for all its tabs, so a hidden tab only polls.
  if (!document.hidden) follow(refresh);
}

async function keepCurrent() {
  for (;;) {
    wanted = false;
    try {
      await load();
      draw();
    } catch (error) {
      console.error(error);
      Object.assign(view, { fault: "broken", board: null, picture: null, recent: null });
      draw();
    }
    await pause(REST_MS);
    if (wanted) continue;
    await new Promise((resolve) => {
      wake = resolve;
      if (view.fault !== "locked") setTimeout(resolve, view.trusted ? POLL_MS : RETRY_MS);
    });
  }
}

function draw() {
  const locked = view.fault === "locked";
  const opening = locked && byId("unlock").hidden;
  byId("unlock").hidden = !locked;
  byId("refused").hidden = !(locked && hasToken());
  if (opening) byId("token").focus();
  document.querySelector("main").hidden = locked;
  drawRequests(view);
  drawHealth(view);
  drawMap(view);
  drawWeather(view);
  drawDecisions(view);
  drawClock();
}

function drawClock() {
  byId("clock").textContent = momentOf(view.now);
}

// After a sleep, the old picture must not pass for a current one while the next is on its way.
function tick() {
  if (!document.hidden && view.board && !view.fault && Date.now() - view.heardAt > SILENT_MS) {
    view.fault = "lost";
    draw();
  }
  drawClock();
}

function show(tile) {
  const closed = !tile && view.tile;
  view.tile = tile;
  draw();
  refresh();
  if (closed) focusTile(closed);
}

// An open prefecture is one entry in the browser's history, so that Back closes it.
function choose(tile) {
  if (!tile && history.state?.opened) return history.back();
  if (view.tile) history.replaceState(history.state, "", tile ? `#${tile}` : location.pathname + location.search);
  else history.pushState({ opened: true }, "", `#${tile}`);
  show(tile);
}

const close = () => choose("");

const tileInAddress = () => (isTile(location.hash.slice(1)) ? location.hash.slice(1) : "");

byId("language").addEventListener("click", () => {
  speak(remembered("localStorage", "keiho-language", nextLanguage()));
  draw();
  refresh();
});
byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  useToken(byId("token").value);
  byId("token").value = "";
  refresh();
});
byId("only-own").addEventListener("click", () => {
  view.onlyOwn = !view.onlyOwn;
  draw();
});
byId("all-routes").addEventListener("click", () => {
  view.allRoutes = !view.allRoutes;
  refresh();
});
byId("to-map").addEventListener("click", () => byId("map").querySelector('[tabindex="0"]').focus());
byId("back").addEventListener("click", close);
document.addEventListener("keydown", (event) => event.key === "Escape" && view.tile && close());
window.addEventListener("hashchange", () => show(tileInAddress()));
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return unfollow();
  tick();
  refresh();
});

// `keiho setup` hands a new token over in the fragment, which reaches no server and no log.
if (location.hash.startsWith("#token=")) {
  useToken(location.hash.slice("#token=".length));
  history.replaceState(null, "", location.pathname);
}

const preferred = remembered("localStorage", "keiho-language") ?? navigator.language;
speak(nearestLanguage(preferred));
buildMap((tile) => {
  choose(tile === view.tile ? "" : tile);
  if (view.tile) byId("panel").scrollIntoView({ block: "nearest" });
});
watchRequests(refresh);
watchRoster(draw, (site) => {
  view.site = remembered("sessionStorage", "keiho-site", site === view.site ? "" : site);
  draw();
  refresh();
});
view.tile = tileInAddress();
setInterval(tick, 1000);
keepCurrent();
