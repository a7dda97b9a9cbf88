// The files that a task is given, and the questions that they leave open.

import { byId, element } from "./dom.js";
import { remediesIn } from "./forms.js";
import { Refusal, upload } from "./server.js";

/** Files that are chosen, or dropped anywhere on a task. They are sent when a job first needs them. */
export class Files {
  constructor(task, onChange) {
    this.task = task;
    this.input = byId(`${task}-files`);
    this.field = this.input.closest(".field");
    this.files = [];
    const take = (files) => {
      if (!files.length) return;
      this.use([...files]);
      this.input.value = ""; // so that a file can be chosen again, once it is mended
      onChange();
    };
    this.input.addEventListener("change", () => take(this.input.files));
    const section = byId(`${task}-task`);
    document.addEventListener("dragover", () => section.classList.add("dragging"));
    document.addEventListener("dragleave", () => section.classList.remove("dragging"));
    document.addEventListener("drop", (event) => {
      section.classList.remove("dragging");
      if (!section.hidden) take(event.dataTransfer.files);
    });
  }

  use(files, words = `Open: ${files.map((file) => file.name).join(", ")}`) {
    this.files = files;
    this.sent = { batch: null };
    this.field.querySelector(".chosen").textContent = words;
  }

  /** The server's key for them, or null if there are none. */
  async batch(signal, onProgress) {
    const { files, sent } = this;
    if (!files.length) return null;
    const { gigabytes } = this.input.dataset;
    if (files.reduce((bytes, file) => bytes + file.size, 0) > gigabytes * 1e9) {
      // The server would refuse them too, but a browser does not listen while it is still sending.
      throw new Refusal(`These files are over the limit of ${gigabytes} GB; gzip them, or drop a part of them`);
    }
    sent.batch ??= await upload(this.task, files, signal, onProgress);
    return sent.batch;
  }
}

/** The fields that say how a file is read. They stay folded away until a message asks for one. */
export class Questions {
  constructor(form) {
    this.form = form;
    this.box = form.querySelector(".questions");
    this.folded = form.querySelector(".reading");
    this.fields = [...this.folded.querySelectorAll(".field")];
  }

  has(control) {
    return this.fields.includes(control.closest(".field"));
  }

  ask(message) {
    const asked = remediesIn(message, [this.form]).filter((field) => this.fields.includes(field));
    const focused = document.activeElement;
    this.box.append(...asked.filter((field) => field.parentNode !== this.box));
    focused.focus();
    const names = new Set([...message.matchAll(/"([^"]+)"/g)].map((found) => found[1]));
    if (names.size > 1) {
      this.form.querySelector("datalist").replaceChildren(...[...names].map((name) => element("option", {}, name)));
    }
  }

  /** What was answered of one file must not be assumed of the next. */
  forget() {
    for (const field of this.fields) field.querySelector("[name]").value = "";
    this.folded.append(...this.fields);
    this.form.querySelector("datalist").replaceChildren();
  }
}
