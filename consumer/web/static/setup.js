// The five steps of `keiho setup`. Every answer is kept in `answers`, and the server checks them.

import { remembered } from "./connection.js";
import { byId, el, fill, having } from "./dom.js";
import { language, nearestLanguage, nextLanguage, phrase, say, speak } from "./language.js";
import { button, field, radio, showProblem } from "./setup-fields.js";
import { faults, messages, places } from "./setup-results.js";

const STEPS = [phrase("Who you are"), phrase("Where"), phrase("What and when"), phrase("To whom"), phrase("Start")];
const WAYS = { systemd: phrase("As a Linux service (systemd)"), compose: phrase("With Docker Compose") };
const TYPING_MS = 350;
const DRAFT = `keiho-setup${location.search}`;
const form = document.querySelector("form");

let described = {};
let answers = {};
let found = {};
let step = 1;
let typing;
let checks = 0;
let uploading;

async function ask(action, more = {}) {
  const body = JSON.stringify({ language: language(), answers, step, ...more });
  try {
    const headers = { "Content-Type": "application/json" };
    const answer = await fetch(action + location.search, { method: "POST", headers, body });
    if (answer.ok) return await answer.json();
    return { error: say("keiho refused that (HTTP {status}). See its terminal or log.", answer) };
  } catch {
    return { error: say("keiho does not answer. If it has stopped, run the command again and open its new link.") };
  }
}

const recipe = () => described.recipes[answers.recipe];

const defaultOf = (question) => (question.name === "language" ? language() : question.words || question.default);

function valueOf(name) {
  const question = recipe().questions.find((each) => each.name === name);
  return question.when && !valueOf(question.when) ? "" : (answers[name] ?? defaultOf(question)).trim();
}

function recipeField(question) {
  const value = answers[question.name] ?? defaultOf(question);
  const columns = question.kind === "column" ? new Set([...(found.columns ?? []), value].filter(Boolean)) : [];
  const options = [...Object.entries(question.options), ...[...columns].map((each) => [each, each])];
  const chosen = question.kind === "file" && value && el("p", say("In use: {name}", { name: value }));
  return field({ ...question, options }, question.name, value, chosen);
}

function serviceField(question, prefix) {
  const name = prefix + question.name;
  const isSaved = described.secrets.includes(name.replace(/\W/g, "_").toUpperCase()) && answers[name] !== "";
  const forget = () => change(name, "", { redraw: true });
  const more = isSaved && [
    el("small", say("Saved, and not shown. Leave this empty to keep it.")),
    (question.optional || question.advanced) && button(say("Remove what is saved"), forget),
  ];
  return field(question, name, answers[name] ?? "", more);
}

function receiverFields(receiver) {
  const name = `${receiver}.sink`;
  const service = described.services[answers[name]];
  const options = [["", say("Choose…")], ...Object.entries(described.services).map(([sink, { label }]) => [sink, label])];
  const fields = (advanced) =>
    service.questions.filter((each) => each.advanced === advanced).map((each) => serviceField(each, `${receiver}.${answers[name]}.`));
  const result = having({ role: "status" }, el("p"));
  return el(
    "fieldset",
    recipe().receivers.length > 1 && el("legend", valueOf(receiver)),
    field({ kind: "choice", label: say("Service"), options }, name, answers[name] ?? ""),
    service && [
      service.steps.length > 0 && el("ol.howto", service.steps.map((text) => el("li", text))),
      fields(false),
      fields(true).length > 0 && el("details", el("summary", say("Further settings")), fields(true)),
      button(say("Send a test"), (event) => busy(event.target, () => sendTest(receiver, result))),
      result,
    ],
  );
}

function startFields() {
  answers.keep ||= Object.keys(described.autostart)[0];
  const { text, commands } = described.autostart[answers.keep];
  const way = ([name, { file }]) =>
    radio("keep", name, { label: say(WAYS[name]), hint: say("Writes {file} beside the settings.", { file }) }, name === answers.keep);
  return [
    el("p", say("keiho saves the settings in {file}, starts, and opens its status page.", described)),
    faults(found),
    found.token && [
      el("h3", say("The status page's token")),
      el("p", say("Keep a copy: the status page asks for it, and it is not shown again. A keiho that is already running needs a restart to use it.")),
      el("pre", found.token),
    ],
    el(
      "fieldset",
      el("legend", say("After the machine restarts")),
      el("p", say("keiho sends nothing while it is stopped. Turn off the machine's sleep, and have keiho start by itself:")),
      Object.entries(described.autostart).map(way),
      el("p", text),
      el("pre", commands),
      el("small", say("These steps are also at the top of that file.")),
    ),
  ];
}

function fieldsOfStep() {
  if (step === 1) {
    const choices = Object.entries(described.recipes).map(([name, each]) => radio("recipe", name, each, name === answers.recipe));
    return having({ "aria-labelledby": "title" }, el("fieldset", choices));
  }
  if (step === 4) return [recipe().advice && el("p", recipe().advice), recipe().receivers.filter(valueOf).map(receiverFields)];
  if (step === 5) return startFields();
  return recipe().questions.filter((each) => each.step === step && each.kind !== "hidden").map(recipeField);
}

function hideUnasked() {
  for (const { name, when } of recipe()?.questions ?? []) {
    if (when && byId(name)) byId(name).parentElement.hidden = !valueOf(when);
  }
}

function drawBeside() {
  byId("beside").ariaLive = step === 2 ? "polite" : "off";
  fill(byId("beside"), step === 2 && places(found), (step === 3 || step === 5) && messages(found));
}

