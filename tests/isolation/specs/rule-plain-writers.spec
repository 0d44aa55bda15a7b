# Plain DML beside a run: what waits for what, and what the run then sees.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Seat
      node Guest
      edge sits: Guest -> Seat
      rule Sit { match (s:Seat) forbid (:Guest)-[:sits]->(s) create (:Guest)-[:sits]->(s) \175', 'g');
    INSERT INTO g.seat VALUES (101);
    INSERT INTO g.guest VALUES (102);
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session rules
step r_sql          { BEGIN; SET LOCAL gt.engine = sql; }
step r_memory       { BEGIN; SET LOCAL gt.engine = memory; }
step r_auto         { BEGIN; SET LOCAL gt.engine = auto; }
step r_serializable { SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; }
step r_run          { SELECT run -> 'steps' AS steps, run ->> 'engine' AS engine FROM gt_run('Sit*', graph => 'g') AS run; }
step r_commit       { COMMIT; }

session plain
step p_begin        { BEGIN; }
step p_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step p_sit          { INSERT INTO g.sits (src, trg) SELECT 102, 101 WHERE NOT EXISTS (TABLE g.sits); }
step p_remove       { DELETE FROM g.seat; }
step p_commit       { COMMIT; }
step p_count        { SELECT (SELECT count(*) FROM g.seat) AS seats, (SELECT count(*) FROM g.sits) AS seated; }

# A plain writer waits for a memory run's commit, and then sees its result.
permutation r_memory r_run p_sit r_commit p_count
permutation r_auto r_run p_sit r_commit p_count

# No engine lets the end of a new edge be deleted from under it.
permutation r_sql r_run p_remove r_commit p_count
permutation r_memory r_run p_remove r_commit p_count

# A forced memory run waits for a plain writer, and then sees its result.
permutation p_begin p_sit r_memory r_run p_commit r_commit p_count
permutation p_begin p_remove r_memory r_run p_commit r_commit p_count

# In SQL, where auto then stays, a NAC is as a NOT EXISTS: it does not see an uncommitted row.
permutation p_begin p_sit r_auto r_run p_commit r_commit p_count

# SERIALIZABLE on both sides closes that gap.
permutation p_serializable p_sit r_auto r_serializable r_run p_commit r_commit p_count
