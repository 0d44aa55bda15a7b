-- Two departments with a professor and a course each. Only Uma takes both courses.
INSERT INTO student (id, name) VALUES (1, 'Sam'), (2, 'Tess'), (3, 'Uma');
INSERT INTO professor (id, name) VALUES (4, 'Varga'), (5, 'Weiss');
INSERT INTO course (id, title) VALUES (6, 'Databases'), (7, 'Graph theory');
INSERT INTO department (id, name) VALUES (8, 'Computing'), (9, 'Mathematics');
INSERT INTO employs (id, src, trg) VALUES (10, 8, 4), (11, 9, 5);
INSERT INTO teaches (id, src, trg) VALUES (12, 4, 6), (13, 5, 7);
INSERT INTO takes (id, src, trg) VALUES (14, 1, 6), (15, 2, 6), (16, 3, 6), (17, 3, 7);
INSERT INTO majors_in (id, src, trg) VALUES (18, 1, 8), (19, 2, 8), (20, 3, 9);
INSERT INTO supervises (id, src, trg) VALUES (21, 5, 3);
