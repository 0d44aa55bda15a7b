-- Every transaction applies Take, Pay and Draw once, by one of several routes.
\set route random(1, 4)
BEGIN ISOLATION LEVEL :level;
SELECT set_config('gt.engine', (ARRAY['sql', 'memory', 'auto'])[:client_id % 3 + 1], true);
\if :route = 1
  SELECT gt_apply('Take'), gt_apply('Pay'), gt_apply('Draw');
\elif :route = 2
  SELECT gt_run('Pay; Draw; Take');
\elif :route = 3
  -- Undone rewrites, and a loop, which takes auto into memory.
  SELECT gt_run('(Take{3}; Pay*; Draw; fail)?; Take; Pay; Draw');
\else
  SAVEPOINT undone;
  SELECT gt_apply('Take');
  ROLLBACK TO undone;
  SELECT gt_apply_all('Draw'), gt_apply('Take'), (SELECT count(*) FROM gt_trace('Pay'));
\endif
-- Lets the others run into this transaction.
\sleep 1 ms
COMMIT;
