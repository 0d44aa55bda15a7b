-- Ada has three records. The first two share an address, and the last two a phone number.
INSERT INTO customer (id, name, email, phone, points, since)
VALUES (1, 'Ada', 'ada@example.com', NULL, 10, '2021-05-01'),
       (2, 'Ada L.', 'ADA@example.com', '555-0100', 20, '2019-02-11'),
       (3, 'A. L.', NULL, '555-0100', 5, '2023-08-30'),
       (4, 'Ben', 'ben@example.com', NULL, 7, '2022-01-17');
INSERT INTO purchase (id, total) VALUES (5, 30), (6, 12.50), (7, 8);
INSERT INTO newsletter (id, title) VALUES (8, 'offers');
INSERT INTO placed_by (id, src, trg) VALUES (9, 5, 2), (10, 6, 3), (11, 7, 4);
INSERT INTO subscribes (id, src, trg) VALUES (12, 1, 8), (13, 3, 8);
