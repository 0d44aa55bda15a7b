-- A grid 12 wide and 4 high, numbered row by row.
INSERT INTO point (id, y) SELECT n, (n + 11) / 12 FROM generate_series(1, 48) n;
INSERT INTO hor (id, src, trg) SELECT 100 + id, id, id + 1 FROM point WHERE id % 12 <> 0;
INSERT INTO ver (id, src, trg) SELECT 200 + id, id, id + 12 FROM point WHERE y < 4;
