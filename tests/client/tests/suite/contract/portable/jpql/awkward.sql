-- Unrelated types share ids.
INSERT INTO dept (id, name) VALUES (1, 'maths'), (2, 'arts'), (3, 'law');
UPDATE dept SET budget = 4000000000, share = 0.5, code = 'ab' WHERE id = 2;
INSERT INTO staff (id, name, born, height) VALUES (1, 'Eve', '1970-01-01', 1.75), (2, '''o''''B\ 5% ?1 :x "é', NULL, NULL);
INSERT INTO student (id, name, born, height, signal, fee, active, semester, major, boss) VALUES
    (3, 'Ann', '2000-01-01', 1.5, 'STOP', 1.25, true, 1, 1, 1),
    (4, 'Bob', '2002-01-01', 2, 'wait a bit', 9.5, false, 3, NULL, 3);
INSERT INTO tutor (id, name, signal, semester, major) VALUES (5, 'Cid', NULL, 5, 1);
INSERT INTO member (id, fee) VALUES (6, 3);
INSERT INTO takes (id, src, trg, grade) VALUES (1, 3, 1, 2), (2, 3, 1, 3), (3, 3, 2, NULL), (4, 4, 2, 1), (5, 5, 1, 1);
INSERT INTO knows (id, src, trg) VALUES (1, 1, 3), (2, 3, 1), (3, 2, 2);
INSERT INTO mentors (id, src, trg) VALUES (4, 5, 3), (5, 4, 5);
INSERT INTO likes (id, src, trg) VALUES (1, 1, 1), (2, 1, 4);
INSERT INTO loves (id, src, trg) VALUES (3, 4, 3);
INSERT INTO admires (id, src, trg) VALUES (4, 4, 3), (5, 5, 2);
INSERT INTO witnessed (id, src, trg) VALUES (1, 1, 2);
INSERT INTO agenda (id, src, trg) VALUES (1, 1, 2), (2, 1, 1);
INSERT INTO exam (id, candidate) VALUES (1, 4);
INSERT INTO examiners (id, src, trg) VALUES (1, 1, 1), (2, 1, 2);
SELECT setval('gt_ids', 100);
