// Playing the scenes of a short run on a board of trunks.

import { byId, element } from "./dom.js";

const AT_ONCE = 8; // scenes in each frame, at the highest speed
const HUNTING = 0.6; // of a scene's time, in which the trunks are tried one by one

function clock(seconds) {
  const two = (count) => String(Math.floor(count) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

/** For each traffic that hunts a group: its mark under each trunk that it reaches. */
function ordersIn(group, hunts) {
  const orders = new Map();
  for (const [traffic, steps] of hunts) {
    const marks = new Map();
    for (const [, trunks] of steps.filter(([name]) => name === group)) {
      for (const trunk of trunks) if (!marks.has(trunk)) marks.set(trunk, trunks.length > 1 ? "•" : marks.size + 1);
    }
    if (marks.size) orders.set(traffic, marks);
  }
  return orders;
}

export class Film {
  constructor() {
    [this.root, this.playing, this.speed] = ["film", "film-play", "film-speed"].map(byId);
    this.playing.addEventListener("click", () => this.play(!this.isPlaying));
    byId("film-restart").addEventListener("click", () => this.open(this.view));
    byId("film-step").addEventListener("click", () => {
      this.play(false);
      this.advance(0);
    });
  }

  close() {
    this.play(false);
    this.root.hidden = true;
  }

  open(view) {
    this.view = view;
    this.hunts = new Map(view.hunts);
    this.next = 0;
    this.counts = { offered: 0, carried: 0, lost: 0, waiting: 0 };
    this.lamps = new Map();
    this.rows = [];
    this.marked = [];
    byId("film-board").replaceChildren(...view.groups.flatMap(([name, size]) => this.panelOf(name, size)));
    byId("film-words").textContent = "Every trunk is free.";
    this.showCounts(0);
    this.root.hidden = false;
    this.play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
  }

  panelOf(group, size) {
    const lamps = Array.from({ length: size }, (_, place) => element("span", { class: "trunk" }, String(place + 1)));
    this.lamps.set(group, lamps);
    const orders = ordersIn(group, this.view.hunts);
    const isInOrder = (marks) => marks.size === size && [...marks.keys()].every((trunk, place) => trunk === place + 1);
    const title = element("h4", {}, group);
    if ([...orders.values()].every(isInOrder)) return [title, element("div", { class: "trunks" }, lamps)];
    const rows = [...orders].map(([traffic, marks]) => {
      const cells = lamps.map((_, place) => element("td", {}, String(marks.get(place + 1) ?? "")));
      const row = element("tr", {}, element("th", { scope: "row" }, traffic), cells);
      this.rows.push([traffic, row]);
      return row;
    });
    const head = element("tr", {}, element("th", {}, "trunk"), lamps.map((lamp) => element("td", {}, lamp)));
    const scroll = { class: "scroll", tabindex: 0, role: "group", "aria-label": group };
    return [title, element("div", scroll, element("table", {}, head, rows))];
  }

  play(isPlaying) {
    clearTimeout(this.timer);
    this.isPlaying = isPlaying;
    this.playing.textContent = isPlaying ? "Pause" : "Play";
    byId("film-words").setAttribute("aria-live", isPlaying ? "off" : "polite");
    if (!isPlaying) return;
    const pause = Number(this.speed.value);
    this.timer = setTimeout(() => {
      for (let count = pause ? 1 : AT_ONCE; count; count--) this.advance(pause);
      this.play(this.next < this.view.scenes.length);
    }, Math.max(pause, 30));
  }

  mark(target, name, delay = 0) {
    const timer = delay ? setTimeout(() => target.classList.add(name), delay) : target.classList.add(name);
    this.marked.push(() => {
      clearTimeout(timer);
      target.classList.add(name);
      if (name !== "busy") target.classList.remove(name);
    });
  }

  /** Show the next scene, within so many milliseconds. */
  advance(pause) {
    for (const finish of this.marked.splice(0)) finish();
    if (this.next === this.view.scenes.length) {
      byId("film-words").textContent = "That was the last call of this short run.";
      return;
    }
    const [time, kind, traffic, tried, group, trunk, words] = this.view.scenes[this.next++];
    const hunting = pause * HUNTING;
    this.hunts.get(traffic).slice(0, tried).forEach(([name, trunks], step) => {
      for (const own of trunks) this.mark(this.lamps.get(name)[own - 1], "tried", (hunting * step) / tried);
    });
    const lamp = this.lamps.get(group)?.[trunk - 1];
    const isTaken = kind === "carried" || kind === "answered";
    if (isTaken) for (const name of ["busy", "taken"]) this.mark(lamp, name, tried ? hunting : 0);
    if (kind === "ends") lamp.classList.remove("busy");
    else for (const [name, row] of this.rows) if (name === traffic) this.mark(row, "calling");
    const { counts } = this;
    if (["carried", "waits", "lost", "retried"].includes(kind)) counts.offered++;
    if (isTaken) counts.carried++;
    if (["lost", "retried", "abandoned"].includes(kind)) counts.lost++;
    counts.waiting = counts.offered - counts.carried - counts.lost;
    byId("film-words").textContent = words;
    this.showCounts(time);
  }

  showCounts(time) {
    const { offered, carried, lost, waiting } = this.counts;
    const queue = waiting ? `, ${waiting} waiting` : "";
    byId("film-counts").textContent = `${clock(time)}. Attempts: ${offered} in all, ${carried} carried, ${lost} not served${queue}.`;
  }
}
