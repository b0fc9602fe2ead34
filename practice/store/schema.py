"""The database's tables, as the steps that make each version from the one before.

A released step never changes: add a new one. Ids are random or made from content, so that two computers' stores can be
merged. Dates are ISO 8601 in UTC, and sort as text.
"""

APPLICATION_ID = 0x52495049  # "RIPI"

_VERSION_1 = """
CREATE TABLE pieces (
    id TEXT PRIMARY KEY NOT NULL CHECK (length(id) BETWEEN 1 AND 64 AND id NOT GLOB '*[^a-z0-9-]*'),
    title TEXT NOT NULL,
    built_in INTEGER NOT NULL,
    removed INTEGER NOT NULL DEFAULT 0,  -- from the list, but its runs still need it
    opened TEXT,
    setup TEXT NOT NULL DEFAULT '{}'
);
CREATE TABLE pupils (id TEXT PRIMARY KEY NOT NULL, name TEXT NOT NULL);
CREATE TABLE devices (  -- a shared tablet has a row for each name that was given on it
    device TEXT NOT NULL,
    name TEXT NOT NULL,
    pupil TEXT NOT NULL REFERENCES pupils ON DELETE CASCADE,
    source TEXT NOT NULL CHECK (source IN ('midi', 'mic', 'tap')),
    instrument TEXT NOT NULL,
    seated INTEGER NOT NULL,
    seen TEXT NOT NULL,
    PRIMARY KEY (device, name)
);
CREATE TABLE seats (
    pupil TEXT NOT NULL REFERENCES pupils ON DELETE CASCADE,
    piece TEXT NOT NULL REFERENCES pieces ON DELETE CASCADE,
    parts TEXT NOT NULL,
    date TEXT NOT NULL,
    PRIMARY KEY (pupil, piece)
);
CREATE TABLE runs (
    id TEXT PRIMARY KEY NOT NULL CHECK (length(id) = 16 AND id NOT GLOB '*[^0-9a-f]*'),
    pupil TEXT NOT NULL REFERENCES pupils ON DELETE CASCADE,
    piece TEXT NOT NULL REFERENCES pieces,
    date TEXT NOT NULL,
    options TEXT NOT NULL,
    parts TEXT NOT NULL,
    part_name TEXT NOT NULL,
    source TEXT NOT NULL CHECK (source IN ('midi', 'mic', 'tap')),
    instrument TEXT NOT NULL,
    from_home INTEGER NOT NULL,
    has_sound INTEGER NOT NULL,
    remembered INTEGER NOT NULL DEFAULT 0,
    reported INTEGER NOT NULL DEFAULT 0,
    right_percent INTEGER,
    bpm INTEGER,
    stops INTEGER,
    played TEXT NOT NULL DEFAULT ''  -- the bars, in words
);
CREATE INDEX runs_of_pupil ON runs (pupil, piece, date);
CREATE INDEX runs_of_piece ON runs (piece, date);
CREATE TABLE reports (  -- apart from the runs, which are read by the thousand
    run TEXT PRIMARY KEY NOT NULL REFERENCES runs ON DELETE CASCADE,
    bars TEXT NOT NULL,
    verdict TEXT NOT NULL
);
CREATE TABLE plans (
    piece TEXT NOT NULL REFERENCES pieces ON DELETE CASCADE,
    options TEXT NOT NULL,
    parts TEXT NOT NULL,
    pupil TEXT NOT NULL REFERENCES pupils ON DELETE CASCADE,
    used TEXT,  -- the orchestra plays by the one with the latest date
    plan TEXT NOT NULL,
    PRIMARY KEY (piece, options, parts, pupil)
);
CREATE TABLE tasks (
    id TEXT PRIMARY KEY NOT NULL,
    piece TEXT NOT NULL REFERENCES pieces ON DELETE CASCADE,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    label TEXT NOT NULL,
    bpm INTEGER NOT NULL,
    date TEXT NOT NULL
);
CREATE TABLE tasks_done (
    task TEXT NOT NULL REFERENCES tasks ON DELETE CASCADE,
    run TEXT NOT NULL REFERENCES runs ON DELETE CASCADE,
    PRIMARY KEY (task, run)
);
CREATE INDEX tasks_of_run ON tasks_done (run);
CREATE TABLE settings (name TEXT PRIMARY KEY NOT NULL, value TEXT NOT NULL);

-- Files that no row needs. They are listed with the change that frees them, so a crash cannot leave one for ever.
CREATE TABLE loose_files (pattern TEXT PRIMARY KEY NOT NULL, after TEXT NOT NULL);
CREATE TRIGGER free_run AFTER DELETE ON runs BEGIN
    INSERT OR REPLACE INTO loose_files VALUES ('runs/' || substr(old.id, 1, 2) || '/' || old.id || '.*', '');
END;
CREATE TRIGGER free_sound AFTER UPDATE OF has_sound ON runs WHEN old.has_sound AND NOT new.has_sound BEGIN
    INSERT OR REPLACE INTO loose_files VALUES ('runs/' || substr(old.id, 1, 2) || '/' || old.id || '.flac', '');
END;
CREATE TRIGGER free_piece AFTER DELETE ON pieces BEGIN
    INSERT OR REPLACE INTO loose_files VALUES ('pieces/' || old.id || '.*', '');
END;
"""

MIGRATIONS = [_VERSION_1]
