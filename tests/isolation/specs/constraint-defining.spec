# A constraint that is defined beside a writer misses none of its changes.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  CREATE TABLE item (id int PRIMARY KEY, v int);
  INSERT INTO item VALUES (1, 7);
  DO $$ BEGIN PERFORM gt_define('node Item from table public.item', 'g'); END $$;
  CREATE PROCEDURE g.define(kind text) LANGUAGE plpgsql AS $$ BEGIN
    PERFORM gt_define(kind || E' NoTwins { forbid (a:Item), (b:Item) where a.v = b.v and a.id < b.id \175', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; DROP TABLE item; }

session writer
step w_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step w_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step w_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step w_twin         { INSERT INTO item VALUES (2, 7); }
step w_other        { INSERT INTO item VALUES (3, 8); }
step w_touch        { UPDATE item SET v = 0 WHERE id = 2; UPDATE item SET v = 7 WHERE id = 2; }
step w_follow       { UPDATE item SET v = 6 WHERE id = 2; }
step w_commit       { COMMIT; }
step w_rollback     { ROLLBACK; }

session owner
step o_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step o_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step o_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step o_define       { CALL g.define('constraint'); }
step o_immediate    { CALL g.define('immediate constraint'); }
step o_tolerate     { CALL g.define('not valid constraint'); }
step o_drop         { DO $$ BEGIN PERFORM gt_drop('NoTwins', graph => 'g'); END $$; }
step o_other        { INSERT INTO item VALUES (4, 8); }
step o_mend         { UPDATE item SET v = 6 WHERE id = 1; }
step o_commit       { COMMIT; }
step o_rollback     { ROLLBACK; }

session judge
step twin      { INSERT INTO item VALUES (2, 7); }
step touch     { UPDATE item SET v = 0 WHERE id = 2; UPDATE item SET v = 7 WHERE id = 2; }
step items     { SELECT ARRAY(SELECT ARRAY[id, v] FROM item ORDER BY id) AS items, to_regclass('g.notwins') IS NOT NULL AS defined; }
step tolerated { SELECT count(*) FROM g.gt_tolerated_notwins; }

# Defining waits for a writer that is under way, and sees its violation whatever its own snapshot is.
permutation w_committed w_twin o_committed o_define w_commit o_commit items
permutation w_committed w_twin o_repeatable o_define w_commit o_commit items
permutation w_committed w_twin o_serializable o_define w_commit o_commit items
permutation w_committed w_twin o_repeatable o_immediate w_commit o_commit items
permutation w_committed w_twin o_define w_rollback items

# The writer breaks the constraint only while the definition is waiting.
permutation w_committed w_other o_define w_twin w_commit items

# With `not valid`, that violation is tolerated.
permutation w_committed w_twin o_committed o_tolerate w_commit o_commit touch items tolerated
permutation w_committed w_twin o_repeatable o_tolerate w_commit o_commit touch items tolerated
permutation w_committed w_twin o_serializable o_tolerate w_commit o_commit touch items tolerated

# A writer waits for a definition that is not yet committed.
permutation o_committed o_define w_committed w_twin o_commit w_commit items
permutation o_committed o_define w_repeatable w_twin o_commit w_commit items
permutation o_committed o_define w_serializable w_twin o_commit w_commit items
permutation o_committed o_immediate w_committed w_twin o_commit w_commit items
permutation o_committed o_define w_twin o_rollback items

# The writer's snapshot is older than the constraint.
permutation w_committed o_define w_twin w_commit items
permutation w_repeatable o_define w_twin w_commit items
permutation w_serializable o_define w_twin w_commit items
permutation w_committed o_immediate w_twin w_commit items
permutation w_repeatable o_immediate w_twin w_commit items
permutation w_serializable o_immediate w_twin w_commit items

# It is older than the other half of the violation too.
permutation w_committed o_other o_define w_other w_commit items
permutation w_repeatable o_other o_define w_other w_commit items
permutation w_serializable o_other o_define w_other w_commit items
permutation w_committed o_other o_immediate w_other w_commit items
permutation w_repeatable o_other o_immediate w_other w_commit items
permutation w_serializable o_other o_immediate w_other w_commit items

# Such a writer commits if it breaks nothing, also beside a violation whose tolerance it cannot see.
permutation w_committed o_define w_other w_commit items
permutation w_repeatable o_define w_other w_commit items
permutation twin w_committed o_tolerate w_touch w_commit items tolerated
permutation twin w_repeatable o_tolerate w_touch w_commit items tolerated

# Its snapshot still has a tolerated violation that another has mended, and that it makes again.
permutation twin o_tolerate w_committed o_mend w_follow w_commit items tolerated
permutation twin o_tolerate w_repeatable o_mend w_follow w_commit items tolerated
permutation twin o_tolerate w_serializable o_mend w_follow w_commit items tolerated

# Its snapshot still has a constraint that has been dropped.
permutation o_define w_committed o_drop w_twin w_commit items
permutation o_define w_repeatable o_drop w_twin w_commit items
