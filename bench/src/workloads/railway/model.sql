-- Fills an empty railway graph with `wanted.switches` switches and what belongs to them. The track
-- is one ring: a switch, the segments of each of its sensors, the next switch. Ids come from gt_ids.
SET LOCAL session_replication_role = replica;
SET LOCAL work_mem = '256MB';
SET LOCAL jit = off;

-- A route has five switches on average.
CREATE TEMP TABLE switches AS
SELECT s, nextval('gt_ids') AS switchposition,
       count(*) FILTER (WHERE s = 1 OR pg_temp.roll('route', s, 5) = 0) OVER (ORDER BY s) AS r,
       pg_temp.roll('position', s, 2) AS needed,
       pg_temp.roll('SwitchSet', s, 100) < 8 AS is_misplaced,
       pg_temp.roll('SwitchMonitored', s, 100) < 4 AS is_unmonitored
FROM wanted, generate_series(1, wanted.switches) s;

CREATE TEMP TABLE routes AS
SELECT r, nextval('gt_ids') AS route, nextval('gt_ids') AS semaphore
FROM generate_series(1, (SELECT max(r) FROM switches)) r;

-- A switch has one to eight sensors. Each has five segments, or one too many.
CREATE TEMP TABLE sensors AS
SELECT s, r, is_unmonitored, nextval('gt_ids') AS sensor
FROM switches, generate_series(0, pg_temp.roll('sensors', s, 8)) ORDER BY s;

CREATE TEMP TABLE track AS
SELECT s, sensor, nextval('gt_ids') AS element
FROM (
    SELECT s, NULL AS sensor FROM switches
    UNION ALL
    SELECT s, sensor
    FROM sensors, generate_series(1, 5 + (pg_temp.roll('ConnectedSegments', sensor, 100) < 4)::int)
    ORDER BY s, sensor NULLS FIRST
) in_order;

ANALYZE switches, routes, sensors, track;

INSERT INTO region SELECT FROM routes;
INSERT INTO route (id, active) SELECT route, pg_temp.roll('active', r, 100) < 80 FROM routes;
INSERT INTO semaphore (id, signal)
SELECT semaphore, CASE WHEN pg_temp.roll('signal', r, 100) < 80 THEN 'GO' ELSE 'STOP' END FROM routes;
INSERT INTO sensor (id) SELECT sensor FROM sensors;
INSERT INTO switchposition (id, position)
SELECT switchposition, (ARRAY['STRAIGHT', 'DIVERGING'])[1 + needed] FROM switches;

INSERT INTO trackelement (id) SELECT element FROM track;
INSERT INTO segment_own (id, length)
SELECT element, CASE WHEN pg_temp.roll('PosLength', element, 100) < 4
                     THEN -pg_temp.roll('length', element, 1000)
                     ELSE 1 + pg_temp.roll('length', element, 1000) END
FROM track WHERE sensor IS NOT NULL;
INSERT INTO switch_own (id, currentposition)
SELECT element, (ARRAY['STRAIGHT', 'DIVERGING'])[1 + (needed + is_misplaced::int) % 2]
FROM track JOIN switches USING (s) WHERE sensor IS NULL ORDER BY 1;

INSERT INTO connectsto (src, trg)
SELECT element, coalesce(lead(element) OVER ring, first_value(element) OVER ring)
FROM track WINDOW ring AS (ORDER BY element);
INSERT INTO monitoredby (src, trg)
SELECT element, sensor FROM track WHERE sensor IS NOT NULL
UNION ALL
SELECT element, sensors.sensor FROM track JOIN sensors USING (s)
WHERE track.sensor IS NULL AND NOT is_unmonitored
ORDER BY 1, 2;

-- A route's entry is the exit of the route before it.
INSERT INTO exit (src, trg) SELECT route, semaphore FROM routes;
INSERT INTO entry (src, trg)
SELECT route, previous
FROM (
    SELECT r, route, coalesce(lag(semaphore) OVER (ORDER BY r), max(semaphore) OVER ()) AS previous
    FROM routes
) neighbours
WHERE pg_temp.roll('SemaphoreNeighbor', r, 100) >= 6;
INSERT INTO follows (src, trg)
SELECT route, switchposition FROM switches JOIN routes USING (r) ORDER BY 1, 2;
INSERT INTO requires (src, trg)
SELECT route, sensor FROM sensors JOIN routes USING (r)
WHERE pg_temp.roll('RouteSensor', sensor, 100) >= 4 ORDER BY 1, 2;
INSERT INTO target (src, trg)
SELECT switchposition, element FROM track JOIN switches USING (s) WHERE sensor IS NULL ORDER BY 1;

DROP TABLE switches, routes, sensors, track;
