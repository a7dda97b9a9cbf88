// Reading forms, and putting an error beside the field that it names.

import { element } from "./dom.js";

const QUOTED_OR_FLAG = /"[^"]*"|--([a-z][a-z0-9]*(?:-[a-z0-9]+)*)/g;
const TASKS = { "`throwdown staff`": "the task Staff", "`throwdown calc`": "the task Calculate", "`measure --write`": "the task Measure" };
const COMMAND = /^calc [\w-]+: /;

const controlOf = (field) => field.querySelector("input, select, textarea");
const fieldsOf = (forms) => forms.flatMap((form) => [...form.querySelectorAll(".field[data-name]")]);

/** The text of each field that is shown, by name. Boxes give a list of those that are ticked. */
export function valuesOf(...forms) {
  const values = {};
  for (const control of forms.flatMap((form) => [...form.elements])) {
    if (!control.name || control.closest(".field")?.hidden) continue;
    if (control.type !== "checkbox") values[control.name] = control.value;
    else if (control.checked) (values[control.name] ??= []).push(control.value);
  }
  return values;
}

/** Show a field only when each condition of its `data-when` holds, as "kind=agents unit=calls/d|min/d". */
export function showWhatApplies(form, source = form) {
  for (const field of form.querySelectorAll("[data-when]")) {
    field.hidden = !field.dataset.when.split(" ").every((condition) => {
      const [name, values] = condition.split("=");
      return values.split("|").includes(source.elements[name].value.trim());
    });
  }
}

function fieldOfFlag(forms, flag) {
  const name = flag.replaceAll("-", "_");
  return fieldsOf(forms).find((field) => field.dataset.name === name && !field.hidden);
}

function labelOf(field) {
  return field.querySelector("legend, label")?.textContent.trim() ?? controlOf(field).getAttribute("aria-label");
}

/** A message of the command line, with the labels of these forms in place of its flags. */
export function inPageWords(message, forms) {
  const words = message.replace(COMMAND, "").replace(/`[^`]*`/g, (command) => TASKS[command] ?? command);
  return words.replace(QUOTED_OR_FLAG, (text, flag) => {
    const field = flag && fieldOfFlag(forms, flag);
    return field ? `“${labelOf(field)}”` : text;
  });
}

/** The field that a message is about, and what it says of it. A scenario's fields go by their keys. */
function culpritOf(message, forms) {
  for (const field of fieldsOf(forms)) {
    const place = field.dataset.key ? message.indexOf(`: ${field.dataset.key}`) : -1;
    if (place >= 0) return [field, message.slice(place + 2 + field.dataset.key.length).replace(/^:? /, "")];
  }
  const bare = message.replace(COMMAND, "");
  for (const start of [/^--([\w-]+)(?: \([^)]*\))?:? /, /^(\w+): /, /^[^:]*: (?:run\.|--)?([\w-]+): /]) {
    const found = bare.match(start);
    const field = found && fieldOfFlag(forms, found[1]);
    if (field) return [field, bare.slice(found[0].length)];
  }
  return [];
}

/** A function that gives the field last typed in, which is the likeliest cause of an error that names none. */
export function lastEdited(form) {
  let field;
  form.addEventListener("input", ({ target }) => (field = target.closest(".field")));
  return () => (field?.isConnected && !field.hidden ? field : undefined);
}

export function clearErrors(...forms) {
  for (const form of forms) {
    for (const error of form.querySelectorAll(".error")) error.remove();
    for (const control of form.querySelectorAll("[aria-invalid]")) {
      control.removeAttribute("aria-invalid");
      control.removeAttribute("aria-errormessage");
    }
  }
}

/** The fields that a message offers as its remedy. */
export function remediesIn(message, forms) {
  const flags = [...message.matchAll(QUOTED_OR_FLAG)].map((found) => found[1]).filter(Boolean);
  return [...new Set(flags.map((flag) => fieldOfFlag(forms, flag)))].filter(Boolean);
}

/** Put a message beside the field that it names, or else beside `otherwise`. Returns the words, and the field. */
export function showError(message, forms, otherwise) {
  const [field = otherwise, said = message] = culpritOf(message, forms);
  const words = inPageWords(said, forms);
  if (field) {
    const control = controlOf(field);
    const id = `${control.id}-error`;
    const sentence = said === message ? words : words[0].toUpperCase() + words.slice(1);
    field.append(element("p", { class: "error", id, role: "alert" }, sentence));
    control.setAttribute("aria-invalid", "true");
    control.setAttribute("aria-errormessage", id);
    field.closest("details")?.setAttribute("open", "");
  }
  return { words, field, label: field && said !== message ? labelOf(field) : "" };
}
