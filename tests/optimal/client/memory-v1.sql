-- A report memory as format version 1 wrote it. Never edit: later releases must open it.
PRAGMA application_id = 1314016589;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE reports (
        grid TEXT NOT NULL, scheme TEXT NOT NULL, flexibility_cm INTEGER NOT NULL,
        x INTEGER NOT NULL, y INTEGER NOT NULL, serves INTEGER NOT NULL,
        lat REAL NOT NULL, lon REAL NOT NULL, privacy TEXT NOT NULL);
INSERT INTO "reports" VALUES('5346ebf743eb66088219a206','optimal',20000,0,0,1,48.2012591,16.3702691,'{"expected_error_m": 150.0, "upper_bound_m": 170.0, "covered_error_m": null, "uncovered_error_m": 150.0, "cell_hit_rate": 0.2, "cell_m": 40.0, "hit_rate": 1.0, "hit_radius_m": 200.0, "entropy_bits": 3.0, "covered_share": 0.0}');
COMMIT;
