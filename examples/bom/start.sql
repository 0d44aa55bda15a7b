-- A bicycle. Both its frame and its wheels use bolts.
INSERT INTO part (id, name, own_cost)
VALUES (1, 'bicycle', 20), (2, 'frame', 80), (3, 'wheel', 5), (4, 'rim', 12), (5, 'spoke', 0.25),
       (6, 'bolt', 0.10);
INSERT INTO uses (id, src, trg, quantity)
VALUES (7, 1, 2, 1), (8, 1, 3, 2), (9, 3, 4, 1), (10, 3, 5, 32), (11, 3, 6, 2), (12, 2, 6, 8);
