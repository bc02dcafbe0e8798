// Requests to the services, all at this page's own address and with the viewer's own token.

import { FileChanged, Problem, call, succeeded } from "./http.js";
import { forgetPositions, noted, precondition, wrote } from "./positions.js";
import { renew, renewIfDue } from "./provider.js";
import { session } from "./session.js";

export { Problem } from "./http.js";

const MOST_ITEMS = 10000;
const MAY_BE_DONE =
  "It may have been recorded all the same. Send it again as it is: it will not count twice.";

export const CONFLICT = 412;

/** A tag for addresses: path`/days/${day}` keeps each value within its own segment. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/** The response, whatever its status. After a 401 nothing was done, so it is safe to send again. */
export async function send(url, options = {}) {
  const { viewer } = session;
  let renewed = false;
  for (;;) {
    await renewIfDue();
    const token = viewer === session.viewer ? session.token : null;
    const response = await noted(() => call(url, { ...options, token }));
    if (response.status !== 401 || !token || viewer !== session.viewer) return response;
    if (token !== session.token) continue;
    renewed = !renewed && (await renew());
    if (!renewed) await session.lapse(await succeeded(response.clone()).catch((e) => e.message));
    if (viewer !== session.viewer) return response;
  }
}

export const request = async (url, options) => succeeded(await send(url, options));

/** If the viewer changes meanwhile it never settles, so whatever waits on it goes no further. */
async function exchange(url, options) {
  const { viewer } = session;
  const read = async (response) => ({ headers: response.headers, data: await response.json() });
  const answer = request(url, options).then(read);
  await Promise.allSettled([answer]);
  return viewer === session.viewer ? answer : new Promise(() => {});
}

export const get = async (url, query, seconds) => (await exchange(url, { query, seconds })).data;

let unread = null;

/** The key of each write that may or may not have been done, for when it is sent again. */
const keysInDoubt = new Map();

/** A write, which must not go over anything newer than what the viewer acts on. */
export const post = (url, body, method = "POST") => write(url, body, method, precondition());

/** A write that must replace nothing. `whenTaken` is said if it would. */
export const create = (url, body, whenTaken) =>
  write(url, body, "POST", { "If-Match": '"0"' }).catch((error) => {
    throw error.status === CONFLICT ? new Problem(whenTaken) : error;
  });

/** A write of files, which say what is to stand whatever stands now. */
export const overwrite = (url, body) => write(url, body, "POST", {});

async function write(url, body, method, condition) {
  const sent = fingerprint(url, body);
  const key = keysInDoubt.get(sent) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  const headers = { "Idempotency-Key": key, ...condition };
  keysInDoubt.delete(sent);
  unread = null;
  try {
    const { data } = await exchange(url, { method, body, headers });
    if (!data.dry_run) wrote(data.events ?? []);
    unread = data.notes || data.warnings ? data : null;
    return data;
  } catch (error) {
    if (error.status === CONFLICT) forgetPositions();
    if ((error.status ?? 500) >= 500 && !(error instanceof FileChanged)) {
      keysInDoubt.set(sent, key);
      error.message = `${error.message.replace(/\.?$/, ".")} ${MAY_BE_DONE}`;
    }
    throw error;
  }
}

function fingerprint(url, body) {
  const part = (_, value) => {
    if (value instanceof File) return [value.name, value.size, value.lastModified];
    return value instanceof FormData ? [...value] : value;
  };
  return JSON.stringify([session.viewer, url, body], part);
}

/** The receipt of the last write, once, for whatever shows it. */
export function takeReceipt() {
  const receipt = unread;
  unread = null;
  return receipt;
}

/** One page of a list, and how many items it has in all. */
export async function some(url, query) {
  const { headers, data } = await exchange(url, { query });
  return { items: data, total: Number(headers.get("X-Total-Count")) };
}

/** Every page of a list. */
export async function list(url, query = {}) {
  const items = [];
  for (;;) {
    const page = { ...query, limit: MOST_ITEMS, offset: items.length };
    const { headers, data } = await exchange(url, { query: page });
    items.push(...data);
    if (!headers.has("Link")) return items;
  }
}

/** Wait for an object's values together. */
export async function all(promises) {
  const values = await Promise.all(Object.values(promises));
  return Object.fromEntries(Object.keys(promises).map((name, index) => [name, values[index]]));
}

export const dayReport = (day) => get(path`/v1/public/days/${day}/report`);
