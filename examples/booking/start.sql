-- The hall has a lesson, and a rental right after it. The rental that overlaps the lesson is cancelled.
INSERT INTO room (id, name, seats) VALUES (1, 'hall', 80), (2, 'studio', 12);
INSERT INTO lesson (subject, room_id, during)
VALUES ('algebra', 1, '[2030-03-04 09:00Z, 2030-03-04 11:00Z)'),
       ('drawing', 2, '[2030-03-04 10:00Z, 2030-03-04 12:00Z)');
INSERT INTO rental (customer, room_id, during, is_cancelled)
VALUES ('choir', 1, '[2030-03-04 11:00Z, 2030-03-04 13:00Z)', false),
       ('chess club', 1, '[2030-03-04 08:00Z, 2030-03-04 10:00Z)', true);
