// Builds elements. Strings only ever become text nodes, so nothing from a telegram can be markup.

import { say } from "./language.js";

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter(Boolean);

// `shape` is a tag with classes, as in "p.note.quiet".
export function el(shape, ...children) {
  const [tag, ...classes] = shape.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...present(children));
  return node;
}

export function having(attributes, node) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

// Leaves what is unchanged alone, so that focus and selection survive and alerts are not read out again.
export function fill(node, ...children) {
  const fresh = node.cloneNode();
  fresh.append(...present(children));
  if (!fresh.isEqualNode(node)) node.replaceChildren(...fresh.childNodes);
  return node;
}

// Gives a node one of JMA's colours, with black or white text: whichever has the higher contrast by WCAG.
export function painted(colour, node) {
  const [red, green, blue] = [1, 3, 5]
    .map((at) => parseInt(colour.slice(at, at + 2), 16) / 255)
    .map((part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4));
  node.style.setProperty("--paint", colour);
  node.style.setProperty("--on-paint", 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.179 ? "#000" : "#fff");
  return node;
}

// What is in force is filled. A forecast is only outlined, and says that it is one.
export function chip({ text, colour, forecast }) {
  const tagged = forecast && !/^[【[]/.test(text);
  return painted(colour, el(forecast ? "span.chip.forecast" : "span.chip", tagged && el("b", say("Forecast")), text));
}

export const noted = (each) => el("span.noted", chip(each), each.note && el("span.note", each.note));
