-- The direct road from Ash to Dale is not the shortest way, and no road leads to Elm.
INSERT INTO town (id, name) VALUES (1, 'Ash'), (2, 'Birch'), (3, 'Cedar'), (4, 'Dale'), (5, 'Elm');
INSERT INTO road (id, src, trg, length)
VALUES (6, 1, 2, 2), (7, 2, 3, 3), (8, 3, 4, 1), (9, 1, 4, 9), (10, 4, 1, 4), (11, 5, 1, 1);
