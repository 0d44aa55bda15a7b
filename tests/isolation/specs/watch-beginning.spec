# A watch that begins beside a writer misses none of its changes.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  CREATE TABLE item (id int PRIMARY KEY, v int);
  INSERT INTO item VALUES (1, 7);
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Item from table public.item
      pattern Twins { match (a:Item), (b:Item) where a.v = b.v and a.id < b.id \175', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; DROP TABLE item; }

session writer
step w_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; DO $$ BEGIN PERFORM 1; END $$; }
step w_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step w_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step w_insert       { INSERT INTO item VALUES (2, 7); }
step w_insert_more  { INSERT INTO item VALUES (3, 7); }
step w_rewrite      { DO $$ BEGIN PERFORM gt_execute('match (i:Item) set i.v = 8', graph => 'g'); END $$; }
step w_commit       { COMMIT; }
step w_rollback     { ROLLBACK; }

session owner
step o_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step o_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step o_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step o_watch        { DO $$ BEGIN PERFORM gt_watch('Twins', 'g'); END $$; }
step o_insert       { INSERT INTO item VALUES (4, 7); }
step o_commit       { COMMIT; }

session judge
step twins { SELECT ARRAY(SELECT ARRAY[a, b] FROM g.twins ORDER BY 1) AS view, ARRAY(SELECT ARRAY[a, b] FROM g.twins_matches ORDER BY 1) AS watch; }

# The watch waits for a write that is under way, and holds it whatever its own snapshot is.
permutation w_committed w_insert o_committed o_watch w_insert_more w_commit o_commit twins
permutation w_committed w_insert o_repeatable o_watch w_commit o_commit twins
permutation w_serializable w_insert o_serializable o_watch w_commit o_commit twins
permutation w_committed w_insert o_watch w_rollback twins

# A write that the owner's snapshot does not see still joins the owner's later one.
permutation o_repeatable w_insert o_watch o_insert o_commit twins

# The writer's snapshot is older than the watch.
permutation w_committed o_watch w_insert w_commit twins
permutation w_repeatable o_watch w_insert w_commit twins
permutation w_serializable o_watch w_insert w_commit twins

# A writer waits for a watch that has begun and is not yet committed.
permutation o_committed o_watch w_insert o_commit twins
permutation o_committed o_watch w_repeatable w_insert o_commit w_commit twins

# The writer goes on to a rule, which takes the graph's lock. Nobody deadlocks.
permutation w_committed w_insert o_watch w_rewrite w_commit twins
