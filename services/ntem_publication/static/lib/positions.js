// How much of the log the viewer has been shown, so that no write goes over what they have not seen.
// Positions are the last sequence number of each topic, such as `{ "standing-data": 120 }`.

const HEADER = "X-Log-Position";

const loading = new Set();
let latest = {};
let basis = {};

/** What `load` gives, with positions that none of it is older than. */
export async function withPositions(load) {
  const positions = {};
  loading.add(positions);
  try {
    return { data: await load(), positions };
  } finally {
    loading.delete(positions);
  }
}

/** Make a request, and tell the loads that are now under way how new its answer is. */
export async function noted(request) {
  const [waiting, ofThisPage] = [[...loading], latest];
  const response = await request();
  for (const [, topic, seq] of (response.headers.get(HEADER) ?? "").matchAll(/([\w-]+):(\d+)/g)) {
    ofThisPage[topic] = Math.max(ofThisPage[topic] ?? 0, Number(seq));
    if (ofThisPage === latest) basis[topic] ??= Number(seq);
    for (const each of waiting) each[topic] = Math.min(each[topic] ?? Infinity, Number(seq));
  }
  return response;
}

/** The viewer begins something, from a part of the page that shows the log at these positions. */
export function actOn(positions) {
  basis = { ...latest, ...positions };
}

/** The viewer knows of their own writes. */
export function wrote(events) {
  for (const { topic, seq } of events) {
    for (const each of [latest, basis]) if (each[topic] < seq) each[topic] = seq;
  }
}

/** When what was read is no longer on show. */
export function forgetPositions() {
  latest = {};
}

export function precondition() {
  const positions = Object.entries(basis).map((pair) => pair.join(":"));
  return positions.length ? { "If-Match": `"${positions.join(";")}"` } : {};
}
