// The table of a plan, in which each interval's calls, handle time and agents can be changed.

import { byId, element } from "./dom.js";

const EDITABLE = ["Calls", "Handle time in seconds", "Agents"]; // the columns after the start
const GIVEN = 1 + EDITABLE.length;
const MOST_ROWS = 100; // a longer plan is shown a day at a time

/** The first and the last row of each page. A start such as "Mon 08:00" has its day before the last space. */
function pagesOf(intervals) {
  if (intervals.length <= MOST_ROWS) return [[0, intervals.length - 1]];
  const dayOf = (row) => intervals[row][0].replace(/ ?\S+$/, "");
  const pages = [];
  intervals.forEach((_, row) => {
    const page = pages.at(-1);
    if (page && dayOf(row) === dayOf(page[0]) && row - page[0] < MOST_ROWS) page[1] = row;
    else pages.push([row, row]);
  });
  return pages;
}

export class PlanTable {
  constructor(form, onChange) {
    this.box = form.querySelector(".scroll");
    this.day = form.elements.day;
    this.onChange = onChange;
    this.day.addEventListener("change", () => this.build());
  }

  /** Start from rows of texts: the start, calls, handle time and agents. Those that are not as `given` are marked. */
  begin(intervals, given = intervals) {
    this.given = given;
    this.intervals = structuredClone(intervals);
    this.pages = pagesOf(intervals);
    const chosen = this.day.selectedIndex;
    const names = this.pages.map(([first, last]) => `${intervals[first][0]} to ${intervals[last][0].split(" ").at(-1)}`);
    this.day.replaceChildren(...names.map((name) => element("option", {}, name)));
    this.day.selectedIndex = chosen > 0 && chosen < names.length ? chosen : 0;
    this.day.closest(".field").hidden = names.length === 1;
    this.view = null;
    this.build();
  }

  isChanged(from) {
    return JSON.stringify(this.intervals) !== JSON.stringify(from);
  }

  say(words) {
    byId("plan-said").textContent = words;
  }

  outdate() {
    this.view = null;
    this.fill();
    this.say("The faded figures are from before this change.");
  }

  /** A block of cells from a spreadsheet fills the table from this cell on, if it fits. */
  paste(event, row, column) {
    const block = event.clipboardData.getData("text").trimEnd().split(/\r?\n/).map((line) => line.split("\t"));
    if (block.flat().length === 1) return;
    event.preventDefault();
    if (row + block.length > this.intervals.length || block.some((texts) => column + texts.length > GIVEN)) {
      this.say("Those cells do not fit here, so nothing was pasted.");
      return;
    }
    block.forEach((texts, down) => this.intervals[row + down].splice(column, texts.length, ...texts));
    for (const input of this.box.querySelectorAll("input")) input.dispatchEvent(new Event("refill"));
    this.outdate();
    this.onChange();
  }

  cellFor(row, column) {
    const [start] = this.intervals[row];
    const input = element("input", {
      type: "text",
      id: `cell-${row}-${column}`,
      value: this.intervals[row][column],
      "aria-label": `${EDITABLE[column - 1]} at ${start}`,
    });
    const mark = () => input.classList.toggle("changed", input.value !== this.given[row][column]);
    input.addEventListener("input", () => {
      this.intervals[row][column] = input.value;
      mark();
      this.outdate();
      this.onChange();
    });
    input.addEventListener("paste", (event) => this.paste(event, row, column));
    input.addEventListener("refill", () => {
      input.value = this.intervals[row][column];
      mark();
    });
    mark();
    return element("td", {}, element("div", { class: "field", "data-name": `cell_${row}_${column}` }, input));
  }

  build() {
    const [first, last] = this.pages[this.day.selectedIndex];
    this.rows = new Map();
    for (let row = first; row <= last; row++) {
      const cells = EDITABLE.map((_, place) => this.cellFor(row, place + 1));
      this.rows.set(row, element("tr", {}, element("th", { scope: "row" }, this.intervals[row][0]), cells));
    }
    this.head = element("tr");
    this.foot = element("tr");
    const body = element("tbody", {}, [...this.rows.values()]);
    this.box.replaceChildren(element("table", {}, element("thead", {}, this.head), body, element("tfoot", {}, this.foot)));
    this.fill();
  }

  /** Only the simulated columns are replaced, so that the focus stays where it is. They fade while they are old. */
  fill() {
    if (!this.view) {
      for (const cell of this.box.querySelectorAll(".simulated")) cell.classList.add("stale");
      return;
    }
    const { header, rows } = this.view.plan;
    const simulated = (text) => element("td", { class: "simulated" }, text);
    this.head.replaceChildren(...header.map((name) => element("th", { scope: "col" }, name === "AHT" ? "AHT (s)" : name)));
    this.foot.replaceChildren(...rows.at(-1).map(simulated));
    for (const [number, row] of this.rows) {
      while (row.children.length > GIVEN) row.lastChild.remove();
      row.append(...rows[number].slice(GIVEN).map(simulated));
      row.className = this.view.verdicts[number];
    }
  }

  show(view, inWords) {
    this.view = view;
    this.fill();
    this.say(view.finding[0]);
    byId("plan-note").textContent = inWords(view.plan.note);
  }
}
