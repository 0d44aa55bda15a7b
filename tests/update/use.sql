-- Uses the graphs of graphs.sql as their owner and as the clerk, on the engine that gt.engine names.

-- gt tells of a watch's table that it makes anew, and warns that a copy shares adopted tables.
SET client_min_messages = error;

SET ROLE clerk;
SET search_path = shop, public;
DO $$
DECLARE
  held bigint := (SELECT count(*) FROM app.held);
BEGIN
  ASSERT gt_apply('Hold') IS NOT NULL, 'the clerk held nothing';
  ASSERT (SELECT count(*) FROM hold_matches) = held - 1, 'the watch did not follow the clerk';
  BEGIN
    PERFORM gt_apply_all('Charge');
    RAISE 'the clerk wrote a table without a grant';
  EXCEPTION WHEN insufficient_privilege THEN NULL;
  END;
END $$;

SET ROLE keeper;
CALL audit.check_working();

SET search_path = school, hr, public;
CREATE PROCEDURE pg_temp.check_watches() LANGUAGE plpgsql AS $$
DECLARE
  watch text;
  is_current boolean;
BEGIN
  FOREACH watch IN ARRAY '{enrol, acquainted, attendance, boss}'::text[] LOOP
    EXECUTE format('SELECT ARRAY(SELECT m::text FROM %I m ORDER BY 1) = ARRAY(SELECT m::text FROM %I m ORDER BY 1)',
      watch, watch || '_matches') INTO is_current;
    ASSERT is_current, format('the watch of %s is stale', watch);
  END LOOP;
END $$;

DO $$
DECLARE
  report jsonb := gt_run('Term; Unfollow');
BEGIN
  ASSERT report -> 'applied'
    = '{"Enrol": 1, "Advance": 1, "Append": 3, "Unite": 1, "Graduate": 1, "Spend": 1, "Unfollow": 1}', report;
  ASSERT report ->> 'engine' = current_setting('gt.engine'), report;
  ASSERT (SELECT budget FROM hr.project WHERE site = 'north') = 2, 'Spend did not write the adopted table';
  CALL pg_temp.check_watches();

  INSERT INTO student (name) VALUES ('Cy');
  UPDATE hr.staff SET name = 'Ida' WHERE no = 1;
  ASSERT ARRAY(TABLE boss_matches) = '{Ida}', 'the watch did not follow the adopted table';
  CALL pg_temp.check_watches();
END $$;

-- Redefining.
DO $$ BEGIN
  PERFORM gt_define('node Professor extends Person, Member { room text default ''A1'' }
    pattern Boss { match (e:Employee)-[:reports_to]->(b) return b.name as name, e.name as report }');
  ASSERT (SELECT bool_and(room = 'A1' AND since = 2020) FROM professor), 'the professors lack their new attributes';
  ASSERT ARRAY(SELECT report FROM boss_matches) = '{Jon}', 'the watch did not follow its new pattern';
  CALL pg_temp.check_watches();
END $$;
SET search_path = shop, public;
CALL audit.check_definable();
CALL audit.check_watches();

-- Copying.
SELECT gt_copy_graph('shop', 'shop_copy'), gt_copy_graph('school', 'school_copy');
DO $$
DECLARE
  parcels bigint := (SELECT count(*) FROM shop.parcel);
BEGIN
  ASSERT ARRAY(SELECT gt_elements('school_copy') ORDER BY 1) = ARRAY(SELECT gt_elements('school') ORDER BY 1),
    'the copy has other elements';
  ASSERT gt_apply_all('Pack', graph => 'shop_copy') = 300, 'the copy did not pack each article';
  ASSERT (SELECT count(*) FROM shop_copy.parcel) = parcels + 300, 'the copy lacks parcels';
  ASSERT (SELECT count(*) FROM shop.parcel) = parcels, 'the copy wrote the original';
END $$;
