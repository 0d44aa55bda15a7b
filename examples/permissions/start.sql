-- All staff may read the company's folder, but contractors may not read the salaries in it.
INSERT INTO person (id, name) VALUES (1, 'Ada'), (2, 'Ben'), (3, 'Cy');
INSERT INTO team (id, name) VALUES (4, 'staff'), (5, 'engineers'), (6, 'contractors');
INSERT INTO folder (id, name) VALUES (7, 'company'), (8, 'code'), (9, 'salaries'), (10, 'bonuses');
INSERT INTO member_of (id, src, trg) VALUES (11, 1, 5), (12, 2, 6), (13, 5, 4), (14, 6, 5);
INSERT INTO inside (id, src, trg) VALUES (15, 8, 7), (16, 9, 7), (17, 10, 9);
INSERT INTO may_read (id, src, trg) VALUES (18, 4, 7), (19, 3, 8);
INSERT INTO may_not_read (id, src, trg) VALUES (20, 6, 9);
