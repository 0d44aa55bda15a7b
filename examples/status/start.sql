-- The code is written. Defining the trigger then marks the build and the release as started.
INSERT INTO task (id, parent_id, title, status)
VALUES (1, NULL, 'release', 'open'),
       (2, 1, 'build', 'open'), (3, 2, 'code', 'done'), (4, 2, 'tests', 'open'),
       (5, 1, 'manual', 'open');
