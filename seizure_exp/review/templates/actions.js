// Everything that a reviewer can do. Keys, buttons and the mouse all end here.
const SHORTEST_SECONDS = 0.1, ADDED_SECONDS = 10, UNDO_STEPS = 500, MESSAGE_MILLISECONDS = 8000;
const NO_SEIZURE = /^(bckg|background|unlabelled|non?[-_ ]?seizure|n\/a|na|nan|#n\/a|-)\.?$/i;
const undone = { past: [], future: [] };
let fading;

function say(text) {
  $("message").textContent = text;
  clearTimeout(fading);
  if (text) fading = setTimeout(say, MESSAGE_MILLISECONDS, "");
}

function choose(event) {
  if (!event) return;
  Object.assign(view, { chosenId: event.id, start: startFor(event.onset), cursor: event.onset, fittedScale: null, channel: null, stage: null });
  refresh();
  drawing.then(readAhead);
}

/** Fetch the next event's EEG while the reader looks at this one. */
function readAhead() {
  const next = data.served && neighbour(1);
  if (!next) return;
  const page = { onset: startFor(next.onset), end: startFor(next.onset) + settings.seconds }, span = spectrogramSpan(next, page);
  read(Math.min(page.onset, span.onset) - 4, Math.max(page.end, span.end) + 4, { rows: [] });
}

/** Show any moment. Far from the chosen event, let go of it, so that no key decides it unseen. */
function goTo(moment, share = 1 / 2) {
  Object.assign(view, { start: startFor(moment, share), cursor: moment });
  const reach = { onset: moment - settings.seconds, end: moment + settings.seconds };
  if (!chosen() || !overlaps(chosen(), reach)) {
    Object.assign(view, { chosenId: review.events.find((e) => e.onset <= moment && moment < e.end)?.id ?? null, fittedScale: null });
  }
  refresh();
}

function scroll(seconds) {
  const start = clamp(view.start + seconds, 0, lastStart());
  Object.assign(view, { start, cursor: clamp(view.cursor + start - view.start, 0, DURATION) });
  refresh();
}

/** A click inside an event chooses it, unless the chosen one is on the page and may be about to move. */
function placeCursor(moment, onTag = false) {
  view.cursor = clamp(moment, 0, DURATION);
  const under = review.events.find((event) => event.onset <= moment && moment <= event.end);
  if (under && (onTag || !chosen() || !overlaps(chosen(), shownSpan()))) view.chosenId = under.id;
  refresh();
}

function moveCursor(seconds) {
  view.cursor = clamp(ticks(view.cursor + seconds) / 100, 0, DURATION);
  if (view.cursor >= view.start && view.cursor <= shownSpan().end) return drawMarks();
  view.start = startFor(view.cursor, 1 / 2);
  refresh();
}

function pickChannel(row, montage) {
  view.channel = { row, montage };
  refresh();
}

function change(name, value) {
  settings[name] = $(name).value = value;
  remember(SETTINGS_KEY, JSON.stringify({ ...JSON.parse(recalled(SETTINGS_KEY) ?? "{}"), [name]: value }));
  if (name === "montage" || name === "scale") view.fittedScale = null;
  if (name === "seconds") view.start = startFor(view.cursor);
  refresh();
}

/** Take the next or the previous of a setting's choices. */
function step(name, direction) {
  const values = name === "scale" ? SCALES : CHOICES[name].map(([value]) => value);
  const index = values.indexOf(name === "scale" ? shownScale() : settings[name]) + direction;
  change(name, values[name === "montage" ? (index + values.length) % values.length : clamp(index, 0, values.length - 1)]);
}

/** Make `changed` the review, in a way that can be undone, and store it. */
function commit(changed) {
  undone.past = [...undone.past.slice(-UNDO_STEPS), { review, chosenId: view.chosenId }];
  undone.future = [];
  review = { ...review, ...changed };
  review.events = inTimeOrder(review.events);
  store(review);
}

function travel(from, to) {
  const earlier = undone[from].pop();
  if (!earlier) return;
  undone[to].push({ review, chosenId: earlier.chosenId });
  ({ review, chosenId: view.chosenId } = earlier);
  store(review);
  if (chosen() && !overlaps(chosen(), shownSpan())) choose(chosen());
  else refresh();
}

/** Change an event. To edit an unreviewed one is to accept it. */
function edit(event, changes) {
  const isFirst = event.state === "unreviewed", typed = referenceSeizures.find((seizure) => overlaps(seizure, event));
  const implied = isFirst ? { state: "accepted", label: event.label === "sz" && typed ? typed.label : event.label } : {};
  const edited = { ...event, ...implied, ...changes };
  view.chosenId = event.id;
  commit({ events: review.events.map((other) => (other.id === event.id ? edited : other)) });
  const disputed = edited.state === "rejected" && typed;
  say(disputed ? "The rejected event overlaps a reference seizure. Your decision wins in your review." : "");
}

/** Accept or reject the chosen event, and go on to the next that needs a decision. */
function decide(state) {
  const event = chosen(), isOpen = (other) => other.state === "unreviewed";
  if (!event) return;
  edit(event, { state });
  const next = neighbour(1, isOpen) ?? inListOrder().find((other) => isOpen(other) && isListed(other));
  if (next && isOpen(event)) choose(next);
  else refresh();
}

/** Take back the decision on the chosen event; one that the model did not raise is deleted. */
function clear() {
  const event = chosen();
  if (!event || event.state === "unreviewed") return;
  const others = review.events.filter((other) => other !== event);
  commit({ events: event.proposal ? [...others, undecided(event.proposal, event.id)] : others });
  refresh();
}

/** The span at the file's resolution; null, with a message, if no event can have it. */
function checkedSpan(onset, end) {
  const span = { onset: ticks(onset) / 100, end: ticks(Math.min(end, DURATION)) / 100 };
  if (Number.isNaN(onset + end)) say("Type a time as seconds, m:ss or h:mm:ss.");
  else if (Math.max(onset, end) > DURATION + 1) say(`The recording ends at ${clock(DURATION, 2)}.`);
  else if (span.end - span.onset < SHORTEST_SECONDS - 1e-9) say("An event must end after it starts.");
  else if (!layout.stretches.some((s) => overlaps({ onset: s.start, end: s.end }, span))) say("Nothing was recorded then.");
  else return span;
  return null;
}

function move(event, onset, end) {
  const span = event && checkedSpan(onset, end);
  if (span && !sameSpan(span, event)) edit(event, span);
  refresh();
}

function moveEdge(edge, moment) {
  const span = { ...chosen(), [edge]: moment };
  move(chosen(), span.onset, span.end);
}

function add(onset, end = Math.min(DURATION, onset + ADDED_SECONDS)) {
  const span = checkedSpan(onset, end);
  if (!span) return;
  commit({ events: [...review.events, { id: ++lastId, ...span, label: "sz", state: "accepted", proposed: null, proposal: null }] });
  view.chosenId = lastId;
  refresh();
}

function retype(type) {
  const typed = type === OTHER_TYPE ? prompt("The type of this seizure")?.trim().replace(/\s+/g, " ") : type;
  if (typed && NO_SEIZURE.test(typed)) say("That is no type of seizure. Reject the event instead.");
  else if (typed && chosen()) edit(chosen(), { label: typed, state: "accepted" });
  refresh();
}

function nextType(direction) {
  const types = offeredTypes();
  if (chosen()) retype(types[(types.indexOf(chosen().label) + direction + types.length) % types.length]);
}

async function load(file) {
  try {
    commit(parseReview(await file.text()));
    say("");
  } catch (error) {
    say(`${file.name}: ${error.message}`);
  }
  refresh();
}
