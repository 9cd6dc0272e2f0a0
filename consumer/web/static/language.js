// The page's own texts are English here. The daemon serves their translations from its catalogues.

import CATALOGUES from "./catalogues.js";

const LANGUAGES = Object.keys(CATALOGUES);

export const language = () => document.documentElement.lang;

export const nextLanguage = () => LANGUAGES[(LANGUAGES.indexOf(language()) + 1) % LANGUAGES.length];

export const nearestLanguage = (wanted) => LANGUAGES.find((each) => wanted.startsWith(each)) ?? "en";

export const nameOf = (each) => CATALOGUES[each].name;

export const hasJapaneseNames = () => CATALOGUES[language()].japanese_names;

// Marks a text that is said later.
export const phrase = (english) => english;

export function say(english, values = {}) {
  const text = CATALOGUES[language()].texts[english] ?? english;
  return text.replace(/\{(\w+)\}/g, (_, hole) => values[hole]);
}

export function speak(chosen) {
  document.documentElement.lang = chosen;
  for (const node of document.querySelectorAll("[data-say]")) node.textContent = say(node.dataset.say);
  Object.assign(document.getElementById("language"), { textContent: nameOf(nextLanguage()), lang: nextLanguage() });
}
