# Readers never wait, and find the table equal to the view in their own snapshot.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Item { v int \175
      node Other
      rule Raise { match (i:Item) where i.v < 5 set i.v = 5 \175
      pattern Pair { match (i:Item), (o:Other) \175', 'g');
    INSERT INTO g.item VALUES (1, 1), (2, 9);
    PERFORM gt_watch('Raise', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session writer
step w_begin       { BEGIN; }
step w_update      { UPDATE g.item SET v = 10 - v; }
step w_run         { SET LOCAL gt.engine = memory; DO $$ BEGIN PERFORM gt_run('Raise*', graph => 'g'); END $$; }
step w_watch_again { DO $$ BEGIN PERFORM gt_watch('Raise', 'g'), gt_watch('Pair', 'g'); END $$; }
step w_commit      { COMMIT; }

session reader
step r_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step r_read       { SELECT ARRAY(TABLE g.raise) AS view, ARRAY(TABLE g.raise_matches) AS watch, (SELECT count(*) FROM gt_match('Raise', graph => 'g')) AS matches, (SELECT count(*) FROM g.other) AS others; }
step r_commit     { COMMIT; }

permutation w_begin w_update r_read w_commit r_read
permutation w_begin w_run r_read w_commit r_read
permutation w_begin w_watch_again r_read w_commit r_read

# Nor does a writer wait for a reader, whose snapshot stays as it was.
permutation r_repeatable r_read w_update w_watch_again r_read r_commit r_read
