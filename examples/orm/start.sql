-- Package animal holds class cat, which has the attribute color.
INSERT INTO package (id, name) VALUES (1, 'animal');
INSERT INTO class (id, name) VALUES (2, 'cat');
INSERT INTO attribute (id, name) VALUES (3, 'color');

-- The package and the class are mapped already; the attribute is not.
INSERT INTO schema (id, name) VALUES (4, 'animal');
INSERT INTO "table" (id, name) VALUES (5, 'cat');
INSERT INTO "column" (id, name) VALUES (6, 'cat_id');
INSERT INTO pkey (id, name) VALUES (7, 'cat_pk');

INSERT INTO eo (id, src, trg) VALUES (8, 2, 1), (9, 5, 4), (10, 7, 5);
INSERT INTO cf (id, src, trg) VALUES (11, 3, 2), (12, 6, 5);
INSERT INTO uf (id, src, trg) VALUES (13, 7, 6);
INSERT INTO ref (id, src, trg) VALUES (14, 1, 4), (15, 2, 5);
