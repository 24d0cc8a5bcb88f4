CREATE TABLE readout_schema (version INTEGER NOT NULL, last_message_id INTEGER NOT NULL);
INSERT INTO readout_schema VALUES (1, 0);

CREATE TABLE readout_jobs (name TEXT PRIMARY KEY, state TEXT NOT NULL, updated TEXT NOT NULL);

CREATE TABLE messages (
    id INTEGER PRIMARY KEY,
    platform TEXT NOT NULL,
    transmitted TEXT NOT NULL,
    received TEXT,
    code TEXT NOT NULL,
    channel INTEGER,
    header_length INTEGER NOT NULL,
    raw BLOB NOT NULL,
    readings INTEGER NOT NULL,
    problem TEXT,
    envelope BLOB NOT NULL,
    copy_key INTEGER NOT NULL
);
CREATE INDEX messages_by_copy_key ON messages (copy_key);
CREATE INDEX messages_by_time ON messages (transmitted);

CREATE TABLE observations (
    platform TEXT NOT NULL,
    station TEXT NOT NULL,
    time TEXT,
    parameter TEXT NOT NULL,
    value REAL,
    unit TEXT NOT NULL,
    quality TEXT NOT NULL,
    latitude REAL,
    longitude REAL,
    depth REAL,
    kind TEXT NOT NULL,
    value_text TEXT,
    message_id INTEGER,
    variant INTEGER NOT NULL
);
CREATE UNIQUE INDEX observations_by_series ON observations (platform, parameter, time, variant);
CREATE INDEX observations_by_message ON observations (message_id) WHERE message_id IS NOT NULL;

CREATE TABLE repeats AS SELECT * FROM observations;
CREATE INDEX repeats_by_time ON repeats (time, platform, parameter, variant);
CREATE INDEX repeats_by_message ON repeats (message_id);
