-- What Generate(n: 1) makes.
INSERT INTO actor (id, name) VALUES (1, 'a0'), (2, 'a1'), (3, 'a2'), (6, 'a5'), (7, 'a6');
INSERT INTO actress (id, name) VALUES (4, 'a3'), (5, 'a4'), (8, 'a7'), (9, 'a8'), (10, 'a9');
INSERT INTO movie (id, rating) SELECT 11 + k, k FROM generate_series(0, 9) k;
INSERT INTO plays_in (id, src, trg)
SELECT 20 + row_number() OVER (ORDER BY p, k), 1 + p, 11 + k
FROM (VALUES (0, 0, 3), (1, 0, 3), (2, 1, 3), (3, 1, 4), (4, 1, 4),
             (5, 5, 6), (6, 5, 7), (7, 6, 8), (8, 7, 9), (9, 8, 9)) career (p, debut, farewell),
     generate_series(debut, farewell) k;
