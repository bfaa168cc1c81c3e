// Which channels drove the chosen event's score: in words, as bars, on a head and on the traces.
const LEADING_SHARE = 0.7, MOST_LEADING = 4, LISTED_CHANNELS = 6;
const FAINT_LOG_ODDS = 0.02;
const modelMontage = data.montages.at(-1);
const explanations = new Map(); // from the server, by proposal: {evidence, images} or {reason}
let isAsking = false;

const electrodesOf = (name) => name.split("-");

function explanationOf(proposal) {
  if (!data.served) return { evidence: proposal.evidence, images: data.held.images[data.proposals.indexOf(proposal)] };
  return { evidence: proposal.evidence, ...explanations.get(proposal) };
}

/** The model's channels for the chosen event, strongest first: {name, value, share of the top, leads}. */
function rankedChannels() {
  const proposal = chosen()?.proposal, values = proposal && explanationOf(proposal).evidence;
  if (!values) return [];
  const ranked = values.map((value, i) => ({ name: data.modelChannels[i], value }))
    .filter(({ value }) => value !== null).sort((a, b) => b.value - a.value);
  // Occlusion counts from no effect. A channel's own score may be low in all, and still lead.
  const floor = data.evidenceKind === "occlusion" ? 0 : Math.min(0, ranked.at(-1)?.value), range = ranked[0]?.value - floor;
  return ranked.map((channel, rank) => {
    const share = range > FAINT_LOG_ODDS ? Math.max(0, channel.value - floor) / range : 0;
    return { ...channel, share, leads: rank < MOST_LEADING && share >= LEADING_SHARE };
  });
}

/** {share, leads} for each row. In a montage other than the model's, electrodes carry it over. */
function rowEvidence(rows) {
  const ranked = rankedChannels(), sorted = (name) => electrodesOf(name).sort().join();
  const same = rows.map((row) => ranked.filter(({ name }) => sorted(name) === sorted(row.name)));
  const isAlike = 2 * same.filter((found) => found.length).length > rows.length;
  return rows.map((row, i) => {
    const sharing = ({ name }) => electrodesOf(name).some((electrode) => electrodesOf(row.name).includes(electrode));
    const sources = isAlike || same[i].length ? same[i] : ranked.filter(sharing);
    return { share: Math.max(0, ...sources.map((c) => c.share)), leads: sources.some((c) => c.leads) };
  });
}

/** Ask the server for what the chosen event lacks, then for the next one's: one request at a time. */
async function askForExplanations() {
  if (!data.served || isAsking) return;
  const lacks = (proposal) => proposal && proposal.peak !== null && !explanations.has(proposal)
    && ($("seen").open || (!proposal.evidence && data.evidenceKind));
  const proposal = [chosen()?.proposal, neighbour(1)?.proposal].find(lacks);
  if (!proposal) return;
  isAsking = true;
  await drawing; // the traces come first
  const answer = await ask(`explanation?onset=${proposal.onset}`)
    .then((response) => response.json(), (error) => ({ reason: error.message }));
  explanations.set(proposal, answer);
  isAsking = false;
  if (proposal === chosen()?.proposal) refresh();
  else askForExplanations();
}

function evidenceText(event, ranked) {
  if (!event) return "Choose an event.";
  if (!event.proposal) return "This model did not raise this event.";
  if (event.proposal.verdict === "missed") {
    return `The model missed this reference seizure: its mean probability was ${Math.round(100 * event.proposal.confidence)}%.`;
  }
  if (!data.evidenceKind) return "This model does not weigh a seizure against none, so no channel speaks for one.";
  if (!ranked.length && event.proposal.evidence) return "Every channel was flat.";
  if (!ranked.length && data.served) return explanationOf(event.proposal).reason ?? "Asking the model…";
  if (!ranked.length) return "This file explains only the most confident events. `seizure-exp review` explains all.";
  const method = data.evidenceKind === "scores" ? "Bars: each channel's own seizure probability."
    : `Bars: log-odds added, by occlusion at ${clock(event.proposal.peak)}.`;
  const leading = ranked.filter((channel) => channel.leads).map((channel) => channel.name).join(", ");
  const strong = ranked.filter((channel) => channel.share >= LEADING_SHARE).length;
  if (!leading) return `No single channel changes the score. ${method}`;
  return `${strong > Math.max(MOST_LEADING, ranked.length / 2) ? "Widespread; strongest in" : "Led by"} ${leading}. ${method}`;
}

