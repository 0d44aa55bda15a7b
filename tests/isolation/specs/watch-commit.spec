# Writers under watches with the timing `commit`. They do not wait for each other, and each commit
# leaves the tables equal to the views.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Host { v int \175
      edge link: Host -> Host
      pattern Twins { match (a:Host), (b:Host) where a.v = b.v and a.id < b.id \175
      pattern Unlinked { match (h:Host {v: 1\175) forbid (h)-[:link]->() \175', 'g');
    INSERT INTO g.host VALUES (1, 1), (2, 2);
    INSERT INTO g.link VALUES (11, 1, 2), (12, 1, 2);
    PERFORM gt_watch('Twins', 'g', 'commit'), gt_watch('Unlinked', 'g', 'commit');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session a
step a_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_twin         { INSERT INTO g.host VALUES (3, 7); }
step a_unlink       { DELETE FROM g.link WHERE id = 11; }
step a_change       { UPDATE g.host SET v = 8 WHERE id = 2; }
step a_refresh      { DO $$ BEGIN PERFORM gt_refresh('g'); END $$; }
step a_commit       { COMMIT; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step b_twin         { INSERT INTO g.host VALUES (4, 7); }
step b_unlink       { DELETE FROM g.link WHERE id = 12; }
step b_lock         { DO $$ BEGIN PERFORM FROM g.host WHERE id = 2 FOR UPDATE; END $$; }
step b_part         { UPDATE g.host SET v = 9 WHERE id = 2; }
step b_refresh      { DO $$ BEGIN PERFORM gt_refresh('g'); END $$; }
step b_commit       { COMMIT; }

session judge
step rebuild  { DO $$ BEGIN PERFORM gt_watch('Twins', 'g'); END $$; }
step twin     { INSERT INTO g.host VALUES (5, 2); }
step twins    { SELECT ARRAY(SELECT ARRAY[a, b] FROM g.twins ORDER BY 1) AS view, ARRAY(SELECT ARRAY[a, b] FROM g.twins_matches ORDER BY 1) AS watch; }
step unlinked { SELECT ARRAY(TABLE g.unlinked) AS view, ARRAY(TABLE g.unlinked_matches) AS watch; }

# Two inserts that match only together.
permutation a_committed b_committed a_twin b_twin a_commit b_commit twins
permutation a_repeatable b_repeatable a_twin b_twin a_commit b_commit twins
permutation a_serializable b_serializable a_twin b_twin a_commit b_commit twins

# Each deletes one of the two edges that a NAC forbids.
permutation a_committed b_committed a_unlink b_unlink a_commit b_commit unlinked
permutation a_repeatable b_repeatable a_unlink b_unlink a_commit b_commit unlinked
permutation a_serializable b_serializable a_unlink b_unlink a_commit b_commit unlinked

# One waits for the other's row, which would deadlock if either held a lock of gt's.
permutation a_committed b_committed b_lock a_twin a_change b_twin b_commit a_commit twins

# A writer ends a match that its snapshot does not see, also after the watch was rebuilt.
permutation b_committed twin b_part b_commit twins
permutation b_repeatable twin b_part b_commit twins
permutation b_serializable twin b_part b_commit twins
permutation b_committed twin rebuild b_part b_commit twins
permutation b_repeatable twin rebuild b_part b_commit twins
permutation b_serializable twin rebuild b_part b_commit twins

# Rebuilding waits for the writers.
permutation a_committed a_twin b_twin rebuild a_commit twins

# gt_refresh keeps the turn, so another commit waits, and then sees its changes.
permutation a_committed b_committed a_twin a_refresh b_twin b_commit a_commit twins
permutation a_repeatable b_repeatable a_twin a_refresh b_twin b_commit a_commit twins
permutation a_serializable b_serializable a_twin a_refresh b_twin b_commit a_commit twins

# In an older snapshot it fails, where the caller would see a table that differs from its view.
permutation b_committed b_twin a_twin b_refresh b_commit twins
permutation b_repeatable b_twin a_twin b_refresh b_commit twins
permutation b_serializable b_twin a_twin b_refresh b_commit twins
