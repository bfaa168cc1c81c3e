// From blocks of stored samples to filtered traces. Only `block` knows which form the page has.
const KEPT_BLOCKS = 200, BLOCKS_PER_REQUEST = 16;
const blocks = new Map();
let gathering = null; // consecutive blocks that will be asked for together

/** Undo Python's `packed_samples`: microvolts, by channel. */
async function heldBlock(stretch, index) {
  const packed = data.held.blocks[`${stretch}/${index}`];
  if (!packed) throw new Error("To stay small, this file lacks this EEG. `seizure-exp review` shows any moment.");
  const planes = await inflate(packed.bytes);
  return packed.lowest.map((lowest, channel) => unpacked(planes, channel, lowest, packed.step[channel]));
}

function unpacked(planes, channel, lowest, step) {
  const total = planes.length / 2, samples = new Float32Array(total / layout.channels.length);
  for (let i = 0, at = channel * samples.length, count = 0; i < samples.length; i++, at++) {
    count = (count + planes[at] + 256 * planes[total + at] - 128) & 0xffff;
    samples[i] = lowest + count * step;
  }
  return samples;
}

/** The same from the server. A request costs more than its samples, so neighbours share one. */
async function servedBlock(stretch, index) {
  if (gathering?.stretch !== stretch || gathering.first + gathering.count !== index || gathering.count === BLOCKS_PER_REQUEST) {
    const run = gathering = { stretch, first: index, count: 0 };
    run.samples = Promise.resolve().then(async () => {
      gathering = null;
      return new Float32Array(await (await ask(`blocks/${stretch}/${run.first}/${run.count}`)).arrayBuffer());
    });
  }
  const from = gathering.count++ * layout.blockSamples, samples = await gathering.samples;
  const length = samples.length / layout.channels.length, to = Math.min(length, from + layout.blockSamples);
  return layout.channels.map((_, channel) => samples.subarray(channel * length + from, channel * length + to));
}

/** A promise of {channels} or, where they cannot be had, of {reason}. */
function block(stretch, index) {
  const key = `${stretch}/${index}`;
  const promise = blocks.get(key) ?? (data.served ? servedBlock : heldBlock)(stretch, index).then(
    (channels) => ({ channels }),
    (error) => { blocks.delete(key); return { reason: error.message }; });
  blocks.delete(key); // a Map keeps its order, so the least recently used comes first
  blocks.set(key, promise);
  if (blocks.size > KEPT_BLOCKS) blocks.delete(blocks.keys().next().value);
  return promise;
}

/** The recorded time in a span, as pieces with an onset and end, and `traces` or a `reason`. */
async function read(onset, end, montage) {
  const { sfreq, blockSamples } = layout, wanted = [];
  layout.stretches.forEach(({ start, samples }, stretch) => {
    const first = Math.max(0, Math.floor((onset - start) * sfreq));
    const last = Math.min(samples, Math.ceil((end - start) * sfreq));
    for (let from = first, to; from < last; from = to) {
      const index = Math.floor(from / blockSamples), origin = index * blockSamples;
      to = Math.min(last, origin + blockSamples);
      const place = { stretch, onset: start + from / sfreq, end: start + to / sfreq };
      const cut = [from - origin, to - origin];
      wanted.push(block(stretch, index).then(({ channels, reason }) =>
        ({ ...place, reason, parts: channels ? [inMontage(channels.map((c) => c.subarray(...cut)), montage)] : [] })));
    }
  });
  const pieces = [];
  for (const piece of await Promise.all(wanted)) {
    const before = pieces.at(-1);
    if (before?.stretch === piece.stretch && before.reason === piece.reason) {
      before.end = piece.end;
      before.parts.push(...piece.parts);
    } else pieces.push(piece);
  }
  return pieces.map(({ parts, ...piece }) => (piece.reason ? piece : { ...piece, traces: joined(parts) }));
}

function joined(parts) {
  return parts[0].map((_, channel) => {
    const whole = new Float32Array(parts.reduce((length, part) => length + part[channel].length, 0));
    parts.reduce((at, part) => (whole.set(part[channel], at), at + part[channel].length), 0);
    return whole;
  });
}

const isEeg = (row) => row.group >= 0;

function addTo(sum, values, weight) {
  for (let i = 0; i < sum.length; i++) sum[i] += weight * values[i];
}

/** One trace for each row of the montage. */
function inMontage(channels, { rows, average }) {
  const length = channels[0].length;
  const traces = rows.map(({ terms }) => {
    const trace = new Float32Array(length);
    for (const [index, weight] of terms) addTo(trace, channels[index], weight);
    return trace;
  });
  if (average) {
    const eeg = traces.filter((_, index) => isEeg(rows[index])), common = new Float32Array(length);
    for (const trace of eeg) addTo(common, trace, 1 / eeg.length);
    for (const trace of eeg) addTo(trace, common, -1);
  }
  return traces;
}

/** A second-order Butterworth filter or notch, by the bilinear transform. */
function section(kind, hz) {
  const k = Math.tan((Math.PI * hz) / layout.sfreq), damping = kind === "notch" ? 1 / 10 : Math.SQRT2;
  const a = [1 + damping * k + k * k, 2 * (k * k - 1), 1 - damping * k + k * k];
  const b = { highpass: [1, -2, 1], lowpass: [k * k, 2 * k * k, k * k], notch: [1 + k * k, a[1], 1 + k * k] }[kind];
  return { b: b.map((v) => v / a[0]), a: a.map((v) => v / a[0]), keepsLevel: kind !== "highpass" };
}

/** Filter in place, forwards and backwards so that no wave shifts in time. 0 Hz is off. */
function filter(trace, { lowHz, highHz, notchHz }) {
  const edges = [["highpass", lowHz], ["lowpass", highHz], ["notch", notchHz]];
  for (const [kind, hz] of edges.filter(([, edge]) => edge > 0 && edge < layout.sfreq / 2)) {
    const { b: [b0, b1, b2], a: [, a1, a2], keepsLevel } = section(kind, hz);
    for (let pass = 0; pass < 2; pass++) {
      // Starting from the opening's own level, an electrode's offset makes no swing at the edge.
      const level = mean(trace.subarray(0, keepsLevel ? 1 : Math.ceil(layout.sfreq / 2)));
      const restored = keepsLevel ? level : 0;
      for (let i = 0, z1 = 0, z2 = 0; i < trace.length; i++) {
        const x = trace[i] - level, y = b0 * x + z1;
        z1 = b1 * x - a1 * y + z2;
        z2 = b2 * x - a2 * y;
        trace[i] = y + restored;
      }
      trace.reverse();
    }
  }
  return trace;
}

function mean(values) {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum / values.length;
}

/** The pieces of a span with `traces` in a montage, filtered with the time around them. */
async function readTraces(onset, end, montage, filters) {
  const margin = filters.lowHz ? Math.min(10, 1 + 1.5 / filters.lowHz) : 1;
  const pieces = await read(onset - margin, end + margin, montage);
  return pieces.filter((piece) => overlaps(piece, { onset, end })).map((piece) => {
    if (!piece.traces) return piece;
    const first = Math.max(0, Math.floor((onset - piece.onset) * layout.sfreq));
    const last = Math.ceil((end - piece.onset) * layout.sfreq) + 1;
    const traces = piece.traces.map((trace) => filter(trace, filters).subarray(first, last));
    return { ...piece, onset: piece.onset + first / layout.sfreq, traces };
  });
}
