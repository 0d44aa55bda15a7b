# Two transactions race for one bill and one seat. Each is rewritten once, on any mix of engines.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Bill
      node Receipt
      node Seat
      node Guest
      edge sits: Guest -> Seat
      rule Pay { match (b:Bill) delete b create (:Receipt) \175
      rule Sit { match (s:Seat) forbid (:Guest)-[:sits]->(s) create (:Guest)-[:sits]->(s) \175', 'g');
    INSERT INTO g.bill DEFAULT VALUES;
    INSERT INTO g.seat DEFAULT VALUES;
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session a
step a_sql      { BEGIN; SET LOCAL gt.engine = sql; }
step a_memory   { BEGIN; SET LOCAL gt.engine = memory; }
step a_auto     { BEGIN; SET LOCAL gt.engine = auto; }
step a_run      { SELECT gt_run('Pay*; Sit*', graph => 'g') -> 'steps' AS steps; }
step a_commit   { COMMIT; }
step a_rollback { ROLLBACK; }
step a_count    { SELECT (SELECT count(*) FROM g.receipt) AS receipts, (SELECT count(*) FROM g.sits) AS seated; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_sql          { SET LOCAL gt.engine = sql; }
step b_memory       { SET LOCAL gt.engine = memory; }
step b_auto         { SET LOCAL gt.engine = auto; }
step b_apply        { SELECT gt_apply_all('Sit', graph => 'g') AS seated, gt_apply_all('Pay', graph => 'g') AS paid; }
step b_commit       { COMMIT; }

# Under READ COMMITTED the second waits, and then finds nothing left to do.
permutation a_memory a_run b_committed b_sql b_apply a_commit b_commit a_count
permutation a_auto a_run b_committed b_memory b_apply a_commit b_commit a_count
permutation a_sql a_run b_committed b_auto b_apply a_commit b_commit a_count

# At the other levels its snapshot is stale, and it must retry.
permutation a_sql a_run b_repeatable b_memory b_apply a_commit b_commit a_count
permutation a_memory a_run b_repeatable b_auto b_apply a_commit b_commit a_count
permutation a_auto a_run b_serializable b_sql b_apply a_commit b_commit a_count
permutation a_memory a_run b_serializable b_memory b_apply a_commit b_commit a_count

# After a rollback it does the work, at every level.
permutation a_auto a_run b_committed b_memory b_apply a_rollback b_commit a_count
permutation a_memory a_run b_repeatable b_sql b_apply a_rollback b_commit a_count
permutation a_sql a_run b_serializable b_auto b_apply a_rollback b_commit a_count
