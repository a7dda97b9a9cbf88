// A part of the page that runs one job at a time, and shows its progress and its answer.

import { byId } from "./dom.js";
import { clearErrors, inPageWords, showError } from "./forms.js";
import { ask, Refusal } from "./server.js";
import { showView } from "./views.js";

const COMPILING = "Compiling the engine, which only the first run of each kind does. It can take half a minute";
const PATIENCE = 250; // milliseconds before progress shows, so that quick answers do not flash it

export class Answer {
  /** `forms` hold the fields that messages may name. */
  constructor(id, forms, notes = { title: "Notes" }) {
    this.root = byId(id);
    this.forms = forms;
    this.notes = notes;
    this.status = this.root.querySelector(".status");
    [this.words, this.bar, this.cancel] = this.status.children;
    this.box = this.root.querySelector(".view");
    this.cancel.addEventListener("click", () => {
      this.stop();
      this.say(this.isStale && !this.box.hidden ? "Cancelled. The faded answer is to an earlier question." : "Cancelled.");
    });
  }

  inWords(message) {
    return inPageWords(message, this.forms);
  }

  say(words) {
    this.words.textContent = words;
  }

  progress(doing, share) {
    this.doing = doing;
    if (share === undefined) this.bar.removeAttribute("value");
    else this.bar.value = share;
    if (!this.bar.hidden) this.say(`${doing}…`);
  }

  setBusy(isBusy) {
    this.bar.hidden = this.cancel.hidden = !isBusy;
    this.status.classList.toggle("busy", isBusy);
    this.say(isBusy ? `${this.doing}…` : "");
  }

  stop() {
    this.controller?.abort();
    clearTimeout(this.timer);
    this.setBusy(false);
    this.root.removeAttribute("aria-busy");
  }

  setStale(isStale) {
    this.isStale = this.box.inert = isStale;
    this.box.classList.toggle("stale", isStale);
  }

  /** The fields have changed, so what is shown no longer answers them. It fades, and cannot be downloaded. */
  outdate() {
    this.stop();
    this.setStale(true);
  }

  clear() {
    this.outdate();
    this.box.hidden = true;
  }

  show(view) {
    this.setStale(false);
    showView(this.box, view, (message) => this.inWords(message), this.notes);
  }

  fail(message, otherwise, staysFaded) {
    const { words, field, label } = showError(message, this.forms, otherwise);
    this.box.hidden = !staysFaded;
    this.say(field ? `No answer yet. ${label ? `See “${label}”.` : words}` : words);
    this.words.classList.add("error");
  }

  /** An error that names no field stands beside `otherwise`.
   * It removes the last answer, unless that `staysFaded` so that the fields beneath it do not move. */
  async run(task, fields, { files, otherwise, staysFaded, onView = (view) => this.show(view), onRefusal } = {}) {
    this.outdate();
    const { signal } = (this.controller = new AbortController());
    this.root.setAttribute("aria-busy", "true");
    this.words.classList.remove("error");
    this.progress("Starting");
    this.timer = setTimeout(() => this.setBusy(true), PATIENCE);
    try {
      const batch = await files?.batch(signal, (doing, share) => this.progress(doing, share));
      let doing = this.doing;
      for await (const event of ask(task, this.root.id, fields, batch, signal)) {
        if (event.progress) this.progress((doing = event.progress.doing), event.progress.share);
        if ("compiling" in event) this.progress(event.compiling ? COMPILING : doing);
        if (event.view) {
          clearErrors(...this.forms);
          onView({ ...event.view, key: event.key });
        }
      }
      this.stop();
    } catch (error) {
      if (signal.aborted) return;
      this.stop();
      clearErrors(...this.forms);
      if (!(error instanceof Refusal)) {
        this.fail(`The page has a fault here (${error.message}).`);
        throw error;
      }
      onRefusal?.(error.message);
      this.fail(error.message, otherwise, staysFaded);
    }
  }
}
