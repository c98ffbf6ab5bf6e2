// Who is at the page. The stylesheet hides every control from a visitor, and the server refuses them anyway.

import { ask, news } from "./api.js";
import { tell } from "./dialogs.js";
import { element, errorText, render } from "./dom.js";

const CHECK_MS = 15000;

const dialog = element("login-dialog");
const form = dialog.querySelector("form");
const outcome = dialog.querySelector(".outcome");
let changes = 0;

function become({ operator }) {
  changes += 1;
  document.body.classList.toggle("logged-in", operator !== null);
  render(element("log-out"), operator && `Log out ${operator}`);
}

async function check() {
  const before = changes;
  const who = await ask("GET", "login").catch(() => null);
  if (who && changes === before) become(who);
}

export function logIn() {
  render(outcome);
  if (!dialog.open) dialog.showModal();
}

form.onsubmit = async (event) => {
  event.preventDefault();
  const [name, secret] = [form.elements.operator.value.trim(), form.elements.secret.value];
  try {
    become(await ask("POST", "login", name ? { name, password: secret } : { token: secret }));
    dialog.close();
  } catch (error) {
    render(outcome, errorText(error));
  }
};
dialog.onclose = () => form.reset();
dialog.querySelector(".back").onclick = () => dialog.close();
element("log-in").onclick = logIn;
element("log-out").onclick = () => ask("POST", "logout").then(become, (error) => tell(error.message, true));
news.addEventListener("refused", () => {
  become({ operator: null });
  logIn();
});
setInterval(check, CHECK_MS);
check();
