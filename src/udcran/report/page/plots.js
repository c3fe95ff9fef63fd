// Draws the figures that the page carries, fitted to the screen, the finger and the printer.

const data = JSON.parse(document.getElementById("data").textContent);

const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  typesetMath: false, // a $ in a name is a dollar sign
  // Listed one by one, because the default bar offers to upload the data to a cloud service.
  modeBarButtons: [["toImage"], ["zoom2d", "pan2d", "resetScale2d"]],
};
// On a touch screen a drag must scroll the page, not zoom the plot under the finger.
const TOUCH = matchMedia("(pointer: coarse)").matches;
const MAP_KEY_PX = 60;

function draw(id, traces, layout) {
  const plot = document.getElementById(id);
  // A map is square: on a narrow screen, more height would be blank.
  const height = Math.min(layout.height, layout.yaxis.scaleanchor ? plot.clientWidth + MAP_KEY_PX : Infinity);
  plot.style.height = `${height}px`;
  // uirevision keeps the reader's zoom when a selection redraws the plot.
  const shared = { template: data.template, dragmode: TOUCH ? false : "zoom", uirevision: id };
  const config = TOUCH ? { ...CONFIG, displayModeBar: false } : CONFIG;
  return Plotly.react(plot, traces, { ...shared, ...structuredClone(layout), height }, config);
}

// Plotly sizes a plot in pixels, and redraws too late for the printer; a viewBox lets it scale.
addEventListener("beforeprint", () => {
  for (const svg of document.querySelectorAll(".plot .main-svg")) {
    const [width, height] = [svg.getAttribute("width"), svg.getAttribute("height")];
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.closest(".plot").style.setProperty("--ratio", `${width} / ${height}`);
    svg.closest(".plot").style.setProperty("--width", `${width}px`);
  }
});
addEventListener("afterprint", () => {
  for (const svg of document.querySelectorAll(".plot .main-svg")) svg.removeAttribute("viewBox");
});

function drawFixedFigures() {
  const figures = Object.entries(data.charts).map(([name, figure]) => [`chart-${name}`, figure]);
  if (data.map?.fronthaul) figures.push(["fronthaul-map", data.map.fronthaul]);
  if (data.map && !data.service) figures.push(["access-map", data.map.access]);
  return Promise.all(figures.map(([id, figure]) => draw(id, figure.data, figure.layout)));
}
