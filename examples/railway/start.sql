-- Two routes on one line, with one fault of each kind:
--
--   route 1: switch 10, segments 11 to 16     route 2: segment 17, switch 18
INSERT INTO route (id, active) VALUES (1, true), (2, false);
INSERT INTO semaphore (id, signal) VALUES (3, 'GO'), (4, 'STOP');
INSERT INTO sensor (id) VALUES (5), (6), (7);

-- SwitchSet: route 1 needs switch 10 straight.
INSERT INTO switchposition (id, position) VALUES (8, 'STRAIGHT');
INSERT INTO switch (id, currentposition) VALUES (10, 'DIVERGING'), (18, 'STRAIGHT');
INSERT INTO follows (id, src, trg) VALUES (20, 1, 8);
INSERT INTO target (id, src, trg) VALUES (21, 8, 10);

-- PosLength: segment 17.
INSERT INTO segment (id, length)
VALUES (11, 120), (12, 80), (13, 200), (14, 150), (15, 90), (16, 310), (17, -40);
INSERT INTO connectsto (id, src, trg)
VALUES (30, 10, 11), (31, 11, 12), (32, 12, 13), (33, 13, 14),
       (34, 14, 15), (35, 15, 16), (36, 16, 17), (37, 17, 18);

-- ConnectedSegments: sensor 6 has six segments. SwitchMonitored: switch 18 has no sensor.
INSERT INTO monitoredby (id, src, trg)
VALUES (40, 10, 5), (41, 11, 6), (42, 12, 6), (43, 13, 6),
       (44, 14, 6), (45, 15, 6), (46, 16, 6), (47, 17, 7);

-- RouteSensor: route 1 does not require sensor 5.
INSERT INTO requires (id, src, trg) VALUES (50, 1, 6), (51, 2, 7);

-- SemaphoreNeighbor: route 1 ends at semaphore 4, but route 2 does not begin there.
INSERT INTO entry (id, src, trg) VALUES (60, 1, 3);
INSERT INTO exit (id, src, trg) VALUES (61, 1, 4);
