INSERT INTO employee (id, title, manager_id)
VALUES (1, 'director', NULL), (2, 'head of sales', 1), (3, 'head of engineering', 1),
       (4, 'team lead', 3), (5, 'engineer', 4), (6, 'tester', 4);
