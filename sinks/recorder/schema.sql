CREATE TABLE meta (key TEXT PRIMARY KEY, value);
CREATE TABLE settings (key TEXT PRIMARY KEY, json TEXT);
CREATE TABLE layouts (time_s REAL, json TEXT);
CREATE TABLE measurements (time_s REAL, name TEXT, channel TEXT, value REAL, unit TEXT, quality TEXT, note TEXT);
CREATE TABLE alarms (
    id TEXT PRIMARY KEY, name TEXT, source TEXT, priority TEXT, kind TEXT, message TEXT, changed_s REAL,
    raised_s REAL, cleared_s REAL, acknowledged INTEGER, latching INTEGER, measurement TEXT, reviewable INTEGER
);
CREATE TABLE alarm_changes (
    time_s REAL, alarm_id TEXT, priority TEXT, message TEXT, active INTEGER, acknowledged INTEGER
);
CREATE TABLE acknowledgements (time_s REAL, alarm_id TEXT, name TEXT, who TEXT);
CREATE TABLE commands (time_s REAL, utc TEXT, action TEXT, target TEXT, who TEXT);
CREATE TABLE markers (time_s REAL, text TEXT, kind TEXT);
CREATE TABLE beats (time_s REAL, interval_s REAL, normal INTEGER, source TEXT, flag TEXT);
CREATE TABLE quality (time_s REAL, kind TEXT, channel TEXT, quality TEXT);
CREATE TABLE notices (time_s REAL, text TEXT);
CREATE TABLE views (plot TEXT PRIMARY KEY, view TEXT);
CREATE TABLE plots (type TEXT, name TEXT, key TEXT, time_s REAL, json TEXT, PRIMARY KEY (type, name, key));
CREATE TABLE heatmap_columns (time_s REAL, name TEXT, rows INTEGER, data BLOB);
