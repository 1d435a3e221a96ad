-- Brings the tables that an earlier release made up to those of schema.sql. Run this
-- as their owner, with their schema first in search_path. Replicas of any release can
-- go on running, and no role needs new rights.
--
-- It is safe to run again. Do not wrap it in one transaction if the history is long:
-- the first statement is quick, but stops all reading until it is committed.

ALTER TABLE chatperm_history
	ADD COLUMN IF NOT EXISTS reason    text    NOT NULL DEFAULT '',
	ADD COLUMN IF NOT EXISTS by_editor boolean NOT NULL DEFAULT false,
	ADD COLUMN IF NOT EXISTS edits     text,
	ADD COLUMN IF NOT EXISTS topics    uuid[];

-- Index the entries so far by their scopes, unless they name a team or list several scopes.
UPDATE chatperm_history
	SET topics = ARRAY(SELECT DISTINCT md5(found[1])::uuid FROM regexp_matches(changes, $$"scope":("(?:[^"\\]|\\.)*")$$, 'g') AS found)
	WHERE topics IS NULL AND octet_length(changes) < 100000 AND changes !~ '"scopes":|"team":|"scope":"[^:]*/';

CREATE INDEX IF NOT EXISTS chatperm_settings_first ON chatperm_settings (op) WHERE false;

CREATE INDEX IF NOT EXISTS chatperm_history_actor ON chatperm_history (md5(actor), revision);

CREATE INDEX IF NOT EXISTS chatperm_history_no_topics ON chatperm_history (revision) WHERE topics IS NULL;

CREATE INDEX IF NOT EXISTS chatperm_history_topics ON chatperm_history USING gin (topics) WITH (fastupdate = off);
