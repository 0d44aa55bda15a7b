-- box = new Box; item = new Item; same = box; same.content = item; got = box.content; lid = box.lid
INSERT INTO variable (id, name) VALUES (1, 'box'), (2, 'item'), (3, 'same'), (4, 'got'), (5, 'lid');
INSERT INTO object (id, name) VALUES (6, 'Box'), (7, 'Item');
INSERT INTO allocates (id, src, trg) VALUES (8, 1, 6), (9, 2, 7);
INSERT INTO copies (id, src, trg) VALUES (10, 3, 1);
INSERT INTO stores (id, src, trg, field) VALUES (11, 3, 2, 'content');
INSERT INTO loads (id, src, trg, field) VALUES (12, 4, 1, 'content'), (13, 5, 1, 'lid');
