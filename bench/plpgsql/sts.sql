-- The program Sts of examples/mutex, by hand, on that example's tables. It starts from a ring of two
-- and returns its steps. Each step is one statement, which checks a rule's pattern and rewrites it.
--
-- Rows that a transaction deletes stay in its tables and indexes, so a search for just any token
-- would pass over all earlier ones. Each rule therefore starts at the edge that the last one made,
-- and a rule that finds no match there is an error.
CREATE FUNCTION sts_by_hand(n int) RETURNS bigint LANGUAGE plpgsql
-- The statements are planned once, while the tables are still nearly empty.
SET plan_cache_mode = force_generic_plan
SET enable_seqscan = off
SET enable_bitmapscan = off
SET jit = off
AS $$
DECLARE
  steps bigint := 0;
  edge bigint;
  candidate record;
BEGIN
  SELECT id INTO STRICT edge FROM next LIMIT 1;
  FOR i IN 3..n LOOP
    -- NewR
    WITH old AS (DELETE FROM next WHERE id = edge AND src <> trg RETURNING src, trg),
         joiner AS (INSERT INTO process SELECT FROM old RETURNING id),
         inward AS (INSERT INTO next (src, trg) SELECT old.src, joiner.id FROM old, joiner)
    INSERT INTO next (src, trg) SELECT joiner.id, old.trg FROM old, joiner
    RETURNING id INTO STRICT edge;
    steps := steps + 1;
  END LOOP;

  -- MountR
  WITH mounted AS (INSERT INTO resource DEFAULT VALUES RETURNING id)
  INSERT INTO token (src, trg) SELECT mounted.id, process.id FROM mounted, process LIMIT 1
  RETURNING id INTO STRICT edge;
  steps := steps + 1;

  -- RequestR makes no new match of its own, so one pass over the pairs exhausts it.
  FOR candidate IN SELECT process.id AS p, resource.id AS r FROM process, resource LOOP
    INSERT INTO request (src, trg)
    SELECT candidate.p, candidate.r
    WHERE NOT EXISTS (SELECT FROM held_by WHERE src = candidate.r AND trg = candidate.p)
      AND NOT EXISTS (SELECT FROM request WHERE src = candidate.p);
    steps := steps + FOUND::int;
  END LOOP;

  FOR i IN 1..n LOOP
    -- TakeR
    WITH offer AS (DELETE FROM token WHERE id = edge RETURNING src, trg),
         wish AS (
           DELETE FROM request
           WHERE src = (SELECT trg FROM offer) AND trg = (SELECT src FROM offer) RETURNING src, trg)
    INSERT INTO held_by (src, trg) SELECT trg, src FROM wish
    RETURNING id INTO STRICT edge;

    -- ReleaseR
    WITH held AS (
      DELETE FROM held_by
      WHERE id = edge AND NOT EXISTS (SELECT FROM request WHERE request.src = held_by.trg OFFSET 0)
      RETURNING src, trg)
    INSERT INTO release (src, trg) SELECT src, trg FROM held
    RETURNING id INTO STRICT edge;

    -- GiveR
    WITH released AS (DELETE FROM release WHERE id = edge RETURNING src, trg)
    INSERT INTO token (src, trg)
    SELECT released.src, successor.trg
    FROM released,
         LATERAL (SELECT trg FROM next WHERE src = released.trg AND trg <> src LIMIT 1) successor
    RETURNING id INTO STRICT edge;
    steps := steps + 3;
  END LOOP;
  RETURN steps;
END $$;
