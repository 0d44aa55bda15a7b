-- Process 1 holds resource 3, and process 2 waits for it.
INSERT INTO process (id) VALUES (1), (2);
INSERT INTO resource (id) VALUES (3);
INSERT INTO held_by (id, src, trg) VALUES (4, 3, 1);
INSERT INTO request (id, src, trg) VALUES (5, 2, 3);
