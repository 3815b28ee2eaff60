-- A report memory as format version 1 wrote it, after four searches. Never edit.
PRAGMA application_id = 1314016589;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE reports (
        grid TEXT NOT NULL, scheme TEXT NOT NULL, flexibility_cm INTEGER NOT NULL,
        x INTEGER NOT NULL, y INTEGER NOT NULL, serves INTEGER NOT NULL,
        lat REAL NOT NULL, lon REAL NOT NULL, privacy TEXT NOT NULL);
INSERT INTO "reports" VALUES('5346ebf743eb66088219a206','optimal',20000,-380,460,0,48.1958629,16.3767256,'{"expected_error_m": 404.30862058652866, "upper_bound_m": 425.915644556049, "covered_error_m": 927.636370686311, "uncovered_error_m": 204.4973504962677, "cell_hit_rate": 0.10094850074797268, "cell_m": 40.0, "hit_rate": 0.7225058094245811, "hit_radius_m": 200.0, "entropy_bits": 5.70536926527396, "covered_share": 0.27826519217069245}');
INSERT INTO "reports" VALUES('5346ebf743eb66088219a206','optimal',21100,600,-400,1,48.1980212,16.3778021,'{"expected_error_m": 170.1951546451063, "upper_bound_m": 180.27454752568593, "covered_error_m": null, "uncovered_error_m": 170.2519712344963, "cell_hit_rate": 0.17879642967666715, "cell_m": 40.0, "hit_rate": 1.0, "hit_radius_m": 211.0, "entropy_bits": 4.067425744176747, "covered_share": 0.0}');
INSERT INTO "reports" VALUES('5346ebf743eb66088219a206','optimal',21100,610,-390,1,48.1980212,16.3778021,'{"expected_error_m": 170.1951546451063, "upper_bound_m": 180.27454752568593, "covered_error_m": null, "uncovered_error_m": 170.2519712344963, "cell_hit_rate": 0.17879642967666715, "cell_m": 40.0, "hit_rate": 1.0, "hit_radius_m": 211.0, "entropy_bits": 4.067425744176747, "covered_share": 0.0}');
INSERT INTO "reports" VALUES('5346ebf743eb66088219a206','optimal',30000,-600,-400,1,48.195863,16.3654266,'{"expected_error_m": 254.8801682718273, "upper_bound_m": 269.6383257314722, "covered_error_m": null, "uncovered_error_m": 254.96205213956208, "cell_hit_rate": 0.15550460555269763, "cell_m": 40.0, "hit_rate": 1.0, "hit_radius_m": 300.0, "entropy_bits": 4.589901364932215, "covered_share": 0.0}');
COMMIT;
