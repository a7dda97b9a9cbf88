// Staff: a plan for a forecast, and what a change to one of its intervals does.

import { Answer } from "./answers.js";
import { byId, delayed, onSubmit } from "./dom.js";
import { Files, Questions } from "./files.js";
import { clearErrors, valuesOf } from "./forms.js";
import { PlanTable } from "./plan.js";

const headingsOf = (text) => text.trim().split("\n")[0];

export function start() {
  const form = byId("staff-form");
  const planForm = byId("plan-form");
  const cells = form.elements.cells;
  const answer = new Answer("staff-answer", [form, planForm], { title: "How the forecast was read" });
  const questions = new Questions(form);
  const planLater = delayed(plan, 700);
  const restaffLater = delayed(restaff, 500);
  const table = new PlanTable(planForm, () => {
    isAfresh = false;
    answer.outdate();
    restaffLater();
  });
  const files = new Files("staff", () => {
    cells.value = headings = "";
    questions.forget();
    answer.clear();
    plan();
  });
  let headings = headingsOf(cells.value);
  let first; // the view of the forecast as it was given
  let firstAsked; // and the fields that it answers
  let isAfresh = false; // whether agents are found for the changed intervals, or those in the table are judged

  const asked = () => ({ ...valuesOf(form), cells: cells.value.trim() ? "pasted" : "" });
  const hasChanges = () => !planForm.hidden && table.isChanged(first.intervals);

  function useCells() {
    files.use(cells.value.trim() ? [new File([cells.value], "pasted.tsv")] : [], "");
  }

  function withdraw() {
    planLater.cancel();
    restaffLater.cancel();
    answer.outdate();
  }

  function show(view) {
    answer.show(view);
    table.show(view, (note) => answer.inWords(note));
  }

  function undo() {
    if (JSON.stringify(asked()) !== JSON.stringify(firstAsked)) return plan();
    withdraw();
    clearErrors(planForm);
    table.begin(first.intervals);
    show(first);
  }

  function plan() {
    withdraw();
    planForm.hidden = true;
    const fields = asked();
    answer.run("staff", fields, {
      files,
      otherwise: fields.cells ? cells.closest(".field") : files.field,
      onRefusal: (message) => questions.ask(message),
      onView(view) {
        [first, firstAsked] = [view, fields];
        table.begin(view.intervals);
        show(view);
        planForm.hidden = false;
      },
    });
  }

  function restaff() {
    withdraw();
    if (!isAfresh && !hasChanges()) return undo();
    const change = { intervals: table.intervals, interval: first.step, afresh: isAfresh ? "yes" : "" };
    answer.run("restaff", { ...asked(), ...change }, {
      staysFaded: true,
      onRefusal: () => table.say("This change cannot be simulated as it stands."),
      onView(view) {
        if (isAfresh) table.begin(view.intervals, first.intervals);
        show({ ...view, warnings: [...new Set([...first.reading_warnings, ...view.warnings])] });
      },
    });
  }

  function planAfresh() {
    isAfresh = true;
    table.outdate();
    restaff();
  }

  form.addEventListener("input", ({ target, inputType }) => {
    if (target === files.input) return;
    withdraw();
    if (target === cells) {
      useCells();
      if (inputType === "insertFromPaste" && headingsOf(cells.value) !== headings) questions.forget();
      headings = headingsOf(cells.value);
    }
    if (target !== cells && !questions.has(target) && hasChanges()) { // another target, for the changed intervals
      table.outdate();
      restaffLater();
    } else {
      planForm.hidden = true;
      planLater();
    }
  });
  // A paste takes the place of the example, or its rows would be added to the user's own.
  cells.addEventListener("paste", ({ clipboardData }) => {
    if (cells.value === cells.defaultValue && clipboardData.getData("text").trim().includes("\n")) cells.select();
  });
  onSubmit(form, () => (hasChanges() ? planAfresh() : plan()));
  onSubmit(planForm, restaff);
  byId("plan-undo").addEventListener("click", undo);
  byId("plan-afresh").addEventListener("click", planAfresh);
  useCells();
  plan();
}
