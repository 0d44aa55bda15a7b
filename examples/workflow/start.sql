-- A release holds a build, which holds coding and testing. Shipping follows the tests, and the
-- announcement follows the whole release.
-- Ada and Ben gate the way from coding to testing.
INSERT INTO stage (id, name) VALUES (1, 'release'), (2, 'build');
INSERT INTO task (id, name) VALUES (3, 'code'), (4, 'test'), (5, 'ship'), (6, 'announce');
INSERT INTO person (id, name) VALUES (7, 'Ada'), (8, 'Ben');
INSERT INTO holds (id, src, trg) VALUES (9, 1, 2), (10, 2, 3), (11, 2, 4), (12, 1, 5);
INSERT INTO precedes (id, src, trg) VALUES (13, 3, 4), (14, 4, 5), (15, 1, 6);
INSERT INTO gates (id, src, trg) VALUES (16, 7, 13), (17, 8, 13);