function draw() {
  if (described.error) return showProblem(described);
  if (described.by_hand !== undefined) {
    byId("title").textContent = say("This file was written or edited by hand");
    const why = say("Set-up never overwrites {file}. Change it in an editor, or move it away to start afresh. Its secrets are hidden here.", described);
    return fill(byId("fields"), el("p", why), el("pre", described.by_hand));
  }
  const focused = document.activeElement.id;
  const item = (text, n) => el(n + 1 < step ? "li.done" : "li", `${n + 1} `, el("span", say(text)));
  byId("steps").replaceChildren(...STEPS.map(item));
  byId("steps").children[step - 1].setAttribute("aria-current", "step");
  byId("title").textContent = say(STEPS[step - 1]);
  byId("fields").replaceChildren(...el("div", fieldsOfStep()).childNodes);
  byId("buttons").hidden = false;
  byId("previous").hidden = step === 1;
  byId("next").textContent = step === STEPS.length ? say("Save and start") : say("Next");
  hideUnasked();
  drawBeside();
  byId(focused)?.focus();
}

// Resolves to what was found, unless a later check has overtaken this one.
async function check() {
  clearTimeout(typing);
  const [mine, columns] = [++checks, String(found.columns ?? "")];
  const result = await ask("check");
  if (mine !== checks) return {};
  // While an answer is half typed, the last messages stay.
  found = step === 3 && result.error ? found : result;
  if (step === 5 || (step === 2 && columns !== String(found.columns ?? ""))) draw();
  drawBeside();
  const isBlank = result.question && !byId(result.question)?.value && byId(result.question)?.type !== "file";
  showProblem(isBlank || (result.question === "sites" && !answers.sites) ? {} : result);
  return result;
}

function change(name, value, { redraw = false } = {}) {
  answers[name] = value;
  remembered("sessionStorage", DRAFT, JSON.stringify(answers));
  if (redraw) draw();
  hideUnasked();
  clearTimeout(typing);
  if (step === 2 || step === 3) typing = setTimeout(check, TYPING_MS);
}

async function upload(file) {
  const reader = new FileReader();
  await new Promise((resolve) => Object.assign(reader, { onloadend: resolve }).readAsDataURL(file));
  const result = await ask("upload", { name: file.name, data: reader.result?.split(",")[1] ?? "" });
  if (result.error) return showProblem(result);
  for (const { name, kind } of recipe().questions) if (kind === "column") delete answers[name];
  change("sites", result.name, { redraw: true });
}

async function sendTest(receiver, line) {
  showProblem({});
  Object.assign(line, { className: "", textContent: say("Sending…") });
  const result = await ask("test", { receiver });
  const isOfField = result.question && byId(result.question);
  line.className = result.error ? "problem" : "sent";
  if (isOfField) showProblem(result, { focus: true });
  else line.textContent = result.error ?? say("The test was sent. See that it has arrived.");
}

async function start() {
  const { token } = found;
  const result = await ask("start");
  if (result.error) return showProblem(result);
  remembered("sessionStorage", DRAFT, "");
  byId("buttons").hidden = true;
  if (!result.address) return fill(byId("fields"), el("p.sent", say("keiho is running. It has no status page: see its terminal or log.")));
  const address = new URL(result.address, location);
  if (["0.0.0.0", "[::]"].includes(address.hostname)) address.hostname = location.hostname;
  if (token) address.hash = `token=${token}`;
  location.replace(address);
}

// A disabled button would lose the keyboard's focus.
async function busy(pressed, work) {
  if (pressed.ariaDisabled === "true") return;
  pressed.ariaDisabled = "true";
  await work().finally(() => (pressed.ariaDisabled = "false"));
}

function show(wanted) {
  clearTimeout(typing);
  checks++;
  step = recipe() ? wanted : 1;
  draw();
  showProblem({});
  byId("title").focus();
  scrollTo(0, 0);
  if (step !== 1 && step !== 4) check();
}

// Another recipe may have left its routes' names, or a choice that this one does not offer.
function forgetOtherRecipes() {
  for (const { name, kind, options } of recipe().questions) {
    const isOthers = kind === "hidden" && answers.recipe !== described.answers.recipe;
    if (isOthers || (kind === "choice" && !(answers[name] in options))) delete answers[name];
  }
}

async function next() {
  if (step === STEPS.length) return start();
  await uploading;
  clearTimeout(typing);
  checks++;
  const result = step > 1 ? await ask("check") : recipe() ? {} : { error: say("Choose one.") };
  if (result.error) return showProblem(result, { focus: true });
  if (step === 1) forgetOtherRecipes();
  found = result;
  history.pushState(step + 1, "");
  show(step + 1);
}

async function open(chosen) {
  speak(chosen);
  described = await ask("describe", { answers: {} });
  answers = { ...described.answers, ...answers };
  if (described.recipes) show(history.state ?? 1);
  else draw();
}

form.addEventListener("input", ({ target }) => {
  const { name, type, value, checked } = target;
  if (type === "file") return target.files[0] && (uploading = upload(target.files[0]));
  // An emptied secret means the saved one again.
  const answer = type === "checkbox" && !checked ? "" : target.dataset.kind === "secret" ? value || undefined : value;
  change(name, answer, { redraw: name.endsWith(".sink") || name === "keep" });
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  busy(byId("next"), next);
});
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  const [file] = event.dataTransfer.files;
  if (file) event.preventDefault();
  if (file && byId("sites")) uploading = upload(file);
});
byId("previous").addEventListener("click", () => history.back());
window.addEventListener("popstate", () => show(history.state ?? 1));
byId("language").addEventListener("click", () => open(remembered("localStorage", "keiho-language", nextLanguage())));

answers = JSON.parse(remembered("sessionStorage", DRAFT) || "{}");
open(nearestLanguage(remembered("localStorage", "keiho-language") ?? navigator.language));
