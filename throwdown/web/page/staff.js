// Staff: a plan for a forecast, and what a change to one of its intervals does.

import { Answer } from "./answers.js";
import { byId, delayed, onSubmit } from "./dom.js";
import { Files, Questions } from "./files.js";
import { clearErrors, valuesOf } from "./forms.js";
import { PlanTable } from "./plan.js";

export function start() {
  const form = byId("staff-form");
  const planForm = byId("plan-form");
  const cells = form.elements.cells;
  const answer = new Answer("staff-answer", [form, planForm], { title: "How the forecast was read" });
  const questions = new Questions(form);
  const planLater = delayed(plan, 700);
  const judgeLater = delayed(() => restaff(false), 400);
  const table = new PlanTable(planForm, () => {
    answer.outdate();
    judgeLater();
  });
  const files = new Files("staff", () => {
    cells.value = "";
    questions.forget();
    answer.clear();
    plan();
  });
  let first; // the view of the forecast as it was given

  function useCells() {
    files.use(cells.value.trim() ? [new File([cells.value], "pasted.tsv")] : [], "");
  }

  function withdraw() {
    judgeLater.cancel();
    answer.outdate();
    planForm.hidden = true;
  }

  function show(view) {
    answer.show(view);
    table.show(view, (note) => answer.inWords(note));
  }

  function showFirst() {
    judgeLater.cancel();
    answer.stop();
    clearErrors(planForm);
    table.begin(first.intervals);
    show(first);
    planForm.hidden = false;
  }

  function plan() {
    planLater.cancel();
    withdraw();
    const isPasted = Boolean(cells.value.trim());
    answer.run("staff", { ...valuesOf(form), cells: isPasted ? "pasted" : "" }, {
      files,
      otherwise: isPasted ? cells.closest(".field") : files.field,
      onRefusal: (message) => questions.ask(message),
      onView(view) {
        first = view;
        showFirst();
      },
    });
  }

  function restaff(isAfresh) {
    judgeLater.cancel();
    if (!isAfresh && !table.isChanged(first.intervals)) return showFirst();
    const change = { cells: "", intervals: table.intervals, interval: first.step, afresh: isAfresh ? "yes" : "" };
    answer.run("restaff", { ...valuesOf(form), ...change }, {
      staysFaded: true,
      onRefusal: () => table.say("This change cannot be simulated as it stands."),
      onView(view) {
        if (isAfresh) table.begin(view.intervals);
        show({ ...view, warnings: [...new Set([...first.reading_warnings, ...view.warnings])] });
      },
    });
  }

  form.addEventListener("input", ({ target, inputType }) => {
    if (target === files.input) return;
    if (target === cells) useCells();
    if (target === cells && inputType === "insertFromPaste") questions.forget();
    withdraw();
    planLater();
  });
  // A paste takes the place of the example, or its rows would be added to the user's own.
  cells.addEventListener("paste", ({ clipboardData }) => {
    if (cells.value === cells.defaultValue && clipboardData.getData("text").trim().includes("\n")) cells.select();
  });
  onSubmit(form, plan);
  onSubmit(planForm, () => restaff(false));
  byId("plan-undo").addEventListener("click", showFirst);
  byId("plan-afresh").addEventListener("click", () => restaff(true));
  useCells();
  plan();
}
