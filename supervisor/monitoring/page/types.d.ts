// What the server sends, for the type checker. No browser loads this file.

type Child = Node | string | number | boolean | null | undefined | Child[];
type Right = "line" | "orders" | "maintenance";

/** `/page/live`, from web/summary.py. Its times are in words already, unless a comment says otherwise. */
interface Live {
  line: string;
  state: string;
  held: boolean;
  held_by: string[];
  hold_number: number;
  draining: boolean;
  notes: string;
  date: string;
  clock: string;
  /** As 2027-05-03. */
  today: string;
  /** In seconds since 1970, as the chart's edges are. */
  now: number | null;
  speed: number;
  /** The plant's time unit, in seconds. */
  unit: number;
  alarms: Alarm[];
  done: number;
  total: number;
  late: string;
  finish: string;
  left: string;
  quality: string;
  dated: number;
  tardy: number;
  next_due: { order: string | null; name: string; due: string; late: string } | null;
  machines: Machine[];
  resources: { name: string; count: number; present: number; holders: string[] }[];
  setters: string[];
  setups: { machine: string; product: string; job: string; by: string; start: string; end: string }[];
  reasons: string[];
  lifted_out: PartAt[];
  stale: boolean;
  age: number;
  chart: Drawing | null;
  edition: string;
}

interface Alarm {
  kind: string;
  title: string;
  cause: string;
  remedy: string;
  stops_work: boolean;
  actions: string[];
  machine: string | null;
  job: string | null;
  order: string | null;
  step: number | null;
  window: number | null;
  good_between: [number, number] | null;
}

/** A part at one of its steps. */
interface Work {
  job: string;
  order: string | null;
  /** Its product, and for a lot its pieces. */
  what: string;
  step: number | null;
  step_name: string;
  /** For a carrier: where it takes the part. In an empty run the job is "". */
  to?: string;
}

/** Only a store has positions. */
interface Move {
  from: string | null;
  to: string;
  from_position: number | null;
  to_position: number | null;
}

interface PartAt {
  job: string;
  order: string | null;
  product: string;
  state: string;
  position: number | null;
  next: string | null;
}

interface SetUpTask {
  product: string;
  job: string;
  order: string | null;
  by: string;
  due: string;
  late: boolean;
}

interface Machine {
  name: string;
  stage: string;
  kind: "machine" | "store" | "carrier";
  served: boolean;
  places: number | null;
  parts: PartAt[];
  move: Move | null;
  state: string;
  label: string;
  work: Work | null;
  next: Work | null;
  waiting: string;
  window: string;
  link: string;
  failed_over: boolean;
  manual: boolean;
  lot: { pieces: number; good: number; scrap: number } | null;
  set_up_for: string;
  setup: SetUpTask | null;
  confirmed: { job: string; step: number | null; good: number; scrap: number; rejected: boolean } | null;
}

interface Drawing {
  key: string;
  start: number;
  span: number;
  /** Where the order that is sought begins and ends. */
  sought: [number, number] | null;
  svg?: string;
}

/** The API's, as web/api/replies.py has them. Moments are ISO 8601, and lengths are in the plant's unit. */
interface Order {
  id: string;
  etag: string;
  product: string;
  quantity: number;
  made: number;
  scrapped: number;
  in_work: number;
  counted: number;
  state: string;
  source: "file" | "command";
  expected_finish: string | null;
  due: string | null;
  release: string | null;
  weight: number;
  from_step: string | number | null;
  late: number;
  held: boolean;
  held_by: string | null;
  hold_reason: string | null;
  first: boolean;
  pins: string[];
}

interface ExplainedOrder extends Order {
  why: string | null;
  causes: { text: string; time: number; order: string | null }[];
  parts: OpenPart[];
  parts_open: number;
  can_pin: string[];
}

interface OpenPart {
  job: string;
  pieces: number;
  state: string;
  machine: string | null;
  next_machine: string | null;
  waiting_for: string | null;
  expected_finish: string | null;
}

interface ListedPart {
  job: string;
  order: string | null;
  product: string;
  pieces: number;
  state: string;
  serial: string | null;
  finished: string | null;
}

interface Part extends OpenPart, ListedPart {
  operations: {
    step: number;
    step_name: string | null;
    machine: string;
    recipe: number;
    start: string;
    end: string | null;
    pieces: number;
    scrap: number;
  }[];
  moves: { carrier: string | null; from: string | null; to: string | null; start: string; end: string }[];
  rulings: { at: string; by: string; ruling: string; machine: string | null; reason: string | null }[];
}

interface Stop {
  id: number;
  etag: string;
  start: string;
  end: string | null;
  time: number;
  cause: string;
  fault_code: number | null;
  reason: string | null;
}

interface Delayed {
  id: string | null;
  product: string;
  due: string;
  late: number;
  late_before: number;
}

interface Slot {
  machine: string;
  start_time: string;
  end_time: string;
}

interface MaintenanceWindow {
  id: number;
  etag: string;
  machine: string;
  machines: string[];
  kind: "zero" | "daily" | "dated";
  words: string;
  typed: { start: string; end: string };
  days: string | null;
  last_day: string | null;
  pause: boolean;
  duration: number | null;
  needs: string[];
  count: number | null;
  reason: string | null;
  slots: Slot[];
}

/** How the server read the times that were typed. */
interface Reading {
  words: string;
  warnings?: string[];
  confirm?: Record<string, unknown>;
}

/** A request that changes the line. */
interface Change {
  method: string;
  path: string;
  body?: Record<string, unknown>;
  headers?: Record<string, string>;
  /** What to say if its ETag no longer holds. */
  ifStale?: string;
}

interface Field {
  name: string;
  label: string;
  value?: string | number | boolean | null;
  hint?: string;
  /** An input's type. The default is text. */
  type?: string;
  /** Values and their labels, for a list to choose from. */
  choices?: [string, string][];
  required?: boolean;
  readOnly?: boolean;
  numeric?: boolean;
  /** The name of the checkbox that brings this field up. */
  onlyWith?: string;
}

/** The fields as they were filled in. A ticked box is "yes". */
type Given = Record<string, string>;

interface Proposal {
  title: string;
  /** On the button that makes the change. */
  verb: string;
  /** On the button that shows what it would lead to. */
  look?: string;
  fields?: (Field | false)[];
  /** What the change would lead to, and the request that makes exactly that change. */
  preview: (given: Given) => Preview | Promise<Preview>;
  /** Why the proposal no longer applies, once that is so. */
  outdated?: () => string | false;
}

interface Preview {
  content: Child;
  change: Change;
}

/** A view with lists of its own has `load`, which gives the function that takes them in, and `RELOAD_MS`. */
interface View {
  show(live: Live, subject: string): void;
  load?(subject: string): Promise<() => unknown>;
  RELOAD_MS?: number;
}
