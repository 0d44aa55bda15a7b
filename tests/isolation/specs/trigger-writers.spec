# Writers under a trigger that keeps a job done exactly when all its parts are.
#
# Where only one of two writers is SERIALIZABLE, that is on purpose: between two, PostgreSQL's own check
# may come first, depending on the plans.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  CREATE TABLE job (id int PRIMARY KEY, done boolean, note text);
  CREATE TABLE part (id int PRIMARY KEY, job int REFERENCES job, done boolean);
  INSERT INTO job VALUES (1, false), (2, false);
  INSERT INTO part VALUES (11, 1, false), (12, 1, false), (21, 2, false);
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Job from table public.job
      node Part from table public.part
      edge part_of: Part -> one Job from column (job)
      rule Finish { match (j:Job) where not j.done forbid (j)<-[:part_of]-(p) where not p.done set j.done = true \175
      rule Reopen { match (j:Job)<-[:part_of]-(p) where j.done and not p.done set j.done = false \175
      trigger Upkeep { Finish | Reopen \175', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; DROP TABLE part, job; }

session a
step a_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step a_finish       { UPDATE part SET done = true WHERE id = 11; }
step a_refresh      { DO $$ BEGIN PERFORM gt_refresh('g'); END $$; }
step a_commit       { COMMIT; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step b_finish       { UPDATE part SET done = true WHERE id = 12; }
step b_add          { INSERT INTO part VALUES (13, 1, false); }
step b_note         { UPDATE job SET note = 'b' WHERE id = 1; }
step b_share        { DO $$ BEGIN PERFORM FROM job WHERE id = 1 FOR SHARE; END $$; }
step b_lock_table   { LOCK job IN SHARE MODE; }
step b_rule         { DO $$ BEGIN PERFORM gt_run('skip', graph => 'g'); END $$; }
step b_commit       { COMMIT; }
step b_rollback     { ROLLBACK; }

session judge
step finish_other { UPDATE part SET done = true WHERE id = 21; }
step jobs         { SELECT id, done, note, ARRAY(SELECT done FROM part WHERE job = job.id ORDER BY id) AS parts FROM job ORDER BY id; }

# Each finishes one of the last two parts, so the later commit finishes the job.
permutation a_committed b_committed a_finish b_finish a_commit jobs b_commit jobs
permutation a_repeatable b_repeatable a_finish b_finish a_commit jobs b_commit jobs
permutation a_serializable b_serializable a_finish b_finish a_commit jobs b_commit jobs
permutation a_committed b_serializable a_finish b_finish a_commit b_commit jobs

# The same, where the later commit has waited for the turn.
permutation a_committed b_committed a_finish b_finish a_refresh b_commit a_commit jobs
permutation a_repeatable b_repeatable a_finish b_finish a_refresh b_commit a_commit jobs

# One finishes the last part while the other adds a part. The new part's foreign key holds up nobody.
permutation b_finish a_committed b_committed a_finish b_add a_commit jobs b_commit jobs
permutation b_finish a_repeatable b_repeatable a_finish b_add a_commit jobs b_commit jobs
permutation b_finish a_committed b_serializable a_finish b_add a_commit jobs b_commit jobs
permutation b_finish a_committed b_committed a_finish b_add b_commit a_commit jobs
permutation b_finish a_repeatable b_repeatable a_finish b_add b_commit a_commit jobs
permutation b_finish a_serializable b_committed a_finish b_add b_commit a_commit jobs

# The trigger needs a row that another transaction holds. It gives up the turn while it waits, so a
# third writer commits, and so does the holder.
permutation b_finish a_committed b_committed b_note a_finish a_commit finish_other b_commit jobs
permutation b_finish a_repeatable b_repeatable b_note a_finish a_commit finish_other b_commit jobs
permutation b_finish a_committed b_committed b_note a_finish a_commit b_rollback jobs

# The holder needs the turn too, and has ended the match by the time that the trigger starts again.
permutation b_finish a_committed b_committed b_note b_add a_finish a_commit b_commit jobs
permutation b_finish a_repeatable b_repeatable b_note b_add a_finish a_commit b_commit jobs
permutation b_finish a_serializable b_committed b_note b_add a_finish a_commit b_commit jobs
permutation b_finish a_committed b_committed b_share a_finish a_commit b_add b_commit jobs
permutation b_finish a_committed b_committed b_lock_table a_finish a_commit b_add b_commit jobs

# A trigger does not wait for the graph's lock.
permutation b_finish a_committed b_committed b_rule a_finish a_commit jobs b_commit
permutation b_finish a_repeatable b_repeatable b_rule a_finish a_commit jobs b_commit
