-- A database from when a channel's key was its cid.
CREATE TABLE IF NOT EXISTS users (id TEXT PRIMARY KEY, fields TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS channels (
	cid TEXT PRIMARY KEY, type TEXT NOT NULL, id TEXT NOT NULL, created_by TEXT NOT NULL, created_at TEXT NOT NULL,
	team TEXT NOT NULL, frozen BOOLEAN NOT NULL, disabled BOOLEAN NOT NULL, fields TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS channels_by_team ON channels (team);
CREATE TABLE IF NOT EXISTS members (cid TEXT, user_id TEXT, role TEXT NOT NULL, PRIMARY KEY (cid, user_id));
-- A ban outlasts a membership. Its cid is '' across the app, and one with an end is a timeout.
CREATE TABLE IF NOT EXISTS bans (cid TEXT, user_id TEXT, until INTEGER, PRIMARY KEY (user_id, cid));
CREATE TABLE IF NOT EXISTS messages (id TEXT PRIMARY KEY, cid TEXT NOT NULL, fields TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS messages_by_channel ON messages (cid);
INSERT INTO users VALUES ('eve', '{"id":"eve","role":"user","teams":["red"]}');
INSERT INTO channels VALUES ('messaging:old', 'messaging', 'old', 'm', '2026-01-01T00:00:00.000000Z', 'red', 0, 0, '{"team":"red"}');
INSERT INTO members VALUES ('messaging:old', 'eve', 'channel_member');
INSERT INTO bans VALUES ('messaging:old', 'eve', NULL);
INSERT INTO messages VALUES ('1', 'messaging:old', '{"id":"1","cid":"messaging:old","user_id":"eve","text":"from before"}');
