# Renaming, suspending and resuming beside writers.

# A closing brace would end the block, so sources write it as \175.
setup
{
  SET client_min_messages = warning;
  CREATE TABLE product (id int PRIMARY KEY, stock int);
  CREATE TABLE sale (id int PRIMARY KEY, product_id int, amount int);
  INSERT INTO product VALUES (1, 0), (2, 5);
  DO $$ BEGIN
    PERFORM gt_define(E'node Product from table product  node Sale from table sale
      edge of: Sale -> one Product from column (product_id)
      pattern Short { match (s:Sale)-[:of]->(p) where s.amount > p.stock return s, p.stock \175
      rule Restock { match (p:Product) where p.stock = 0 set p.stock = 1 \175', 'g');
    PERFORM gt_watch('Short', 'g');
  END $$;
}

teardown { DROP SCHEMA g CASCADE; DROP TABLE product, sale; }

session writer
step w_committed  { BEGIN ISOLATION LEVEL READ COMMITTED; }
step w_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$ BEGIN PERFORM 1; END $$; }
step w_sell       { INSERT INTO sale VALUES (1, 1, 3); }
step w_stock      { INSERT INTO product VALUES (3, 0); }
step w_apply      { SELECT gt_apply('Restock', graph => 'g'); }
step w_match      { SELECT gt_match('Restock', graph => 'g'); }
step w_commit     { COMMIT; }

session migrator
step m_at_commit { DO $$ BEGIN PERFORM gt_watch('Short', 'g', 'commit'); END $$; }
step m_begin     { BEGIN; }
step m_rename    { ALTER TABLE product RENAME stock TO on_hand; }
step m_add       { ALTER TABLE product ADD name text; }
step m_rename_id { ALTER TABLE product RENAME id TO number; ALTER TABLE product RENAME TO item; ALTER TABLE item RENAME TO product; }
step m_suspend   { DO $$ BEGIN PERFORM gt_suspend('g'); END $$; }
step m_retype    { ALTER TABLE product ALTER stock TYPE bigint; }
step m_resume    { DO $$ BEGIN PERFORM gt_resume('g'); END $$; }
step m_commit    { COMMIT; }
step m_rollback  { ROLLBACK; }

session judge
step short { SELECT ARRAY(SELECT m::text FROM g.short m) AS view, ARRAY(SELECT m::text FROM g.short_matches m) AS watch; }

# A rename waits for a writer of another table, who can go on to write the renamed one.
permutation w_committed w_sell m_rename w_stock w_commit short

# Writers, rules and readers wait for a rename, and use the names that then hold.
permutation m_begin m_rename w_sell m_commit short
permutation m_begin m_rename w_sell m_rollback short
permutation w_sell m_begin m_rename w_apply m_commit short
permutation m_begin m_rename w_match m_commit
permutation w_repeatable m_rename w_sell w_apply w_commit short

# A writer who waits for an earlier command of the migration does not hold up a rename.
permutation m_begin m_add w_sell m_rename m_commit short
permutation m_begin m_rename w_sell m_rename_id m_commit short

# The same under the timing commit, where a writer has changes to follow when the names change.
permutation m_at_commit w_committed w_sell m_rename w_commit short
permutation m_at_commit m_begin m_rename w_sell m_commit short
permutation m_at_commit w_repeatable w_sell m_begin m_rename w_commit m_commit short

# Suspending waits for a writer, and a writer for a whole migration.
permutation w_committed w_sell m_suspend w_stock w_commit m_retype m_resume short
permutation m_begin m_suspend w_sell m_retype m_resume m_commit short

# Resuming waits for one who began to write while the graph was suspended.
permutation m_suspend w_committed w_sell m_resume w_commit short