function drawEvidence() {
  const ranked = rankedChannels(), shown = spectrogramChannel().row.name;
  $("evidence-text").textContent = evidenceText(chosen(), ranked);
  $("leading").replaceChildren(...ranked.slice(0, LISTED_CHANNELS).map(({ name, value, share }) => {
    const row = modelMontage.rows.find((candidate) => candidate.name === name);
    const button = element("button", { onclick: () => row && pickChannel(row, modelMontage), ariaPressed: name === shown },
      element("span", {}, name), element("span", {}, data.evidenceKind === "scores" ? `${Math.round(100 / (1 + Math.exp(-value)))}%` : value.toFixed(2)));
    button.style.setProperty("--share", `${100 * share}%`);
    return button;
  }));
  drawHead(ranked);
  if ($("seen").open) drawImages();
  queueMicrotask(askForExplanations); // once `drawing` is this refresh's
}

/** From above with the nose up: a disc for an electrode, a bar for a bipolar pair. */
function drawHead(ranked) {
  $("head").hidden = !Object.keys(data.positions).length;
  if ($("head").hidden) return;
  const { pen, width, height } = surface($("head")), radius = height / 2 - 8, centre = [width / 2, height / 2 + 4];
  const at = (name) => data.positions[name] && [centre[0] + 0.8 * radius * data.positions[name][0], centre[1] - 0.8 * radius * data.positions[name][1]];
  const disc = ([x, y], size, colour) => { pen.beginPath(); pen.arc(x, y, size, 0, 7); pen.fillStyle = colour; pen.fill(); };
  line(pen, [[centre[0] - 8, centre[1] - radius + 1], [centre[0], centre[1] - radius - 9], [centre[0] + 8, centre[1] - radius + 1]], COLOURS.faint);
  disc(centre, radius, "#fff");
  pen.stroke();
  label(pen, "L", 2, 14, "left", { colour: COLOURS.faint });
  label(pen, "R", width - 2, 14, "right", { colour: COLOURS.faint });
  pen.lineCap = "round";
  for (const { name, share } of ranked.toReversed()) {
    const points = electrodesOf(name).map(at).filter(Boolean), colour = `${COLOURS.evidence}${Math.round(16 + 230 * share ** 2).toString(16)}`;
    if (points.length === 2) line(pen, points, colour, 2 + 7 * share);
    else if (points.length && share > 0) disc(points[0], 3 + 8 * share, colour);
  }
  for (const name of Object.keys(data.positions)) disc(at(name), 1.6, COLOURS.faint);
}

const drawImages = latestOnly(
  async () => {
    const proposal = chosen()?.proposal, { images, reason } = proposal ? explanationOf(proposal) : {};
    return { proposal, images, reason, levels: images && await inflate(images.bytes) };
  },
  ({ proposal, images, reason, levels }) => {
    const absent = images === null ? "This model reads the traces or features of them, not images." : "There are none here for this event.";
    $("images-title").textContent = images ? `The most confident window, from ${clock(proposal.peak)}, on one colour scale:` : reason ?? absent;
    const [count, rows, columns] = images?.shape ?? [0];
    $("images").replaceChildren(...Array.from({ length: count }, (_, i) => element("figure", {},
      heatMap(columns, rows, (column, row) => levels[(i * rows + row) * columns + column] / 255),
      element("figcaption", {}, count === 1 && data.modelChannels.length > 1 ? "All channels" : data.modelChannels[i]))));
  });
