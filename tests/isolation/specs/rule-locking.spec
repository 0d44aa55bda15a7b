# Two transactions race for seats, in each locking mode at each level. No seat is taken twice.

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
      \175', 'g');
    INSERT INTO g.seat VALUES (101), (102);
  END $$;
}

teardown { DROP SCHEMA g CASCADE; }

session a
step a_match    { BEGIN; SET LOCAL gt.locking = match; }
step a_skip     { BEGIN; SET LOCAL gt.locking = skip_locked; }
step a_sit      { SELECT gt_apply('Sit', graph => 'g') -> 's' AS seat; }
step a_commit   { COMMIT; }
step a_rollback { ROLLBACK; }
step a_list     { SELECT array_agg(trg ORDER BY trg) AS taken FROM g.sits; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO 'BEGIN PERFORM 1; END'; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO 'BEGIN PERFORM 1; END'; }
step b_match        { SET LOCAL gt.locking = match; }
step b_skip         { SET LOCAL gt.locking = skip_locked; SET LOCAL gt.engine = memory; }
step b_sit          { SELECT gt_apply('Sit', graph => 'g') -> 's' AS seat; }
step b_sit_102      { SELECT gt_apply('Sit', E'{"s": 102\175', 'g') -> 's' AS seat; }
step b_commit       { COMMIT; }

# match waits for the seat. It then takes the next, or must retry, though the seat's row is unchanged.
permutation a_match a_sit b_committed b_match b_sit a_commit b_commit a_list
permutation a_skip a_sit b_repeatable b_match b_sit a_commit b_commit a_list
permutation a_match a_sit b_serializable b_match b_sit a_commit b_commit a_list

# After a rollback it takes that seat.
permutation a_match a_sit b_committed b_match b_sit a_rollback b_commit a_list
permutation a_match a_sit b_repeatable b_match b_sit a_rollback b_commit a_list
permutation a_skip a_sit b_serializable b_match b_sit a_rollback b_commit a_list

# On another seat it does not wait, and a commit since its snapshot does no harm.
permutation a_match a_sit b_committed b_match b_sit_102 b_commit a_commit a_list
permutation a_match a_sit b_repeatable a_commit b_match b_sit_102 b_commit a_list
permutation a_match a_sit b_serializable a_commit b_match b_sit_102 b_commit a_list

# skip_locked takes the next seat at once.
permutation a_skip a_sit b_committed b_skip b_sit b_commit a_commit a_list
permutation a_match a_sit b_repeatable b_skip b_sit b_commit a_commit a_list
permutation a_skip a_sit b_serializable b_skip b_sit b_commit a_commit a_list

# A seat that was taken since its snapshot is not held any more, so it must retry.
permutation a_skip a_sit b_repeatable a_commit b_skip b_sit b_commit a_list
permutation a_skip a_sit b_serializable a_commit b_skip b_sit b_commit a_list
