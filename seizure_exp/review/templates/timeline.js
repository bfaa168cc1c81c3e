// The whole recording at a glance: probability, events, reference labels and the page on show.
const TIMELINE = { left: 38, right: 8, top: 6, bottom: 48 };
let curves = [], timelineDrawnAs = [];

async function loadCurves() {
  curves = await Promise.all(data.curves.map(async (curve) => ({ ...curve, levels: await inflate(curve.bytes) })));
}

/** The probability within a span. Where windows share a pixel the highest stands, so none hides. */
function drawProbability(pen, { onset, end }, x, top, bottom) {
  const y = (probability) => bottom - probability * (bottom - top);
  for (const { first, step, levels } of curves) {
    const points = [], last = Math.min(levels.length - 1, Math.ceil((end - first) / step));
    for (let i = Math.max(0, Math.floor((onset - first) / step)); i <= last; i++) {
      const across = Math.round(x(first + i * step)), down = y(levels[i] / 255), before = points[points.length - 1];
      if (before?.[0] === across) before[1] = Math.min(before[1], down);
      else points.push([across, down]);
    }
    if (points.length === 1) points.push([points[0][0] + 2, points[0][1]]);
    line(pen, points, COLOURS.probability, 1);
  }
  line(pen, [[x(onset), y(data.threshold)], [x(end), y(data.threshold)]], COLOURS.faint, 0.7, [4, 4]);
}

function timelineX(seconds) {
  return TIMELINE.left + (seconds / DURATION) * ($("timeline").clientWidth - TIMELINE.left - TIMELINE.right);
}

function drawTimeline() {
  const from = timelineX(view.start), to = timelineX(Math.min(DURATION, shownSpan().end));
  Object.assign($("shown").style, { transform: `translateX(${from - 2}px)`, width: `${to - from}px` });
  const state = [review, curves, $("timeline").clientWidth];
  if (state.every((part, i) => part === timelineDrawnAs[i])) return;
  timelineDrawnAs = state;
  const { pen, width } = surface($("timeline")), { left, right, top, bottom } = TIMELINE;
  const x = (seconds) => left + (seconds / DURATION) * (width - left - right);
  for (const { start, end } of layout.stretches) band(pen, x(start), x(end), top, bottom - top, "#f2f5f8");
  for (const { onset, end, state } of review.events) {
    band(pen, x(onset), x(end), top, bottom - top, COLOURS[state], 0.2);
    band(pen, x(onset), x(end), bottom + 1, 6, COLOURS[state]);
  }
  for (const { onset, end } of referenceSeizures) band(pen, x(onset), x(end), bottom + 8, 5, COLOURS.reference);
  drawProbability(pen, { onset: 0, end: DURATION }, x, top, bottom);
  const small = { colour: COLOURS.faint, size: 11 };
  label(pen, "100%", left - 4, top + 2, "right", small);
  label(pen, "0%", left - 4, bottom - 3, "right", small);
  const step = tickStep(DURATION / width, 80);
  for (let t = 0; x(t) < width - 30; t += step) label(pen, clock(t), x(t), bottom + 23, "center", small);
}

/** A click near an event that is too narrow to aim within chooses it; any other goes to that moment. */
function clickTimeline({ offsetX }) {
  const perSecond = timelineX(1) - timelineX(0), moment = clamp((offsetX - TIMELINE.left) / perSecond, 0, DURATION);
  const pixelsFrom = ({ onset, end }) => perSecond * Math.max(onset - moment, moment - end, 0);
  const [near] = review.events.filter((event) => pixelsFrom(event) <= 3).sort((a, b) => pixelsFrom(a) - pixelsFrom(b));
  if (near && near.id !== view.chosenId) choose(near);
  else goTo(moment);
}
