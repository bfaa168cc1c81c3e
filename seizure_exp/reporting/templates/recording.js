"use strict";
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const rows = [...document.querySelectorAll("#events tbody tr")];
const LEFT = 70, RIGHT = 24;
const SCALES = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000];
const state = { event: null, excerpt: 0, scale: 6 };

function clock(seconds) {
  const two = (n) => String(Math.floor(n)).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
}

function surface(canvas, height) {
  const ratio = window.devicePixelRatio || 1, width = canvas.clientWidth;
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return [pen, width - LEFT - RIGHT];
}

function line(pen, points, colour, width = 1) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  if (points.length === 1) pen.arc(...points[0], 2, 0, 7);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

function label(pen, text, x, y, align) {
  pen.fillStyle = "#1c2430";
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

function band(pen, from, to, top, height, colour) {
  pen.fillStyle = colour;
  pen.fillRect(from, top, Math.max(2, to - from), height);
}

function drawTimeline() {
  const [pen, width] = surface($("timeline"), 190);
  const x = (t) => LEFT + (t / data.duration) * width, y = (p) => 150 - 140 * p;
  data.events.forEach((event, index) => {
    const colour = index === state.event ? "#f19b8c" : "#fad4cd";
    band(pen, x(event.onset), x(event.onset + event.duration), 10, 140, colour);
  });
  for (const [onset, end] of data.reference) band(pen, x(onset), x(end), 154, 7, "#2e8b57");
  for (const p of [0, 0.5, 1]) {
    line(pen, [[LEFT, y(p)], [x(data.duration), y(p)]], "#dde2e8");
    label(pen, `${100 * p}%`, LEFT - 8, y(p), "right");
  }
  const steps = [1, 2, 5, 10, 30, 60, 300, 600, 1800, 3600, 10800, 21600, 86400];
  const step = steps.find((s) => data.duration / s <= width / 90) || 7 * 86400;
  for (let t = 0; t <= data.duration; t += step) label(pen, clock(t), x(t), 175, "center");
  for (const points of data.curve) line(pen, points.map(([t, p]) => [x(t), y(p)]), "#1f5fa8", 1.5);
  pen.setLineDash([5, 4]);
  line(pen, [[LEFT, y(data.threshold)], [x(data.duration), y(data.threshold)]], "#5a6675");
}

function drawTraces() {
  const event = data.events[state.event];
  if (!event?.detail) return;
  const excerpt = event.detail.excerpts[state.excerpt][1];
  const samples = new Int16Array(Uint8Array.from(atob(excerpt.samples), (c) => c.charCodeAt(0)).buffer);
  const count = data.channels.length, length = samples.length / count;
  const spacing = Math.max(34, 160 / count), bottom = spacing * (count + 1);
  const [pen, width] = surface($("traces"), bottom + 30 + spacing);
  const end = excerpt.start + length / excerpt.sfreq;
  const x = (t) => LEFT + ((t - excerpt.start) / (end - excerpt.start)) * width;
  const marked = [Math.max(event.onset, excerpt.start), Math.min(event.onset + event.duration, end)];
  band(pen, x(marked[0]), x(marked[1]), 0, bottom, "#fef1ee");
  for (let t = Math.ceil(excerpt.start); t <= end; t++) {
    line(pen, [[x(t), 0], [x(t), bottom]], "#dde2e8");
    if (t % 2 === 0) label(pen, clock(t), x(t), bottom + 10, "center");
  }
  const gain = (excerpt.microvolts_per_step * spacing) / SCALES[state.scale];
  data.channels.forEach((name, channel) => {
    const middle = spacing * (channel + 1);
    label(pen, name, LEFT - 8, middle, "right");
    const trace = samples.subarray(channel * length, (channel + 1) * length);
    line(pen, Array.from(trace, (v, i) => [LEFT + (i / length) * width, middle + v * gain]), "#1c2430", 0.7);
  });
  const top = bottom + 24, second = x(excerpt.start + 1);
  line(pen, [[LEFT, top], [LEFT, top + spacing], [second, top + spacing]], "#b3261e", 2);
  label(pen, `${SCALES[state.scale]} µV`, LEFT - 8, top + spacing / 2, "right");
  label(pen, "1 s", second + 8, top + spacing - 2, "left");
  [...$("excerpts").children].forEach((b, i) => b.setAttribute("aria-pressed", i === state.excerpt));
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function show(index) {
  const event = data.events[index], detail = event.detail;
  Object.assign(state, { event: index, excerpt: 0 });
  rows.forEach((row, i) => row.classList.toggle("chosen", i === index));
  $("detail").hidden = !detail;
  $("no-detail").hidden = Boolean(detail);
  drawTimeline();
  if (!detail) return;
  const typical = Math.max(...detail.excerpts.map(([, excerpt]) => excerpt.typical));
  state.scale = SCALES.findIndex((s) => s >= Math.min(3 * typical, SCALES.at(-1)));
  $("detail-title").textContent = `Event ${index + 1}: ${event.label} at ${clock(event.onset)}`;
  $("excerpts").replaceChildren(...detail.excerpts.map(([name], i) =>
    element("button", { onclick: () => { state.excerpt = i; drawTraces(); } }, name)));
  $("images-title").textContent = detail.images.length
    ? `The images of the most confident window, from ${clock(detail.peak)}, on one colour scale:`
    : "This model reads the traces or features of them, not images.";
  $("images").replaceChildren(...detail.images.map((src, i) => {
    const name = detail.images.length === data.channels.length ? data.channels[i] : "All channels";
    return element("figure", {}, element("img", { src, alt: name }), element("figcaption", {}, name));
  }));
  drawTraces();
}

function rescale(steps) {
  state.scale = Math.min(SCALES.length - 1, Math.max(0, state.scale + steps));
  drawTraces();
}

if (rows.length) {
  rows.forEach((row, index) => {
    row.onclick = () => show(index);
    row.onkeydown = (press) => { if (press.key === "Enter") show(index); };
  });
  $("larger").onclick = () => rescale(-1);
  $("smaller").onclick = () => rescale(1);
  $("timeline").onclick = (click) => {
    const t = ((click.offsetX - LEFT) / ($("timeline").clientWidth - LEFT - RIGHT)) * data.duration;
    const distances = data.events.map((e) => Math.max(e.onset - t, t - e.onset - e.duration));
    show(distances.indexOf(Math.min(...distances)));
  };
}
window.onresize = () => { drawTimeline(); drawTraces(); };
drawTimeline();
