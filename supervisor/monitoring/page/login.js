// Who is at the page. The stylesheet hides each control from those who lack its right, and the server refuses them.

import { ask, news } from "./api.js";
import { element, errorText, render } from "./dom.js";
import { warn } from "./notices.js";

const CHECK_MS = 15000;
/** @type {Right[]} */
const RIGHTS = ["line", "orders", "maintenance"];

const dialog = /** @type {HTMLDialogElement} */ (element("login-dialog"));
const form = /** @type {HTMLFormElement} */ (element("login-form"));
let changes = 0;

/** @type {{operator: string | null}} */
export const who = { operator: null };

/** @param {{operator: string | null, may: Right[]}} login */
function become({ operator, may }) {
  changes += 1;
  who.operator = operator;
  document.body.classList.toggle("logged-in", operator !== null);
  for (const right of RIGHTS) document.body.classList.toggle(`may-${right}`, may.includes(right));
  render(element("operator"), operator && ` ${operator}`);
}

async function check() {
  const before = changes;
  const login = await ask("GET", "login").catch(() => null);
  if (login && changes === before) become(login);
}

export function logIn() {
  render(element("login-outcome"));
  if (!dialog.open) dialog.showModal();
}

form.onsubmit = async (event) => {
  event.preventDefault();
  const given = new FormData(form);
  const [name, secret] = [String(given.get("operator")).trim(), given.get("secret")];
  try {
    become(await ask("POST", "login", name ? { name, password: secret } : { token: secret }));
    dialog.close();
  } catch (error) {
    render(element("login-outcome"), errorText(error));
  }
};
dialog.onclose = () => form.reset();
element("login-back").onclick = () => dialog.close();
element("log-in").onclick = logIn;
element("log-out").onclick = () => ask("POST", "logout").then(become, warn);
news.addEventListener("refused", () => {
  become({ operator: null, may: [] });
  logIn();
});
setInterval(check, CHECK_MS);
check();
