// Drawing the server's charts with Plotly.

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"]; // Okabe and Ito's, as in the reports
const DASHES = ["dash", "dot", "dashdot"];
const INK = "#1a1a1a";
const MARGIN = 1.3; // beyond each end of a logarithmic axis

// It is large, so it loads while the first answer is worked out.
const plotly = new Promise((resolve) => {
  document.head.append(Object.assign(document.createElement("script"), { src: "page/plotly.js", onload: resolve }));
});

/** Plotly reads its own kind of HTML in every text, and templates in some. */
const asText = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** Each value holds from its own x to the next, so a gap on either side leaves it whole. */
function stepsOf(trace, series, dash) {
  const twice = (values) => values.flatMap((value) => [value, value]);
  const x = trace.x.flatMap((start) => [start, start + 1]);
  const steps = { ...trace, x, y: twice(series.y), hovertext: twice(trace.hovertext), line: { ...trace.line, dash } };
  if (!series.low) return [steps];
  const edge = { x, mode: "lines", line: { width: 0 }, showlegend: false, hoverinfo: "skip", connectgaps: true };
  const ends = (values) => twice(values.map((end) => end ?? series.y.find((value) => value !== null))); // no width in a gap
  const band = { ...edge, y: ends(series.high), fill: "tonexty", fillcolor: `${trace.line.color}33` };
  return [{ ...edge, y: ends(series.low) }, band, steps];
}

function tracesOf(chart, series, place) {
  const color = COLOURS[place % COLOURS.length];
  const labels = chart.labels.length ? chart.labels : chart.x.map((x) => `${x.toLocaleString("en")} ${chart.x_title}`);
  const value = `%{y:${chart.is_share ? ".3~p" : ",.4~r"}}`;
  const trace = {
    name: asText(series.name),
    x: chart.x,
    y: series.y,
    hovertext: labels.map(asText),
    hovertemplate: `%{hovertext}: ${value}<extra>%{fullData.name}</extra>`,
    mode: "lines",
    line: { color, width: 2 },
  };
  const [first, last] = [chart.x[0], chart.x.at(-1)];
  const across = chart.log === "x" ? [first / MARGIN, last * MARGIN] : [first, last + (chart.labels.length ? 1 : 0)];
  const level = { ...trace, x: across, y: [series.y, series.y], hovertemplate: `${value}<extra>%{fullData.name}</extra>` };
  switch (series.style) {
    case "target":
      return [{ ...level, line: { color: INK, width: 1 } }];
    case "level":
      return [{ ...level, line: { color, width: 2, dash: DASHES[(place - 1) % DASHES.length] } }];
    case "answer":
      return [{ ...trace, mode: "markers", marker: { color, size: 13 } }];
    case "area":
      return [{ ...trace, type: "bar", mode: undefined, offset: 0, width: 1, marker: { color } }];
    case "steps":
      return stepsOf(trace, series, place ? "dot" : "solid");
    default: {
      const marked = chart.x.length < 60 ? { mode: "lines+markers", marker: { color, size: 6 } } : {};
      const away = (ends) => ends.map((end, at) => Math.abs(end - series.y[at]));
      const bars = series.low ? { error_y: { array: away(series.high), arrayminus: away(series.low), color } } : {};
      return [{ ...trace, ...marked, ...bars }];
    }
  }
}

function layoutOf(chart) {
  const axis = { fixedrange: true, automargin: true, gridcolor: "#e8e8e8", zeroline: false, ticklabelstandoff: 4 };
  const xaxis = { ...axis, title: { text: asText(chart.x_title), standoff: 6 }, type: chart.log === "x" ? "log" : "linear" };
  const yaxis = { ...axis, title: { text: asText(chart.y_title), standoff: 6 }, type: chart.log === "y" ? "log" : "linear" };
  if (chart.labels.length) {
    Object.assign(xaxis, { tickvals: Object.keys(chart.ticks).map(Number), ticktext: Object.values(chart.ticks).map(asText) });
  } else if (chart.log === "x") {
    const range = [chart.x[0] / MARGIN, chart.x.at(-1) * MARGIN].map(Math.log10);
    Object.assign(xaxis, { tickvals: chart.x, tickformat: ".2~s", range });
  } else if (chart.x.length < 12) {
    xaxis.tickvals = chart.x;
  }
  if (chart.is_share) yaxis.tickformat = ".3~p";
  if (chart.log === "y") yaxis.dtick = 1;
  else if (!chart.is_share && chart.log !== "x") yaxis.rangemode = "tozero";
  return {
    xaxis,
    yaxis,
    font: { family: "system-ui, sans-serif", size: 13, color: INK },
    margin: { l: 10, r: 16, t: 10, b: 10 },
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.02, yanchor: "bottom" },
    hoverlabel: { namelength: -1 },
  };
}

const nameOf = (trace) => trace.name;
const charts = new WeakMap(); // by box: its chart, and the width at which that was drawn

/** A box that is hidden has no size to draw in. It is drawn when it is shown, as that changes its size. */
async function redraw(box) {
  await plotly;
  const { chart, width } = charts.get(box);
  if (!box.offsetWidth || box.offsetWidth === width) return;
  charts.set(box, { chart, width: box.offsetWidth });
  const traces = chart.series.flatMap((series, place) => tracesOf(chart, series, place));
  const size = { width: box.offsetWidth, height: box.offsetHeight };
  // Plotly's quick way to update a chart leaves the margins as they were, so it needs the same width and legend.
  const isAlike = box.layout?.width === size.width && `${box.data.map(nameOf)}` === `${traces.map(nameOf)}`;
  await window.Plotly[isAlike ? "react" : "newPlot"](box, traces, { ...layoutOf(chart), ...size }, { displayModeBar: false });
}

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) redraw(target);
});

export function draw(box, chart) {
  charts.set(box, { chart });
  resizing.observe(box);
  return redraw(box);
}
