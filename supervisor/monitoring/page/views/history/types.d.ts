// What the API says of the past, as docs/reports.md defines it. No browser loads this file.

/** Both days count. */
interface Span {
  from: string;
  to: string;
  /** Only the stops without a reason are listed. */
  unexplained: boolean;
}

interface PastOrder {
  id: string | null;
  product: string;
  quantity: number;
  made: number;
  state: string;
  due: string | null;
  finished: string | null;
  late: number | null;
  on_time: boolean | null;
}

interface PastMachine {
  machine: string;
  availability: number | null;
  performance: number | null;
  quality: number | null;
  oee: number | null;
  produced: number;
  rejected: number;
  moves: number | null;
  ideal_time: number;
  time: Record<string, number>;
}

interface Loss {
  machine: string;
  cause: string;
  reason: string | null;
  fault_code: number | null;
  time: number;
  stops: number | null;
}

interface PastResource {
  resource: string;
  present_time: number;
  busy_share: number | null;
  all_busy_time: number;
  wait_time: number;
}

interface Figures {
  time_unit_seconds: number;
  length: number;
  planned: { parts: number | null };
  real: { parts: number; pieces: number };
  scrapped: number;
  orders_on_time: number;
  orders_late: number;
  losses: Loss[];
  scrap: { product: string; machine: string | null; reason: string | null; pieces: number }[];
  orders: PastOrder[];
  machines: PastMachine[];
  resources: PastResource[];
  resource_waits: { machine: string; resource: string; time: number }[];
}

interface ShiftHead {
  number: number;
  shift: string | null;
  time_zero: string | null;
  over: boolean;
  real: { parts: number; pieces: number; makespan: number | null };
}

type ShiftReport = Figures &
  ShiftHead & { not_made: { outcome: string }[]; changes: { at: string; by: string; what: string }[] };

interface PastDay {
  day: string;
  first_shift: number;
  shifts: number;
  real: { pieces: number };
  busy_time: number;
  lost_time: number;
}

interface Summary extends Figures {
  to: string;
  shifts: number;
  oee: number | null;
  lost_time: number;
  days: PastDay[];
}

interface PastStop extends Stop {
  machine: string;
  planned: boolean;
  note: string | null;
}

interface Past {
  span: Span;
  summary: Summary;
  stops: PastStop[];
  /** Those of the last day that had any. */
  shifts: ShiftHead[];
}
