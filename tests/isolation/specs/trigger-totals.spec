# A trigger adds each new entry to its account's total, beside a plain UPDATE of that total. No
# update is lost. The rule's precondition does not read the total, so the UPDATE takes no turn.
#
# Where only one of two writers is SERIALIZABLE, that is on purpose: between two, PostgreSQL's own check
# may come first, depending on the plans.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  CREATE TABLE account (id int PRIMARY KEY, total int);
  CREATE TABLE entry (id int PRIMARY KEY, account int REFERENCES account, amount int, posted boolean DEFAULT false);
  INSERT INTO account VALUES (1, 0);
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Account from table public.account
      node Entry from table public.entry
      edge booked_to: Entry -> one Account from column (account)
      rule Post {
        match (x:Entry)-[:booked_to]->(a) where not x.posted
        set a.total = a.total + x.amount, x.posted = true \175
      trigger Posting { Post \175', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; DROP TABLE entry, account; }

session a
step a_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step a_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step a_enter_10     { INSERT INTO entry VALUES (1, 1, 10); }
step a_refresh      { DO $$ BEGIN PERFORM gt_refresh('g'); END $$; }
step a_commit       { COMMIT; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$ BEGIN PERFORM 1; END $$; }
step b_add_1        { UPDATE account SET total = total + 1; }
step b_enter_100    { INSERT INTO entry VALUES (2, 1, 100); }
step b_commit       { COMMIT; }
step b_rollback     { ROLLBACK; }

session judge
step total { SELECT total, ARRAY(SELECT amount FROM entry WHERE posted ORDER BY id) AS posted FROM account; }

# The UPDATE has committed since the snapshot of the trigger's transaction.
permutation a_committed a_enter_10 b_add_1 a_commit total
permutation a_repeatable a_enter_10 b_add_1 a_commit total
permutation a_serializable a_enter_10 b_add_1 a_commit total

# The UPDATE is under way when the trigger runs.
permutation a_committed b_committed a_enter_10 b_add_1 a_commit b_commit total
permutation a_repeatable b_repeatable a_enter_10 b_add_1 a_commit b_commit total
permutation a_serializable b_committed a_enter_10 b_add_1 a_commit b_commit total
permutation a_committed b_committed a_enter_10 b_add_1 a_commit b_rollback total
permutation a_repeatable b_repeatable a_enter_10 b_add_1 a_commit b_rollback total

# The trigger comes first. Above READ COMMITTED the UPDATE then fails, as after any other.
permutation a_committed b_committed a_enter_10 a_refresh b_add_1 a_commit b_commit total
permutation a_repeatable b_repeatable a_enter_10 a_refresh b_add_1 a_commit b_commit total
permutation a_committed b_serializable a_enter_10 a_refresh b_add_1 a_commit b_commit total

# Two triggers add to the same total. Each writer holds a key share of the account's row.
permutation a_committed b_committed a_enter_10 b_enter_100 a_commit b_commit total
permutation a_repeatable b_repeatable a_enter_10 b_enter_100 a_commit b_commit total
permutation a_committed b_serializable a_enter_10 b_enter_100 a_commit b_commit total

# The holder of the account has an entry too, and posts it while the other trigger waits.
permutation a_committed b_committed a_enter_10 b_add_1 b_enter_100 a_commit b_commit total
permutation a_repeatable b_repeatable a_enter_10 b_add_1 b_enter_100 a_commit b_commit total
permutation a_serializable b_committed a_enter_10 b_add_1 b_enter_100 a_commit b_commit total
