// Showing a view: its finding, warnings, charts, tables, downloads and command.

import { draw } from "./charts.js";
import { element } from "./dom.js";
import { download, Refusal } from "./server.js";

function tableOf(sheet) {
  const cell = (tag, text, column) => element(tag, sheet.numeric[column] ? { class: "number" } : {}, text);
  const row = (tag, texts) => element("tr", {}, texts.map((text, column) => cell(tag, text, column)));
  const table = element(
    "table",
    {},
    element("thead", {}, row("th", sheet.header)),
    element("tbody", {}, sheet.rows.map((texts) => row("td", texts))),
  );
  return element("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": sheet.title || "Table" }, table);
}

function save(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function downloadsOf(view, inWords) {
  const said = element("p", { class: "hint", role: "status" });
  const buttons = view.downloads.map(({ label, name }, number) => {
    async function onclick() {
      Object.assign(said, { className: "hint", textContent: `Making ${name}…` });
      try {
        save(await download(view.key, number), name);
        said.textContent = "";
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        Object.assign(said, { className: "error", textContent: inWords(error.message) });
      }
    }
    return element("button", { type: "button", title: name, onclick }, label);
  });
  return [element("h4", {}, "Download"), element("div", { class: "row downloads" }, buttons), said];
}

function commandOf(view) {
  const copy = element("button", { type: "button" }, "Copy");
  copy.addEventListener("click", async () => {
    await navigator.clipboard.writeText(view.command);
    copy.textContent = "Copied";
  });
  const needed = view.downloads.find(({ name }) => name === view.needs);
  return [
    element("h4", {}, "The command that gives the same numbers"),
    element("div", { class: "command" }, element("code", {}, view.command), copy),
    element("p", { class: "hint" }, needed ? `It reads ${needed.name}, which “${needed.label}” downloads.` : ""),
  ];
}

/** The figures are kept from one view to the next, so that a chart changes without a flicker. */
function showCharts(box, charts) {
  while (box.children.length > charts.length) box.lastChild.remove();
  while (box.children.length < charts.length) {
    box.append(element("figure", {}, element("figcaption"), element("div", { class: "chart", role: "img" })));
  }
  charts.forEach((chart, place) => {
    const [caption, drawing] = box.children[place].children;
    caption.textContent = chart.title;
    drawing.setAttribute("aria-label", `A chart: ${chart.title}`);
    draw(drawing, chart);
  });
}

/** `notes` gives the heading of the notes, and whether they stand open before the charts. */
export function showView(box, view, inWords, notes) {
  if (!box.children.length) {
    box.append(element("div", { "aria-live": "polite" }), element("div", { class: "charts" }), element("div"));
  }
  const [above, charts, below] = box.children;
  const isOpen = box.querySelector(".notes")?.open ?? notes.isFirst;
  const list = element("ul", {}, view.notes.map((note) => element("li", {}, inWords(note))));
  const folded = element("details", { class: "notes" }, element("summary", {}, notes.title), list);
  Object.assign(folded, { open: isOpen, hidden: !view.notes.length });
  const sentences = view.finding.map((sentence) => element("p", {}, inWords(sentence)));
  above.replaceChildren(
    ...(sentences.length ? [element("div", { class: "finding" }, sentences)] : []),
    ...view.warnings.map((warning) => element("p", { class: "warning" }, `Warning: ${inWords(warning)}`)),
    ...(notes.isFirst ? [folded] : []),
  );
  below.replaceChildren(
    ...view.sheets.flatMap((sheet) => [
      element("h4", {}, sheet.title),
      tableOf(sheet),
      element("p", { class: "hint" }, inWords(sheet.note)),
    ]),
    ...(notes.isFirst ? [] : [folded]),
    ...(view.downloads.length ? downloadsOf(view, inWords) : []),
    ...(view.command ? commandOf(view) : []),
  );
  box.hidden = false;
  showCharts(charts, view.charts);
}
