// One request to this page's own address, and why it failed if it did.

const SECONDS = { read: 60, write: 120, file: 900 };

/** Why a request failed, with each fault that the service found in it. */
export class Problem extends Error {
  constructor(detail, faults = [], status = null) {
    super(detail);
    this.faults = faults;
    this.status = status;
  }
}

/** A browser will not read a file that has been saved again since it was chosen. */
export class FileChanged extends Problem {
  constructor(file) {
    super(`${file.name} has changed since you chose it, so nothing was sent. Choose it again.`);
  }
}

/**
 * The response, whatever its status, once all of it has come. A body is a form, or anything that
 * can be JSON. `seconds` is how long to wait.
 */
export async function call(url, options = {}) {
  const { method, query = {}, body: given, token, accept } = options;
  const headers = { Accept: accept ?? "application/json", ...options.headers };
  if (token) headers.Authorization = `Bearer ${token}`;
  const isForm = given instanceof FormData;
  if (isForm) await Promise.all(filesIn(given).map(mustBeUnchanged));
  else if (given) headers["Content-Type"] = "application/json";
  const body = given && !isForm ? JSON.stringify(given) : given;
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null));
  const seconds = options.seconds ?? SECONDS[isForm || accept ? "file" : method ? "write" : "read"];
  const signal = AbortSignal.timeout(seconds * 1000);
  try {
    const address = search.size ? `${url}?${search}` : url;
    const response = await fetch(address, { method, headers, body, signal });
    await response.clone().arrayBuffer();
    return response;
  } catch {
    throw new Problem(
      signal.aborted
        ? `The market did not answer within ${seconds} seconds.`
        : "The market cannot be reached. Check your connection.",
    );
  }
}

const filesIn = (form) => [...form.values()].filter((value) => value instanceof File);

const mustBeUnchanged = (file) =>
  file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => Promise.reject(new FileChanged(file)));

export async function succeeded(response) {
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(
    problem.detail ?? `The service behind this is not answering (HTTP ${response.status}).`,
    problem.faults,
    response.status,
  );
}

export const json = async (url, options) => (await succeeded(await call(url, options))).json();
