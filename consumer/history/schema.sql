-- Format 1. Times are Unix seconds on JMA's clock, and an `until` is NULL while something lasts.
CREATE TABLE meta (name TEXT PRIMARY KEY, value) WITHOUT ROWID;

-- JSON that many rows share: a place's targets, an area with what it concerns, or a product, hazard and kind.
CREATE TABLE names (id INTEGER PRIMARY KEY, body TEXT NOT NULL UNIQUE);

-- `routes` lists each route that has named the site, with the name that `per` made it from.
CREATE TABLE sites (
  id INTEGER PRIMARY KEY, label TEXT, japanese TEXT NOT NULL, english TEXT NOT NULL,
  place INTEGER NOT NULL, routes TEXT NOT NULL, start REAL NOT NULL, until REAL
);

-- What is in force anywhere in Japan, for a site that is added later, and the periods that it holds open.
CREATE TABLE cells (cell TEXT PRIMARY KEY, move BLOB NOT NULL, periods BLOB NOT NULL);

CREATE TABLE periods (
  start INTEGER, place INTEGER, area INTEGER, kind INTEGER, story TEXT, until INTEGER,
  PRIMARY KEY (start, place, area, kind, story)
) WITHOUT ROWID;
-- With this, a query need look back only two days for the others.
CREATE INDEX long_periods ON periods (start, until) WHERE until IS NULL OR until - start > 172800;

-- `scope` holds the only areas and products that a doubt concerns. Gap 0 is the time before the history.
CREATE TABLE gaps (id INTEGER PRIMARY KEY, start REAL NOT NULL, until REAL, reason TEXT NOT NULL, scope TEXT);
INSERT INTO gaps VALUES (0, 0, NULL, 'not_recorded', NULL);

-- `said` lists an action, a kind and an area for each change. `at` is when the event was queued.
CREATE TABLE alerts (
  id INTEGER PRIMARY KEY, payload TEXT NOT NULL UNIQUE, at REAL NOT NULL, about TEXT NOT NULL, time INTEGER,
  said TEXT NOT NULL, more INTEGER NOT NULL, detail TEXT NOT NULL, request TEXT NOT NULL, drill INTEGER NOT NULL
);
CREATE INDEX alerts_by_time ON alerts (at);

-- `parts` holds the ids that the receiver accepted, if it got the event in parts.
CREATE TABLE deliveries (
  alert INTEGER, route TEXT, outcome TEXT NOT NULL, at REAL NOT NULL,
  attempts INTEGER NOT NULL DEFAULT 0, cause TEXT, parts TEXT NOT NULL DEFAULT '',
  PRIMARY KEY (alert, route)
) WITHOUT ROWID;
CREATE INDEX waiting ON deliveries (route) WHERE outcome = 'waiting';

-- A request's id is short, and may come again within a year.
CREATE TABLE requests (
  id TEXT, opened_at REAL, route TEXT NOT NULL, state TEXT NOT NULL, ended_at REAL, answered_by TEXT NOT NULL,
  PRIMARY KEY (id, opened_at)
) WITHOUT ROWID;
