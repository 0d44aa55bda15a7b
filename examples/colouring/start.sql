-- The Petersen graph, which needs three colours: a pentagon, a five-pointed star, and spokes.
INSERT INTO vertex (id) SELECT generate_series(1, 10);
INSERT INTO adjacent (id, src, trg) SELECT 10 + n, n, 1 + n % 5 FROM generate_series(1, 5) n;
INSERT INTO adjacent (id, src, trg) SELECT 15 + n, 5 + n, 6 + (n + 1) % 5 FROM generate_series(1, 5) n;
INSERT INTO adjacent (id, src, trg) SELECT 20 + n, n, 5 + n FROM generate_series(1, 5) n;
