-- What 0.2 adds, on the graph "school" as 0.1.0 made it.

SET client_min_messages = error;
SET search_path = school, hr, public;

GRANT SELECT ON boss, boss_matches TO clerk;
CREATE INDEX mine ON boss_matches (name);

DO $$
DECLARE
  rows text := ARRAY(SELECT (xmin, ctid, name) FROM boss_matches);
BEGIN
  ASSERT ARRAY(SELECT DISTINCT (timing, pending, problem)::text FROM gt_watches()) = '{"(statement,f,)"}',
    'a watch of 0.1.0 has another timing, or a problem';
  ALTER TABLE hr.staff RENAME name TO called;
  ALTER TABLE hr.staff RENAME TO crew;
  ASSERT rows = ARRAY(SELECT (xmin, ctid, name) FROM boss_matches)::text, 'a rename rebuilt the watch';
  ASSERT (SELECT format FROM gt_graph) = 1, 'a rename changed the format';
END $$;

UPDATE hr.crew SET called = 'Ida' WHERE no = 1;
DO $$ BEGIN ASSERT ARRAY(TABLE boss_matches) = '{Ida}', 'the watch did not follow the rename'; END $$;

SELECT gt_suspend();
ALTER TABLE hr.crew ALTER called TYPE varchar(30);
SELECT gt_resume();
SELECT gt_watch(name, timing => 'commit') FROM gt_watches();
UPDATE hr.crew SET called = 'Una' WHERE no = 1;

DO $$ BEGIN
  ASSERT ARRAY(TABLE boss_matches) = '{Una}', 'the watch did not follow at commit';
  ASSERT to_regclass('mine') IS NOT NULL, 'the index on the watch is lost';
  ASSERT has_table_privilege('clerk', 'boss', 'SELECT') AND has_table_privilege('clerk', 'boss_matches', 'SELECT'),
    'a grant is lost';
  ASSERT NOT EXISTS (SELECT FROM gt_check() WHERE cure NOT LIKE 'CREATE INDEX%'), 'the graph has a problem';
  ASSERT NOT EXISTS (SELECT FROM gt_define(gt_source(), prune => true, dry_run => true)), 'the source is not the whole';
END $$;
