# A trigger that is defined beside a writer leaves no match of its rules.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  CREATE TABLE job (id int PRIMARY KEY, done boolean, note text);
  CREATE TABLE part (id int PRIMARY KEY, job int REFERENCES job, done boolean);
  INSERT INTO job VALUES (1, false);
  INSERT INTO part VALUES (11, 1, false);
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Job from table public.job
      node Part from table public.part
      edge part_of: Part -> one Job from column (job)
      rule Finish { match (j:Job) where not j.done forbid (j)<-[:part_of]-(p) where not p.done set j.done = true \175
      rule Reopen { match (j:Job)<-[:part_of]-(p) where j.done and not p.done set j.done = false \175', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; DROP TABLE part, job; }

session writer
step w_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step w_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step w_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step w_finish       { UPDATE part SET done = true WHERE id = 11; }
step w_add          { INSERT INTO part VALUES (12, 1, false); }
step w_commit       { COMMIT; }

session owner
step o_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step o_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step o_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step o_finish       { UPDATE part SET done = true WHERE id = 11; }
step o_define       { DO $$ BEGIN PERFORM gt_define(E'trigger Upkeep { Finish | Reopen \175', 'g'); END $$; }
step o_commit       { COMMIT; }

session judge
step jobs { SELECT id, done, note, ARRAY(SELECT done FROM part WHERE job = job.id ORDER BY id) AS parts FROM job ORDER BY id; }

# Defining waits for a writer that is under way, and runs on its change. In an older snapshot it fails
# with 40001, and leaves no trigger.
permutation w_committed w_finish o_committed o_define w_commit o_commit jobs
permutation w_committed w_finish o_repeatable o_define w_commit o_commit jobs
permutation w_committed w_finish o_serializable o_define w_commit o_commit jobs

# A writer waits for a definition that is not yet committed.
permutation o_committed o_define w_committed w_finish o_commit w_commit jobs
permutation o_committed o_define w_repeatable w_finish o_commit w_commit jobs
permutation o_committed o_define w_serializable w_finish o_commit w_commit jobs

# The writer's snapshot is older than the trigger, or than the job that defining it has finished.
permutation w_committed o_define w_finish w_commit jobs
permutation w_repeatable o_define w_finish w_commit jobs
permutation w_serializable o_define w_finish w_commit jobs
permutation o_finish w_committed o_define w_add w_commit jobs
permutation o_finish w_repeatable o_define w_add w_commit jobs
permutation o_finish w_serializable o_define w_add w_commit jobs
