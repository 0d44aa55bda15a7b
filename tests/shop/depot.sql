-- A graph with constraints and a trigger, for the tests of backups and upgrades.
-- It is apart from shop.sql, which the first release must also be able to load.

CREATE SCHEMA stock;
CREATE TABLE stock.bin (aisle text, place int, room int, is_full boolean DEFAULT false, PRIMARY KEY (aisle, place));
INSERT INTO stock.bin VALUES ('a', 1, 10), ('a', 2, 10), ('b', 1, 10);

SELECT count(*) FROM gt_define($$
  node Bin from table stock.bin
  node Box { size int }
  edge stored: Box -> one Bin
  edge on_top: Box -> Box
$$, 'depot');

-- The bin ('a', 1) holds too much from the start.
INSERT INTO depot.box VALUES (1, 12), (2, 3);
INSERT INTO depot.stored (id, src, trg_aisle, trg_place) VALUES (3, 1, 'a', 1), (4, 2, 'a', 2);
INSERT INTO depot.on_top VALUES (5, 2, 1);

SELECT count(*) FROM gt_define($$
  enforced edge stored: Box -> [1..1] Bin
  immediate constraint NoCycle { forbid (b:Box)-[:on_top*]->(b) message 'a box is on top of itself' }
  not valid constraint Fits { match (b:Bin) check sum { (x)-[:stored]->(b) return x.size } <= b.room }

  rule MarkFull {
    match (b:Bin) where not b.is_full and sum { (x)-[:stored]->(b) return x.size } >= b.room
    set b.is_full = true
  }
  trigger Upkeep { MarkFull }
$$, 'depot');

-- The constraint that refuses the statements, or NULL. They are undone.
CREATE FUNCTION stock.refusal(statements text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  refused_by text;
BEGIN
  EXECUTE statements;
  PERFORM gt_refresh('depot');
  RAISE SQLSTATE 'UNDO0';
EXCEPTION
  WHEN SQLSTATE 'UNDO0' THEN
    RETURN NULL;
  WHEN check_violation THEN
    GET STACKED DIAGNOSTICS refused_by = CONSTRAINT_NAME;
    RETURN refused_by;
END $$;

-- It commits, and changes the data, so it can be called only once.
CREATE PROCEDURE stock.check_depot() LANGUAGE plpgsql AS $$
BEGIN
  ASSERT stock.refusal('INSERT INTO depot.on_top VALUES (6, 1, 2)') = 'NoCycle', 'a cycle is let through';
  ASSERT stock.refusal('INSERT INTO depot.box VALUES (6, 1)') = 'stored_bounds', 'a box without a bin is let through';
  ASSERT stock.refusal('UPDATE depot.box SET size = 11 WHERE id = 2') = 'Fits', 'a new violation is let through';
  ASSERT stock.refusal('UPDATE depot.box SET size = 13 WHERE id = 1') IS NULL, 'the old violation is not tolerated';
  ASSERT NOT EXISTS (SELECT FROM gt_define(gt_source(graph => 'depot'), 'depot')), 'the same source changes something';
  ASSERT NOT EXISTS (SELECT FROM gt_check('depot')), 'gt_check finds a problem';

  UPDATE depot.box SET size = 10;
  COMMIT;
  ASSERT (SELECT count(*) FROM stock.bin WHERE is_full) = 2, 'the trigger has not run';
  ASSERT stock.refusal('UPDATE depot.box SET size = 12 WHERE id = 1') = 'Fits', 'a mended violation is still tolerated';
END $$;
