-- The bank account may be overdrawn by 500, and the till not at all.
INSERT INTO account (id, name, lowest_balance)
VALUES (1, 'bank', -500), (2, 'till', 0), (3, 'capital', NULL), (4, 'rent', NULL);
INSERT INTO entry (memo) VALUES ('opening balance'), ('first rent');
INSERT INTO posting (entry_id, account_id, amount)
VALUES (1, 1, 900), (1, 2, 100), (1, 3, -1000), (2, 4, 400), (2, 1, -400);
