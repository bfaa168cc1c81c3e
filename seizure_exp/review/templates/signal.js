// From blocks of stored samples to filtered traces. Only `packedBlock` knows the page's form.
const KEPT_BLOCKS = 200;
const blocks = new Map();

async function packedBlock(key) {
  if (data.served) return ask(`block/${key}`);
  if (key in data.held.blocks) return data.held.blocks[key];
  throw new Error("To stay small, this file lacks this EEG. `seizure-exp review` shows any moment.");
}

/** Undo Python's `packed_samples`: microvolts, by channel. */
async function unpacked({ lowest, step, bytes }) {
  const planes = await inflate(bytes), total = planes.length / 2, length = total / lowest.length;
  return lowest.map((base, channel) => {
    const samples = new Float64Array(length);
    for (let i = 0, at = channel * length, count = 0; i < length; i++, at++) {
      count = (count + planes[at] + 256 * planes[total + at] - 128) & 0xffff;
      samples[i] = base + count * step[channel];
    }
    return samples;
  });
}

/** A promise of {channels} or, where they cannot be had, of {reason}. */
function block(key) {
  const promise = blocks.get(key) ?? packedBlock(key).then(unpacked).then(
    (channels) => ({ channels }),
    (error) => { blocks.delete(key); return { reason: error.message }; });
  blocks.delete(key); // a Map keeps its order, so the least recently used comes first
  blocks.set(key, promise);
  if (blocks.size > KEPT_BLOCKS) blocks.delete(blocks.keys().next().value);
  return promise;
}

/** The recorded time in a span, as pieces with an onset and end, and `channels` or a `reason`. */
async function read(onset, end) {
  const { sfreq, blockSamples } = layout, wanted = [];
  layout.stretches.forEach(({ start, samples }, stretch) => {
    const first = Math.max(0, Math.floor((onset - start) * sfreq));
    const last = Math.min(samples, Math.ceil((end - start) * sfreq));
    for (let from = first, to; from < last; from = to) {
      const index = Math.floor(from / blockSamples), origin = index * blockSamples;
      to = Math.min(last, origin + blockSamples);
      const place = { stretch, onset: start + from / sfreq, end: start + to / sfreq };
      const cut = [from - origin, to - origin];
      wanted.push(block(`${stretch}/${index}`).then(({ channels, reason }) =>
        ({ ...place, reason, parts: channels ? [channels.map((c) => c.subarray(...cut))] : [] })));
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
  return pieces.map(({ parts, ...piece }) => (piece.reason ? piece : { ...piece, channels: joined(parts) }));
}

function joined(parts) {
  const length = parts.reduce((sum, part) => sum + part[0].length, 0);
  return parts[0].map((_, channel) => {
    const whole = new Float64Array(length);
    parts.reduce((at, part) => (whole.set(part[channel], at), at + part[channel].length), 0);
    return whole;
  });
}

const isEeg = (row) => row.group >= 0;

/** One trace for each row of the montage. */
function inMontage(channels, { rows, average }) {
  const length = channels[0].length;
  const traces = rows.map(({ terms }) => {
    const trace = new Float64Array(length);
    for (const [index, weight] of terms) {
      const stored = channels[index];
      for (let i = 0; i < length; i++) trace[i] += weight * stored[i];
    }
    return trace;
  });
  if (average) {
    const eeg = traces.filter((_, index) => isEeg(rows[index])), mean = new Float64Array(length);
    for (const trace of eeg) for (let i = 0; i < length; i++) mean[i] += trace[i] / eeg.length;
    for (const trace of eeg) for (let i = 0; i < length; i++) trace[i] -= mean[i];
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
  const pieces = await read(onset - margin, end + margin);
  return pieces.filter((piece) => overlaps(piece, { onset, end })).map(({ channels, ...piece }) => {
    if (!channels) return piece;
    const first = Math.max(0, Math.floor((onset - piece.onset) * layout.sfreq));
    const last = Math.ceil((end - piece.onset) * layout.sfreq) + 1;
    const traces = inMontage(channels, montage).map((trace) => filter(trace, filters).subarray(first, last));
    return { ...piece, onset: piece.onset + first / layout.sfreq, traces };
  });
}
