# Redefining or ending a watch beside writers.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  DO $$ BEGIN
    PERFORM gt_define(E'node Item { v int \175  pattern Chosen { match (i:Item) where i.v < 5 \175', 'g');
    INSERT INTO g.item VALUES (1, 1), (2, 9);
    PERFORM gt_watch('Chosen', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session writer
step w_committed  { BEGIN ISOLATION LEVEL READ COMMITTED; }
step w_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step w_insert     { INSERT INTO g.item VALUES (3, 1), (4, 9); }
step w_commit     { COMMIT; }

session owner
step o_committed  { BEGIN ISOLATION LEVEL READ COMMITTED; }
step o_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step o_redefine   { DO $$ BEGIN PERFORM gt_define(E'pattern Chosen { match (i:Item) where i.v > 5 \175', 'g'); END $$; }
step o_unwatch    { DO $$ BEGIN PERFORM gt_unwatch('Chosen', 'g'); END $$; }
step o_commit     { COMMIT; }
step o_rollback   { ROLLBACK; }
step o_done       { RESET ROLE; }

session latecomer
step l_insert { INSERT INTO g.item VALUES (5, 9); }

session judge
step chosen { SELECT ARRAY(TABLE g.chosen ORDER BY 1) AS view, ARRAY(TABLE g.chosen_matches ORDER BY 1) AS watch; }
step ended  { SELECT to_regclass('g.chosen_matches') IS NULL AS ended, count(*) AS items FROM g.item; }

# A redefinition waits for the writer, and takes in its rows or fails.
permutation w_committed w_insert o_redefine w_commit chosen
permutation o_repeatable w_committed w_insert o_redefine w_commit o_commit chosen

# A writer waits for a redefinition, and follows the definition that then holds.
permutation o_committed o_redefine w_insert o_commit chosen
permutation o_committed o_redefine w_insert o_rollback chosen
permutation w_repeatable o_redefine w_insert w_commit chosen

# The same for the end of the watch, which leaves nothing for an old snapshot to conflict with.
permutation w_committed w_insert o_unwatch w_commit ended
permutation o_committed o_unwatch w_insert o_commit ended
permutation o_committed o_unwatch w_insert o_rollback chosen
permutation w_repeatable o_unwatch w_insert w_commit ended

# A second writer has queued behind the owner. Nobody deadlocks. The owner may wait twice, so a
# further step of its own lets it finish.
permutation w_committed w_insert o_redefine l_insert(o_redefine) w_commit o_done chosen
permutation w_committed w_insert o_unwatch l_insert(o_unwatch) w_commit o_done ended
