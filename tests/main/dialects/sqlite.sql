-- a star join
CREATE TEMP TABLE stage_1 (n1 INTEGER, n4 INTEGER, n4_key TEXT);
INSERT INTO stage_1 (n1, n4, n4_key) SELECT t1.label & -128 AS n1, t2.label AS n4, t2.value AS n4_key FROM node AS t1 CROSS JOIN node AS t2 ON t2.path = 12 AND t2.label >= (t1.label & -128) AND t2.label <= ((t1.label & -128) + 127) WHERE t1.path = 13 AND t1.number < ?1;
CREATE TEMP TABLE stage_2 (n0 INTEGER, n1 INTEGER, PRIMARY KEY (n0, n1)) WITHOUT ROWID;
INSERT OR IGNORE INTO stage_2 SELECT t4.label & -256 AS n0, t3.n1 AS n1 FROM stage_1 AS t3 CROSS JOIN node_value AS t4 ON t4.path = 8 AND t3.n4_key = t4.value_key WHERE EXISTS (SELECT 1 AS present FROM node_value AS t5 WHERE t5.path = 5 AND t5.label >= (t4.label & -256) AND t5.label <= ((t4.label & -256) + 255) AND t5.value_key = ?1);
SELECT t7.label AS n6, CAST(3 AS INTEGER) AS n6_path, CAST(7 AS INTEGER) AS n6_reach, t7.value AS n6_value, t6.n0 AS n0, t6.n1 AS n1 FROM stage_2 AS t6 LEFT JOIN node AS t7 ON t7.path = 3 AND t7.label >= t6.n0 AND t7.label <= (t6.n0 + 255) ORDER BY n0, n1;
-- tests on text, and a negation
SELECT t3.label AS n3, CAST(3 AS INTEGER) AS n3_path, CAST(7 AS INTEGER) AS n3_reach, t3.value AS n3_value FROM node AS t1 CROSS JOIN node AS t3 ON t3.path = 3 AND t3.label >= (t1.label & -256) AND t3.label <= ((t1.label & -256) + 255) WHERE t1.path = 3 AND instr(t1.value, ?1) > 0 AND NOT EXISTS (SELECT 1 AS present FROM node_value AS t2 WHERE t2.path = 5 AND t2.label >= (t1.label & -256) AND t2.label <= ((t1.label & -256) + 255) AND t2.value_key = ?2) ORDER BY n3;
-- a count and a nested result
CREATE TEMP TABLE stage_1 (ord INTEGER PRIMARY KEY, n0 INTEGER);
INSERT INTO stage_1 (n0) SELECT t1.label AS n0 FROM node AS t1 WHERE t1.path = 2 AND (SELECT count(*) AS result FROM node AS t2 WHERE t2.path = 7 AND t2.label >= t1.label AND t2.label <= (t1.label + 255)) > ?1 ORDER BY n0;
SELECT t3.ord AS ord FROM stage_1 AS t3 ORDER BY ord;
SELECT t4.ord AS n3, t5.value AS n2_key, t5.label AS n2 FROM stage_1 AS t4 CROSS JOIN node AS t5 ON t5.path = 8 AND t5.label >= t4.n0 AND t5.label <= (t4.n0 + 255) ORDER BY n3, n2;
-- ancestors on several paths
CREATE TEMP TABLE stage_1 (upper_path INTEGER, lower_path INTEGER, mask INTEGER);
INSERT INTO stage_1 (upper_path, lower_path, mask) SELECT t0.upper_path AS upper_path, t0.lower_path AS lower_path, t0.mask AS mask FROM (SELECT 16 AS upper_path, 18 AS lower_path, 0 AS mask UNION ALL VALUES (16, 22, 0), (16, 26, 0), (16, 30, 0), (16, 34, 0), (20, 22, 0), (20, 26, 0), (20, 30, 0), (20, 34, 0), (24, 26, 0), (24, 30, 0), (24, 34, 0), (28, 30, 0), (28, 34, 0), (32, 34, 0)) AS t0;
CREATE INDEX stage_1_lookup ON stage_1 (lower_path);
CREATE TEMP TABLE stage_2 (n0 INTEGER, n0_path INTEGER, n0_reach INTEGER, PRIMARY KEY (n0));
INSERT OR IGNORE INTO stage_2 SELECT t3.label AS n0, t3.path AS n0_path, t3.span AS n0_reach FROM node_value AS t1 CROSS JOIN stage_1 AS t2 ON t2.lower_path = t1.path CROSS JOIN node AS t3 ON t3.path = t2.upper_path AND t3.label = (SELECT t1003.label FROM node AS t1003 WHERE t1003.path = t2.upper_path AND t1003.label <= t1.label ORDER BY t1003.label DESC LIMIT 1) WHERE t1.path IN (18, 22, 26, 30, 34) AND t1.value_key = ?1;
CREATE TEMP TABLE stage_3 (upper_path INTEGER, lower_path INTEGER, mask INTEGER);
INSERT INTO stage_3 (upper_path, lower_path, mask) SELECT t0.upper_path AS upper_path, t0.lower_path AS lower_path, t0.mask AS mask FROM (SELECT 16 AS upper_path, 17 AS lower_path, 0 AS mask UNION ALL VALUES (20, 21, 0), (24, 25, 0), (28, 29, 0), (32, 33, 0)) AS t0;
CREATE INDEX stage_3_lookup ON stage_3 (upper_path);
SELECT t5.label AS n2, t5.path AS n2_path, CAST(0 AS INTEGER) AS n2_reach, t5.value AS n2_value FROM stage_2 AS t4 CROSS JOIN stage_3 AS t1005 ON t1005.upper_path = t4.n0_path CROSS JOIN node AS t5 ON t5.path = t1005.lower_path AND t5.label >= t4.n0 AND t5.label <= (t4.n0 + t4.n0_reach) ORDER BY n2;
-- an ancestor without an RValue
SELECT t3.label AS n2, CAST(25 AS INTEGER) AS n2_path, CAST(0 AS INTEGER) AS n2_reach, t3.value AS n2_value FROM node AS t1 CROSS JOIN node AS t3 ON t3.path = 25 AND t3.label >= t1.label AND t3.label <= (t1.label + t1.span) WHERE t1.path = 24 AND EXISTS (SELECT 1 AS present FROM node_value AS t2 WHERE t2.path = 26 AND t2.label >= t1.label AND t2.label <= (t1.label + t1.span) AND t2.value_key = ?1) ORDER BY n2;
