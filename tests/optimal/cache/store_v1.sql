-- A store as version 1 wrote it. Never edit this: every later release must open it.
BEGIN TRANSACTION;
CREATE TABLE nearish_claims (
	space BIGINT NOT NULL,
	lat DOUBLE NOT NULL,
	lon DOUBLE NOT NULL,
	asked_m DOUBLE NOT NULL,
	expires_at DOUBLE NOT NULL,
	PRIMARY KEY (space, lat, lon, asked_m)
);
CREATE TABLE nearish_entries (
	space BIGINT NOT NULL,
	lat DOUBLE NOT NULL,
	lon DOUBLE NOT NULL,
	asked_m DOUBLE NOT NULL,
	reach_m DOUBLE NOT NULL,
	created_at DOUBLE NOT NULL,
	expires_at DOUBLE NOT NULL,
	seq BIGINT NOT NULL,
	PRIMARY KEY (space, lat, lon, asked_m)
);
INSERT INTO "nearish_entries" VALUES(2940609884177283915,48.2,16.37,400.0,400.0,1700000000.0,4000000000.0,4);
INSERT INTO "nearish_entries" VALUES(2940609884177283915,48.201,16.37,400.0,250.0,1700000000.0,4000000000.0,7);
CREATE TABLE nearish_marks (
	space BIGINT NOT NULL,
	seq BIGINT NOT NULL,
	token TEXT NOT NULL,
	expires_at DOUBLE NOT NULL,
	PRIMARY KEY (space, seq)
);
INSERT INTO "nearish_marks" VALUES(2940609884177283915,4,'f8990a64cd9bbbb2',4000000000.0);
INSERT INTO "nearish_marks" VALUES(2940609884177283915,7,'74d8978aeae0d64d',4000000000.0);
CREATE TABLE nearish_meta (
	version INTEGER NOT NULL
);
INSERT INTO "nearish_meta" VALUES(1);
CREATE TABLE nearish_places (
	space BIGINT NOT NULL,
	born BIGINT NOT NULL,
	died BIGINT,
	name BLOB NOT NULL,
	category BLOB NOT NULL,
	lat DOUBLE NOT NULL,
	lon DOUBLE NOT NULL,
	PRIMARY KEY (space, born)
);
INSERT INTO "nearish_places" VALUES(2940609884177283915,1,NULL,X'436166C3A9',X'63616665',48.2001,16.37);
INSERT INTO "nearish_places" VALUES(2940609884177283915,2,NULL,X'436166C3A9',X'63616665',48.2001,16.37);
INSERT INTO "nearish_places" VALUES(2940609884177283915,3,5,X'436C6F736564',X'626172',48.2002,16.37);
INSERT INTO "nearish_places" VALUES(2940609884177283915,6,NULL,X'4F70656E6564',X'626172',48.2003,16.37);
CREATE TABLE nearish_spaces (
	space BIGINT NOT NULL,
	grid_id TEXT NOT NULL,
	top BIGINT NOT NULL,
	floor BIGINT NOT NULL,
	purged_at DOUBLE NOT NULL,
	cursor TEXT NOT NULL,
	PRIMARY KEY (space)
);
INSERT INTO "nearish_spaces" VALUES(2940609884177283915,'grid',7,0,1700000000.0,'');
CREATE INDEX nearish_entries_by_seq ON nearish_entries (space, seq);
CREATE INDEX nearish_places_by_position ON nearish_places (space, lat, lon);
CREATE INDEX nearish_places_by_death ON nearish_places (space, died);
COMMIT;
