# One transaction locks rows, and the other takes the graph's lock. No seat is taken twice.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Seat
      node Guest
      edge sits: Guest -> Seat
      rule Sit {
        match (s:Seat) forbid (:Guest)-[:sits]->(s) order by id(s) create (:Guest)-[:sits]->(s)
      \175
      rule SitAlone { match (s:Seat) forbid (:Guest) create (:Guest)-[:sits]->(s) \175', 'g');
    INSERT INTO g.seat VALUES (101), (102);
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session a
step a_graph    { BEGIN; SET LOCAL gt.locking = graph; }
step a_match    { BEGIN; SET LOCAL gt.locking = match; }
step a_skip     { BEGIN; SET LOCAL gt.locking = skip_locked; }
step a_sit      { SELECT gt_apply('Sit', graph => 'g') -> 's' AS seat; }
step a_commit   { COMMIT; }
step a_list     { SELECT array_agg(trg ORDER BY trg) AS taken FROM g.sits; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_match        { SET LOCAL gt.locking = match; }
step b_skip         { SET LOCAL gt.locking = skip_locked; }
step b_memory       { SET LOCAL gt.engine = memory; }
step b_sit          { SELECT gt_apply('Sit', graph => 'g') -> 's' AS seat; }
step b_sit_alone    { SELECT gt_apply('SitAlone', graph => 'g') -> 's' AS seat; }
step b_run          { SELECT gt_run('Sit*', graph => 'g') -> 'steps' AS steps; }
step b_all          { SELECT gt_apply_all('Sit', graph => 'g') AS seated; }
step b_commit       { COMMIT; }

session c
step c_sit_alone { SET gt.locking = match; SELECT gt_apply('SitAlone', graph => 'g') -> 's' AS seat; }

# The graph's lock waits for those who share it. Above READ COMMITTED its snapshot is then stale.
permutation a_match a_sit b_committed b_sit a_commit b_commit a_list
permutation a_skip a_sit b_repeatable b_sit a_commit b_commit a_list
permutation a_match a_sit b_serializable b_memory b_sit a_commit b_commit a_list

# Programs and gt_apply_all take it in any mode.
permutation a_skip a_sit b_committed b_skip b_memory b_run a_commit b_commit a_list
permutation a_match a_sit b_repeatable b_match b_run a_commit b_commit a_list
permutation a_match a_sit b_serializable b_match b_all a_commit b_commit a_list

# So does a rule that looks at the whole graph. Two of those do not deadlock.
permutation a_match a_sit b_committed b_skip b_sit_alone c_sit_alone(b_commit) a_commit b_commit a_list
permutation a_skip a_sit b_repeatable b_match b_sit_alone a_commit b_commit a_list

# Those who lock rows wait for the graph's lock.
permutation a_graph a_sit b_committed b_skip b_sit a_commit b_commit a_list
permutation a_graph a_sit b_repeatable b_match b_sit a_commit b_commit a_list
permutation a_graph a_sit b_serializable b_skip b_sit a_commit b_commit a_list
