// The supervisor's HTTP API, the same that other programs use.

const PATIENCE_MS = { read: 15000, change: 60000 };
const PAGE = 1000;

// "refused": the login has ended. "changed": the line has taken a change.
export const news = new EventTarget();

export async function fetched(url, method = "GET", body = undefined) {
  const reads = method === "GET";
  let response, answer;
  try {
    response = await fetch(url, {
      method,
      headers: reads ? {} : { "Content-Type": "application/json" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(reads ? PATIENCE_MS.read : PATIENCE_MS.change),
    });
    answer = await response.text();
  } catch {
    throw new Error(`No answer from the supervisor.${reads ? "" : " Once it is back, look whether this took effect."}`);
  }
  const isJson = response.headers.get("Content-Type")?.includes("json");
  if (response.ok && isJson) return JSON.parse(answer);
  if (response.status === 401 && !url.endsWith("/login")) {
    news.dispatchEvent(new Event("refused"));
    throw new Error("Your login has ended, and nothing was changed. Log in, and try again.");
  }
  const words = isJson ? JSON.parse(answer).detail ?? JSON.parse(answer).error : answer;
  throw Object.assign(new Error(words || `The supervisor answered ${response.status}.`), { status: response.status });
}

export const ask = (method, path, body) => fetched(`api/v1/${path}`, method, body);

export async function change(method, path, body) {
  try {
    return await ask(method, path, body);
  } finally {
    news.dispatchEvent(new Event("changed"));
  }
}

// `known` are the first rows, which are not asked for again.
export async function everyPage(path, list, key, known = []) {
  const rows = [...known];
  for (let page = null; page === null || page.length === PAGE; rows.push(...page)) {
    const after = rows.length ? `&after=${encodeURIComponent(rows.at(-1)[key])}` : "";
    page = (await ask("GET", `${path}${path.includes("?") ? "&" : "?"}limit=${PAGE}${after}`))[list];
  }
  return rows;
}
