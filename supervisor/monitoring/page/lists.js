// What a view has fetched for its subject. An answer for another subject is never shown as this one's.

import { errorText, h } from "./dom.js";

/** @template T */
export class Loaded {
  /** @type {{subject?: string, value?: T, error?: unknown}} */
  #last = {};

  /** @param {(subject: string) => Promise<T>} fetcher */
  constructor(fetcher) {
    this.fetcher = fetcher;
  }

  /** As a view's `load`. After a failure the last value stays. @param {string} subject */
  load = async (subject) => {
    const result = await this.fetcher(subject).then(
      (value) => ({ subject, value }),
      (error) => ({ subject, value: this.of(subject), error }),
    );
    return () => {
      this.#last = result;
    };
  };

  /** @param {string} subject */
  of(subject) {
    return this.#last.subject === subject ? this.#last.value : undefined;
  }

  /** @param {string} subject @param {(value: T) => Child} drawn */
  shown(subject, drawn) {
    const [value, error] = [this.of(subject), this.#last.subject === subject && this.#last.error];
    if (value === undefined) return error ? errorText(error) : h("p", { class: "empty" }, "Loading…");
    return [drawn(value), Boolean(error) && errorText(error)];
  }
}
