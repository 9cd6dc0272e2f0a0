// Times as they are in Japan, in the page's language.

import { language, say } from "./language.js";

export function ago(time, now) {
  if (!time) return say("never");
  const seconds = Math.max(0, (now - new Date(time)) / 1000);
  if (seconds < 60) return say("{count} s ago", { count: Math.floor(seconds) });
  if (seconds < 2 * 3600) return say("{count} min ago", { count: Math.floor(seconds / 60) });
  if (seconds < 48 * 3600) return say("{count} h ago", { count: Math.floor(seconds / 3600) });
  return say("{count} days ago", { count: Math.floor(seconds / 86400) });
}

// Japan has no summer time, so its clock is UTC's moved by nine hours.
const inJapan = (time) => new Date(+new Date(time) + 9 * 3600 * 1000);

export const hourOf = (time) => inJapan(time).getUTCHours();

export const timeOf = (time) => inJapan(time).toISOString().slice(11, 16);

export function dayOf(time) {
  const locale = language() === "en" ? "en-GB" : language();
  return inJapan(time).toLocaleDateString(locale, { timeZone: "UTC", month: "short", day: "numeric" });
}

export const momentOf = (time) => `${dayOf(time)} ${timeOf(time)} JST`;
