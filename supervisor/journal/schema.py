"""The journal's tables. Values that are only ever read whole are JSON, as `documents` lays them out."""

VERSION = 3
APPLICATION_ID = 0x464D534A
"""The letters FMSJ."""
KEPT_PARTS = 1_000_000
KEPT_EVENTS = 200_000
KEPT_ANSWERS = 20_000

TABLES = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE documents (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE machines (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE periods (number INTEGER PRIMARY KEY, value TEXT NOT NULL, carried TEXT, closed_at INTEGER);
CREATE TABLE accounts (
    number INTEGER PRIMARY KEY, folded_id TEXT NOT NULL UNIQUE, finished_in INTEGER, value TEXT NOT NULL
);
CREATE INDEX accounts_by_period ON accounts (finished_in);
CREATE TABLE parts (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL, product TEXT NOT NULL, order_id TEXT,
    outcome TEXT, period INTEGER, closed_at INTEGER,
    entry INTEGER NOT NULL DEFAULT 0, rank INTEGER, recipe INTEGER, in_buffer INTEGER NOT NULL DEFAULT 0,
    skipped INTEGER NOT NULL DEFAULT 0, route INTEGER, pieces INTEGER NOT NULL DEFAULT 1,
    made_good INTEGER NOT NULL DEFAULT 0, made_scrap INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX parts_by_period ON parts (period);
CREATE INDEX parts_in_the_plan ON parts (rank) WHERE rank IS NOT NULL;
CREATE TABLE routes (number INTEGER PRIMARY KEY, value TEXT NOT NULL UNIQUE);
CREATE TABLE operations (
    part INTEGER NOT NULL, machine TEXT NOT NULL, period INTEGER NOT NULL,
    started_at INTEGER NOT NULL, ended_at INTEGER,
    length INTEGER NOT NULL, time INTEGER NOT NULL, timed INTEGER NOT NULL,
    rejected INTEGER NOT NULL DEFAULT 0, changeover INTEGER NOT NULL DEFAULT 0,
    step INTEGER NOT NULL, recipe INTEGER, pieces INTEGER NOT NULL, scrap INTEGER NOT NULL,
    PRIMARY KEY (part, step)
) WITHOUT ROWID;
CREATE INDEX operations_by_period ON operations (period, started_at);
CREATE INDEX operations_without_end ON operations (part) WHERE ended_at IS NULL;
CREATE TABLE moves (
    part INTEGER NOT NULL, nth INTEGER NOT NULL, step INTEGER NOT NULL,
    carrier TEXT, source TEXT, target TEXT, bay INTEGER NOT NULL,
    period INTEGER NOT NULL, started_at INTEGER NOT NULL, ended_at INTEGER NOT NULL,
    PRIMARY KEY (part, nth)
) WITHOUT ROWID;
CREATE INDEX moves_by_period ON moves (period);
CREATE TABLE output (
    period INTEGER NOT NULL, machine TEXT NOT NULL, product TEXT NOT NULL,
    good INTEGER NOT NULL, scrap INTEGER NOT NULL, ideal INTEGER NOT NULL,
    PRIMARY KEY (period, machine, product)
) WITHOUT ROWID;
CREATE TABLE samples (
    machine TEXT NOT NULL, product TEXT NOT NULL, basis INTEGER NOT NULL, ratios TEXT NOT NULL,
    PRIMARY KEY (machine, product)
) WITHOUT ROWID;
CREATE TABLE learnt (machine TEXT PRIMARY KEY, times TEXT NOT NULL);
CREATE TABLE waits (
    period INTEGER NOT NULL, machine TEXT NOT NULL, cause TEXT NOT NULL, ticks INTEGER NOT NULL,
    since_start INTEGER,
    PRIMARY KEY (period, machine, cause)
) WITHOUT ROWID;
CREATE TABLE resource_waits (
    period INTEGER NOT NULL, machine TEXT NOT NULL, resource TEXT NOT NULL, ticks INTEGER NOT NULL,
    PRIMARY KEY (period, machine, resource)
) WITHOUT ROWID;
CREATE TABLE resource_use (
    period INTEGER NOT NULL, resource TEXT NOT NULL,
    present INTEGER NOT NULL, busy INTEGER NOT NULL, all_busy INTEGER NOT NULL,
    PRIMARY KEY (period, resource)
) WITHOUT ROWID;
CREATE TABLE reports (
    period INTEGER PRIMARY KEY, head TEXT NOT NULL, sums TEXT NOT NULL, counted TEXT NOT NULL,
    details TEXT NOT NULL
);
CREATE TABLE changes (period INTEGER NOT NULL, at INTEGER NOT NULL, who TEXT NOT NULL, what TEXT NOT NULL);
CREATE TABLE stops (
    number INTEGER PRIMARY KEY, machine TEXT NOT NULL, cause TEXT NOT NULL, fault_code INTEGER NOT NULL,
    started_at INTEGER NOT NULL, seen_at INTEGER NOT NULL, period INTEGER NOT NULL, is_over INTEGER NOT NULL,
    reason TEXT, planned INTEGER NOT NULL, note TEXT, who TEXT
);
CREATE INDEX stops_not_over ON stops (number) WHERE NOT is_over;
CREATE TABLE stop_times (
    stop INTEGER NOT NULL, period INTEGER NOT NULL, ticks INTEGER NOT NULL, PRIMARY KEY (stop, period)
) WITHOUT ROWID;
CREATE INDEX stop_times_by_period ON stop_times (period);
CREATE TABLE rulings (
    part INTEGER NOT NULL, period INTEGER NOT NULL, at INTEGER NOT NULL, who TEXT NOT NULL,
    ruling TEXT NOT NULL, machine TEXT, step INTEGER NOT NULL, pieces INTEGER NOT NULL,
    counts_against INTEGER NOT NULL, reason TEXT
);
CREATE INDEX rulings_by_part ON rulings (part);
CREATE TABLE serials (part INTEGER PRIMARY KEY, serial TEXT NOT NULL COLLATE NOCASE);
CREATE INDEX serials_by_text ON serials (serial);
CREATE INDEX parts_by_id ON parts (id COLLATE NOCASE);
CREATE INDEX parts_by_order ON parts (order_id COLLATE NOCASE);
CREATE INDEX changes_by_period ON changes (period);
CREATE TABLE answers (
    who TEXT NOT NULL, key TEXT NOT NULL, at INTEGER NOT NULL, request TEXT NOT NULL, answer TEXT NOT NULL,
    PRIMARY KEY (who, key)
);
CREATE TABLE events (
    number INTEGER PRIMARY KEY AUTOINCREMENT, at INTEGER NOT NULL, kind TEXT NOT NULL,
    order_id TEXT, product TEXT NOT NULL, job TEXT, pieces INTEGER
);
"""
