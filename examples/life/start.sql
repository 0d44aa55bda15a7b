-- A glider in the corner of a board of 8 by 8.
INSERT INTO cell (id, x, y, alive)
SELECT 1 + x + 8 * y, x, y, (x, y) IN ((1, 0), (2, 1), (0, 2), (1, 2), (2, 2))
FROM generate_series(0, 7) x, generate_series(0, 7) y;
INSERT INTO neighbour (id, src, trg)
SELECT 64 + row_number() OVER (ORDER BY a.id, b.id), a.id, b.id
FROM cell a JOIN cell b ON a.id < b.id AND abs(a.x - b.x) <= 1 AND abs(a.y - b.y) <= 1;
