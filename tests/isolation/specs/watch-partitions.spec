# Writers of different partitions of an adopted table take turns as those of one table do.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  CREATE TABLE item (id int PRIMARY KEY, v int) PARTITION BY RANGE (id);
  CREATE TABLE low PARTITION OF item FOR VALUES FROM (0) TO (10);
  CREATE TABLE high PARTITION OF item FOR VALUES FROM (10) TO (20);
  INSERT INTO item VALUES (1, 1), (11, 2);
  DO $$ BEGIN
    PERFORM gt_define(E'
      node Item from table public.item
      pattern Twins { match (a:Item), (b:Item) where a.v = b.v and a.id < b.id \175', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; DROP TABLE item; }

session a
step a_begin       { BEGIN; }
step a_insert      { INSERT INTO low VALUES (2, 7); }
step a_insert_twin { INSERT INTO high VALUES (13, 1); }
step a_change_high { UPDATE item SET v = 3 WHERE id = 11; }
step a_commit      { COMMIT; }

session b
step b_committed    { BEGIN ISOLATION LEVEL READ COMMITTED; }
step b_repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_insert       { INSERT INTO item VALUES (12, 7); }
step b_change       { UPDATE item SET v = 7 WHERE id = 11; }
step b_change_high  { UPDATE high SET v = 7; }
step b_commit       { COMMIT; }

session owner
step watch { DO $$ BEGIN PERFORM gt_watch('Twins', 'g'); END $$; }
step twins { SELECT ARRAY(SELECT ARRAY[a, b] FROM g.twins ORDER BY 1) AS view, ARRAY(SELECT ARRAY[a, b] FROM g.twins_matches ORDER BY 1) AS watch; }

# Two inserts that match only together.
permutation watch a_begin b_committed a_insert b_insert a_commit b_commit twins
permutation watch a_begin b_repeatable a_insert b_insert a_commit b_commit twins
permutation watch a_begin b_serializable a_insert b_insert a_commit b_commit twins

# The watch waits for a writer that has locked only a partition.
permutation a_begin a_insert_twin watch a_commit twins

# The second writer waits before it locks its row, so the first can still write that row.
permutation watch a_begin a_insert b_change a_change_high a_commit twins
permutation watch a_begin a_insert b_change_high a_change_high a_commit twins
