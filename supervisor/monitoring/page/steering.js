// Holding, draining and resuming the line, and saying what became of a part.

import { change } from "./api.js";
import { question, told } from "./dialogs.js";

// To stop is always safe, so only to start asks first.
export const hold = () => told(change("POST", "hold"));
export const drain = () => told(change("POST", "drain"));

export function resume() {
  const warning = "Machines start at once. Make sure that nobody is working on one.";
  question("Resume the line?", "Resume", warning, () => change("POST", "resume"));
}

const RULINGS = {
  done: ["Count it as done", "The operation was completed, by the machine or by hand. The part moves on."],
  repeat: ["Make it again", "The part stays on the machine, which starts the operation again at once."],
  scrap: ["Scrap it", "Take the part off the line first. A replacement joins the plan."],
};

export function settle(ruling, job, machine) {
  const [verb, explanation] = RULINGS[ruling];
  const commit = () => change("POST", `parts/${encodeURIComponent(job)}/resolve`, { ruling });
  question(`${job} on ${machine}`, verb, explanation, commit);
}
