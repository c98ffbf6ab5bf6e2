// The supervisor's HTTP API, the same that other programs use.

const PATIENCE_MS = { read: 15000, change: 60000 };
const PAGE = 1000;

// "refused": the login has ended. "changed": the line may have taken a change.
export const news = new EventTarget();

export class Failure extends Error {
  /** @param {string} message @param {number} status 0 if no answer came. */
  constructor(message, status, hasNewCost = false) {
    super(message);
    this.status = status;
    /** The change no longer leads to what its preview showed. */
    this.hasNewCost = hasNewCost;
  }
}

/** @param {unknown} error @param {number[]} statuses */
export const hasStatus = (error, ...statuses) => error instanceof Failure && statuses.includes(error.status);

/** After these, nobody knows whether a change was made. A proxy may have answered in the supervisor's place.
 * @param {unknown} error */
export const isUnanswered = (error) => hasStatus(error, 0, 500, 502, 503, 504);

/** @param {string} url @param {object} [body] @returns {Promise<any>} */
export async function fetched(url, method = "GET", body = undefined, headers = {}) {
  const reads = method === "GET";
  let response, answer;
  try {
    response = await fetch(url, {
      method,
      headers: reads ? {} : { "Content-Type": "application/json", ...headers },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(reads ? PATIENCE_MS.read : PATIENCE_MS.change),
    });
    answer = response.headers.get("Content-Type")?.includes("json") ? await response.json() : null;
  } catch {
    throw new Failure("No answer from the supervisor.", 0);
  }
  if (response.ok && answer) return answer;
  if (response.status === 401 && !url.endsWith("/login")) {
    news.dispatchEvent(new Event("refused"));
    throw new Failure("Your login has ended. Log in, and try again.", 401);
  }
  const words = answer?.detail ?? answer?.error ?? `The supervisor answered ${response.status}.`;
  throw new Failure(words, response.status, Boolean(answer?.cost));
}

/** @param {string} method @param {string} path @param {object} [body] */
export const ask = (method, path, body, headers = {}) => fetched(`api/v1/${path}`, method, body, headers);

/** @param {Change} change @param {Record<string, string>} headers */
async function sent(change, headers) {
  try {
    return await ask(change.method, change.path, change.body, { ...change.headers, ...headers });
  } catch (error) {
    const isStale = error instanceof Failure && error.status === 412 && !error.hasNewCost;
    throw isStale && change.ifStale ? new Failure(change.ifStale, 412) : error;
  }
}

/**
 * What a change would lead to, and the request that makes it only at that cost, and with the times as they were read.
 * @param {Change} change @returns {Promise<[any, Change]>}
 */
export async function tried(change) {
  const cost = await sent({ ...change, path: `${change.path}?dry_run=true` }, {});
  return [cost, { ...change, body: { ...change.body, ...cost.read?.confirm, preview: cost.preview } }];
}

/** @type {WeakMap<Change, string>} */
const keys = new WeakMap();

/** To send the same object again, after a lost reply or a restart, makes no second change. @param {Change} change */
export async function made(change) {
  const key = keys.get(change) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  keys.set(change, key);
  try {
    return await sent(change, { "Idempotency-Key": key });
  } finally {
    news.dispatchEvent(new Event("changed"));
  }
}

/** A path whose names are escaped. @param {TemplateStringsArray} fixed @param {(string | number)[]} names */
export const route = (fixed, ...names) => String.raw(fixed, ...names.map(encodeURIComponent));

/**
 * `known` are the first rows, which are not asked for again.
 * @param {string} path @param {string} list @param {string} key @param {any[]} known
 */
export async function everyPage(path, list, key, known = []) {
  const rows = [...known];
  for (let page = null; page === null || page.length === PAGE; rows.push(...page)) {
    const after = rows.length ? `&after=${encodeURIComponent(rows.at(-1)[key])}` : "";
    page = (await ask("GET", `${path}${path.includes("?") ? "&" : "?"}limit=${PAGE}${after}`))[list];
  }
  return rows;
}
