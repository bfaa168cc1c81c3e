// Evidence on a head seen from above with the nose up: a disc for an electrode, a bar for a bipolar pair.
const LARGE_HEAD_PIXELS = 110;

/** `ranked` is as `rankedChannels` gives it. A small head has no letters and no electrodes. */
function drawHead(canvas, ranked) {
  canvas.hidden = !Object.keys(data.positions).length;
  if (canvas.hidden) return;
  const { pen, width, height } = surface(canvas), scale = height / LARGE_HEAD_PIXELS;
  const radius = height / 2 - 7 * scale, [x, y] = [width / 2, height / 2 + 4 * scale];
  const at = (name) => data.positions[name] && [x + 0.8 * radius * data.positions[name][0], y - 0.8 * radius * data.positions[name][1]];
  const disc = (centre, size, colour) => { pen.beginPath(); pen.arc(...centre, size, 0, 7); pen.fillStyle = colour; pen.fill(); };
  line(pen, [[x - 8 * scale, y - radius + 1], [x, y - radius - 9 * scale], [x + 8 * scale, y - radius + 1]], COLOURS.faint);
  disc([x, y], radius, "#fff");
  pen.stroke();
  pen.lineCap = "round";
  for (const { name, share } of ranked.toReversed()) {
    const points = electrodesOf(name).map(at).filter(Boolean), colour = `${COLOURS.evidence}${Math.round(16 + 230 * share ** 2).toString(16)}`;
    if (points.length === 2) line(pen, points, colour, (2 + 7 * share) * scale);
    else if (points.length && share > 0) disc(points[0], (3 + 8 * share) * scale, colour);
  }
  if (scale < 1) return;
  label(pen, "L", 2, 14, "left", { colour: COLOURS.faint });
  label(pen, "R", width - 2, 14, "right", { colour: COLOURS.faint });
  for (const name of Object.keys(data.positions)) disc(at(name), 1.6, COLOURS.faint);
}
