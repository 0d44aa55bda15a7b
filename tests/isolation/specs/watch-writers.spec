# Two writers whose changes make or unmake a match only together. The second waits for the first,
# and then sees its change or fails with 40001.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Host { v int \175
      edge link: Host -> Host
      pattern Twins { match (a:Host), (b:Host) where a.v = b.v and a.id < b.id \175
      rule Unlinked { match (h:Host {v: 1\175) forbid (h)-[:link]->() set h.v = 0 \175', 'g');
    INSERT INTO g.host VALUES (1, 1), (2, 2);
    INSERT INTO g.link VALUES (11, 1, 2), (12, 1, 2);
    PERFORM gt_watch('Twins', 'g'), gt_watch('Unlinked', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session a
step a_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_twin         { INSERT INTO g.host VALUES (3, 7); }
step a_unlink       { DELETE FROM g.link WHERE id = 11; }
step a_unlink_all   { DELETE FROM g.link; }
step a_change_both  { UPDATE g.host SET v = 7; }
step a_commit       { COMMIT; }
step a_rollback     { ROLLBACK; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step b_twin         { INSERT INTO g.host VALUES (4, 7); }
step b_unlink       { DELETE FROM g.link WHERE id = 12; }
step b_link         { INSERT INTO g.link VALUES (13, 1, 2); }
step b_change       { UPDATE g.host SET v = 8 WHERE id = 2; }
step b_apply        { SELECT gt_apply('Unlinked', graph => 'g'); }
step b_memory       { SET LOCAL gt.engine = memory; }
step b_commit       { COMMIT; }

session judge
step twins    { SELECT ARRAY(SELECT ARRAY[a, b] FROM g.twins ORDER BY 1) AS view, ARRAY(SELECT ARRAY[a, b] FROM g.twins_matches ORDER BY 1) AS watch; }
step unlinked { SELECT ARRAY(TABLE g.unlinked) AS view, ARRAY(TABLE g.unlinked_matches) AS watch; }

# Two inserts that match only together.
permutation a_committed b_committed a_twin b_twin a_commit b_commit twins
permutation a_repeatable b_repeatable a_twin b_twin a_commit b_commit twins b_twin twins
permutation a_serializable b_serializable a_twin b_twin a_commit b_commit twins b_twin twins

# The first has committed before the second writes, but after its snapshot.
permutation b_repeatable a_twin b_twin b_commit twins
permutation b_serializable a_twin b_twin b_commit twins

# The first rolls back, so the second goes on.
permutation a_repeatable b_repeatable a_twin b_twin a_rollback b_commit twins

# Each deletes one of the two edges that a NAC forbids.
permutation a_committed b_committed a_unlink b_unlink a_commit b_commit unlinked
permutation a_repeatable b_repeatable a_unlink b_unlink a_commit b_commit unlinked
permutation a_serializable b_serializable a_unlink b_unlink a_commit b_commit unlinked

# One deletes the forbidden edges while the other adds one.
permutation a_committed b_committed a_unlink_all b_link a_commit b_commit unlinked
permutation a_repeatable b_repeatable a_unlink_all b_link a_commit b_commit unlinked
permutation a_serializable b_serializable a_unlink_all b_link a_commit b_commit unlinked

# The second waits before it locks its row, so the first can still write that row.
permutation a_committed b_committed a_twin b_change a_change_both a_commit b_commit twins

# A rule waits too, and then finds the match that the writer has made.
permutation a_committed b_committed a_unlink_all b_apply a_commit b_commit unlinked
permutation a_committed b_committed b_memory a_unlink_all b_apply a_commit b_commit unlinked
