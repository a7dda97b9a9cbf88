// Measure: call records, the questions that they leave open, and the choice of a trunk.

import { Answer } from "./answers.js";
import { byId, delayed, element, onSubmit } from "./dom.js";
import { Files, Questions } from "./files.js";
import { valuesOf } from "./forms.js";

const MOST_TRUNKS = 50; // to tick. Any other can be named
let offered;

function offerTrunks(trunks) {
  if (JSON.stringify(trunks) === offered) return; // the focus may be on one of them
  offered = JSON.stringify(trunks);
  const picker = byId("measure-picker");
  const boxes = trunks.slice(0, MOST_TRUNKS).map(({ trunk, calls, pattern }, number) => {
    const box = element("input", { type: "checkbox", id: `picked-${number}`, name: "picked", value: pattern });
    return element("label", { class: "tick" }, box, ` ${trunk} (${calls.toLocaleString("en")} calls)`);
  });
  picker.querySelector("div").replaceChildren(...boxes);
  picker.hidden = !trunks.length;
}

export function start() {
  const form = byId("measure-form");
  const answer = new Answer("measure-answer", [form], { title: "How the file was read", isFirst: true });
  const questions = new Questions(form);
  const later = delayed(measure, 500);
  const files = new Files("measure", () => {
    questions.forget();
    offerTrunks([]);
    form.elements.trunks.value = "";
    answer.clear();
    measure();
  });

  function measure() {
    later.cancel();
    const values = valuesOf(form);
    answer.run("measure", values, {
      files,
      otherwise: files.field,
      onRefusal: (message) => questions.ask(message),
      onView(view) {
        if (!values.picked && !values.trunk.trim()) offerTrunks(view.trunks);
        answer.show(view);
      },
    });
  }

  form.addEventListener("input", ({ target }) => {
    if (target === files.input) return;
    answer.outdate();
    later();
  });
  onSubmit(form, measure);
  files.use([], "Open: an example, of a made-up office's Asterisk.");
  measure();
}
