-- A bicycle. Its frame and its two wheels use bolts: four on either way down.
INSERT INTO part (id, name, price)
VALUES (1, 'bicycle', 20), (2, 'frame', 80), (3, 'wheel', 5), (4, 'spoke', 0.25), (5, 'bolt', 0.10);
INSERT INTO uses (id, src, trg, quantity)
VALUES (6, 1, 2, 1), (7, 1, 3, 2), (8, 3, 4, 32), (9, 3, 5, 2), (10, 2, 5, 4);
