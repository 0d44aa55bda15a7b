# A redefinition and a run take turns, so a run uses the old rule or the new one throughout.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Counter { n int \175
      rule Tick { match (c:Counter) set c.n = c.n + 1 \175', 'g');
    INSERT INTO g.counter VALUES (1, 0);
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session runner
step r_sql        { BEGIN; SET LOCAL gt.engine = sql; }
step r_memory     { BEGIN; SET LOCAL gt.engine = memory; }
step r_auto       { BEGIN; SET LOCAL gt.engine = auto; }
step r_repeatable { SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; }
step r_run        { SELECT gt_run('Tick; Tick', graph => 'g') -> 'steps' AS steps; }
step r_commit     { COMMIT; }

session definer
step d_begin    { BEGIN; }
step d_define   { SELECT gt_define(E'node Counter { n int, step int default 10 \175 rule Tick { match (c:Counter) set c.n = c.n + c.step \175', 'g'); }
step d_commit   { COMMIT; }
step d_rollback { ROLLBACK; }
step d_read     { SELECT n FROM g.counter; }

# The run comes first, and its transaction keeps the old rule: 4.
permutation r_sql r_run d_define r_run r_commit d_read
permutation r_memory r_run d_define r_run r_commit d_read

# The redefinition comes first: 2 by the old rule, and then 20 by the new one.
permutation r_auto r_run r_commit d_begin d_define r_auto r_run d_commit r_commit d_read
permutation r_memory r_run r_commit d_begin d_define r_memory r_run d_commit r_commit d_read

permutation d_begin d_define r_memory r_run d_rollback r_commit d_read
permutation d_begin d_define r_auto r_repeatable r_run d_commit r_commit d_read
