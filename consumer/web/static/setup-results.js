// What stands beside the form: the places that were found, and the messages that a storm would bring.

import { el, painted } from "./dom.js";
import { say } from "./language.js";

function listed(texts, count = texts.length) {
  const more = count > texts.length && say("and {count} more", { count: count - texts.length });
  return el("ul.lines", [...texts, more].map((text) => text && el("li", text)));
}

export const faults = (found) =>
  found.fault_count > 0 && [
    el("h3.problem", say("Rows that need correcting: {count}", { count: found.fault_count })),
    el("small", say("Their sites may get no alerts. Correct the file and choose it again, or go on with the others.")),
    listed(found.faults, found.fault_count),
  ];

export const places = (found) => [
  found.columns?.length > 0 && [el("h2", say("Columns")), el("p", found.columns.join(" / "))],
  found.notes?.map((note) => el("small", note)),
  faults(found),
  found.places && [
    el("h2", say("Places found: {count}", { count: found.place_count })),
    listed(found.places, found.place_count),
  ],
];

function message({ at, route, colour, text }) {
  const [title, ...rest] = text.split("\n\n");
  const body = el("article.message", el("small", `${at} → ${route}`), el("h3", title), el("p", rest.join("\n")));
  return painted(colour, body);
}

export const messages = (found) =>
  found.messages?.length > 0 && [
    el("h2", say("The messages that a storm would bring")),
    el("small", say("The storm is invented. Nothing has been sent.")),
    found.messages.map(message),
  ];
