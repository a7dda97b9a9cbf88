// The page: one task at a time, each of which works out its example when it is first opened.

import { start as calculate } from "./calculate.js";
import { byId, element } from "./dom.js";
import { start as explore } from "./explore.js";
import { start as measure } from "./measure.js";
import { start as staff } from "./staff.js";

const TASKS = new Map(Object.entries({ calculate, measure, staff, explore }));
const started = new Set();

function openTask() {
  const wanted = TASKS.has(location.hash.slice(1)) ? location.hash.slice(1) : "calculate";
  for (const name of TASKS.keys()) byId(`${name}-task`).hidden = name !== wanted;
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === `#${wanted}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  if (!started.has(wanted)) {
    started.add(wanted);
    TASKS.get(wanted)();
  }
}

history.replaceState(null, "", location.pathname + location.hash); // the cookie now holds the token
for (const kind of ["dragover", "drop"]) {
  // Or the browser would leave the page for the file.
  document.addEventListener(kind, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
byId("zones").append(...["UTC", ...Intl.supportedValuesOf("timeZone")].map((zone) => element("option", {}, zone)));
addEventListener("hashchange", openTask);
openTask();
