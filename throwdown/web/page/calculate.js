// Calculate: the answer follows the fields, and a simulation checks it.

import { Answer } from "./answers.js";
import { byId, delayed, onSubmit } from "./dom.js";
import { clearErrors, lastEdited, showWhatApplies, valuesOf } from "./forms.js";

export function start() {
  const form = byId("calculate-form");
  const checkForm = byId("check-form");
  const answer = new Answer("calculate-answer", [form], { title: "How your figures were read" });
  const checked = new Answer("check-answer", [checkForm, form]);
  const sized = new Answer("check-size-answer", [checkForm, form]);
  const edited = lastEdited(form);
  const checkEdited = lastEdited(checkForm);
  const calculate = delayed(() => answer.run("calculate", valuesOf(form), { otherwise: edited() }), 0);

  function clearCheck() {
    clearErrors(checkForm);
    checked.clear();
    sized.clear();
  }

  function follow() {
    showWhatApplies(form);
    showWhatApplies(checkForm, form);
    answer.outdate();
    clearCheck();
    calculate();
  }

  form.addEventListener("input", follow);
  onSubmit(form, follow);
  checkForm.addEventListener("input", clearCheck);
  onSubmit(checkForm, () => {
    clearCheck();
    checked.run("check", valuesOf(form, checkForm), {
      otherwise: checkEdited(),
      onView: (view) => (view.is_sizing ? sized : checked).show(view),
    });
  });
  follow();
}
