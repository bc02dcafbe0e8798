// Requests to the services, all at this page's own address and with the viewer's own token.

import { session } from "./session.js";

const MOST_ITEMS = 10000;

/** Why a request failed, with each fault that the service found in it. */
export class Problem extends Error {
  constructor(detail, faults = []) {
    super(detail);
    this.faults = faults;
  }
}

/** A tag for addresses: path`/days/${day}` keeps each value within its own segment. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/** The response, whatever its status. A body is a form, or anything that can be JSON. */
export async function send(url, options = {}) {
  const { method, query = {}, body: given, token = session.token, accept } = options;
  const headers = { Accept: accept ?? "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const isJson = given && !(given instanceof FormData);
  if (isJson) headers["Content-Type"] = "application/json";
  const body = isJson ? JSON.stringify(given) : given;
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null));
  let response;
  try {
    response = await fetch(search.size ? `${url}?${search}` : url, { method, headers, body });
  } catch {
    throw new Problem("The market cannot be reached. Check your connection.");
  }
  if (response.status === 401 && token && token === session.token) session.end();
  return response;
}

export async function request(url, options) {
  const response = await send(url, options);
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(
    problem.detail ?? `The service behind this is not answering (HTTP ${response.status}).`,
    problem.faults,
  );
}

/** If the viewer changes meanwhile it never settles, so whatever waits on it goes no further. */
async function exchange(url, options) {
  const { token } = session;
  const read = async (response) => ({ headers: response.headers, data: await response.json() });
  const answer = request(url, options).then(read);
  await Promise.allSettled([answer]);
  return token === session.token ? answer : new Promise(() => {});
}

export const get = async (url, query) => (await exchange(url, { query })).data;

let unread = null;

export async function post(url, body, method = "POST") {
  const { data } = await exchange(url, { method, body });
  unread = data.notes || data.warnings ? data : null;
  return data;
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
