// Explore a network: open a scenario, change it, size it and watch it.

import { Answer } from "./answers.js";
import { byId, delayed, element, onSubmit } from "./dom.js";
import { Files } from "./files.js";
import { Film } from "./film.js";
import { clearErrors, lastEdited, showWhatApplies, valuesOf } from "./forms.js";
import { ask } from "./server.js";

const TABLES = { groups: "Trunks of", traffic: "Load of" };

/** A field for the trunks of each group, and for the load of each traffic. */
class Values {
  inputs = [];
  unlisted = new Map(); // the trunks that sizing gave to groups with no field

  begin({ fields, counts } = { fields: { groups: [], traffic: [] } }) {
    this.inputs = [];
    this.unlisted.clear();
    for (const [table, noun] of Object.entries(TABLES)) {
      const rows = fields[table].map(({ name, value, unit, key }, number) => {
        const input = element("input", { type: "text", id: `${table}-${number}`, value, "aria-label": `${noun} ${name}` });
        const suffix = element("span", { class: "unit", id: `${input.id}-unit` }, table === "traffic" ? unit || "erlangs" : "");
        input.setAttribute("aria-describedby", suffix.id);
        this.inputs.push({ table, name, input, unit, suffix });
        const label = element("label", { for: input.id }, name);
        return element("div", { class: "field", "data-name": input.id, "data-key": key }, label, input, suffix);
      });
      const more = counts ? counts[table] - rows.length : 0;
      const rest = element("p", { class: "hint" }, more ? `Another ${more.toLocaleString("en")} cannot be changed here.` : "");
      byId(`explore-${table}`).querySelector("div").replaceChildren(...rows, rest);
      byId(`explore-${table}`).hidden = !rows.length;
    }
  }

  setTrunks(group, trunks) {
    const own = this.inputs.find(({ table, name }) => table === "groups" && name === group);
    if (own) own.input.value = trunks;
    else this.unlisted.set(group, String(trunks));
  }

  undo() {
    for (const { input } of this.inputs) input.value = input.defaultValue;
    this.unlisted.clear();
  }

  /** A bare number is in the unit beside its field. That is hidden when the text has a unit of its own. */
  changes() {
    const changes = [...this.unlisted].map(([name, trunks]) => ["groups", name, trunks]);
    for (const { table, name, input, unit, suffix } of this.inputs) {
      const isBare = /^[\d.e+-]*$/i.test(input.value.trim());
      suffix.hidden = !isBare;
      if (input.classList.toggle("changed", input.value !== input.defaultValue)) {
        changes.push([table, name, isBare && unit && input.value.trim() ? `${input.value} ${unit}` : input.value]);
      }
    }
    return changes;
  }
}

function prepareSizing(form, outline) {
  const { target, group, answer_within, least_cost, every_step } = form.elements;
  const groups = outline.fields.groups.map(({ name }) => element("option", { value: name }, name));
  group.replaceChildren(element("option", { value: "" }, "The final groups"), ...groups);
  target.value = outline.target;
  answer_within.value = outline.answer_within || answer_within.defaultValue;
  least_cost.checked = every_step.checked = false;
  least_cost.closest(".field").hidden = !outline.has_costs;
  every_step.closest(".field").hidden = !outline.has_profile;
  showWhatApplies(form);
}

export function start() {
  const [form, sizeForm, watchForm] = ["explore-form", "size-form", "watch-form"].map(byId);
  const { scenario } = form.elements;
  const answer = new Answer("explore-answer", [form]);
  const sized = new Answer("size-answer", [sizeForm, form]);
  const watched = new Answer("watch-answer", [form]);
  const [routes, use, jumps] = ["explore-routes", "size-use", "explore-jumps"].map(byId);
  const values = new Values();
  const film = new Film();
  const later = delayed(simulate, 150);
  const files = new Files("explore", () => {
    scenario.selectedIndex = -1;
    open();
  });
  const edited = lastEdited(form);
  const fields = () => ({ ...valuesOf(form), changes: values.changes() });
  let drawing = new AbortController();
  let isOpen = false;

  function resetRun() {
    for (const input of form.querySelectorAll("input[name]")) input.value = input.defaultValue;
  }

  function clearSizing() {
    clearErrors(sizeForm);
    sized.clear();
    use.hidden = true;
  }

  function withdraw() {
    later.cancel();
    drawing.abort();
    routes.classList.add("stale");
    answer.outdate();
    watched.clear();
    film.close();
    clearSizing();
  }

  /** An error here is one that the run reports too. */
  async function drawRoutes() {
    const { signal } = (drawing = new AbortController());
    try {
      for await (const { view } of ask("routes", "routes", fields(), await files.batch(signal), signal)) {
        if (!view) continue;
        routes.querySelector("img").src = view.routes;
        routes.classList.remove("stale");
        routes.hidden = false;
      }
    } catch {
      if (!signal.aborted) routes.hidden = true;
    }
  }

  function simulate() {
    if (!isOpen) return open();
    withdraw();
    let views = 0;
    answer.run("explore", fields(), {
      files,
      otherwise: edited(),
      onRefusal: drawRoutes,
      onView(view) {
        const early = view.is_early ? ["This is an early estimate, from a shorter run."] : [];
        answer.show({ ...view, finding: [...view.finding, ...early] });
        if (++views === 2) drawRoutes(); // not sooner, as it would slow the first estimate and the theory
      },
    });
  }

  function open() {
    isOpen = false;
    withdraw();
    answer.clear();
    values.begin();
    resetRun();
    routes.hidden = jumps.hidden = sizeForm.hidden = watchForm.hidden = true;
    byId("explore-name").textContent = byId("explore-description").textContent = "";
    answer.run("outline", fields(), {
      files,
      otherwise: files.field,
      onView(outline) {
        values.begin(outline);
        prepareSizing(sizeForm, outline);
        byId("explore-name").textContent = outline.title;
        byId("explore-description").textContent = outline.description;
        jumps.hidden = sizeForm.hidden = watchForm.hidden = false;
        isOpen = true;
        simulate();
      },
    });
  }

  form.addEventListener("input", ({ target }) => {
    if (target === scenario) {
      files.use([], "");
      open();
    } else if (target !== files.input) {
      withdraw();
      later();
    }
  });
  onSubmit(form, simulate);
  byId("explore-undo").addEventListener("click", () => {
    values.undo();
    resetRun();
    simulate();
  });

  jumps.addEventListener("click", ({ target }) => {
    const part = byId(target.dataset.to);
    part?.querySelector("select, button")?.focus({ preventScroll: true });
    part?.scrollIntoView();
  });

  sizeForm.addEventListener("input", () => {
    showWhatApplies(sizeForm);
    clearSizing();
  });
  onSubmit(sizeForm, () => {
    clearSizing();
    sized.run("size", { ...fields(), ...valuesOf(sizeForm) }, {
      files,
      onView(view) {
        sized.show(view);
        use.hidden = false;
        use.onclick = () => {
          for (const [group, trunks] of view.trunks) values.setTrunks(group, trunks);
          simulate();
          form.querySelector("button.main").focus({ preventScroll: true });
          byId("explore-name").scrollIntoView();
        };
      },
    });
  });

  onSubmit(watchForm, () => {
    film.close();
    watched.run("watch", fields(), {
      files,
      onView(view) {
        watched.show(view);
        film.open(view);
      },
    });
  });
  open();
}
