-- One triangle. SQL reserves the words left and right, so they need quotes.
INSERT INTO corner (id) VALUES (1), (2), (3);
INSERT INTO "left" (id, src, trg) VALUES (4, 1, 2);
INSERT INTO "right" (id, src, trg) VALUES (5, 1, 3);
INSERT INTO conn (id, src, trg) VALUES (6, 2, 3);
