-- Checks on the graph of shop.sql, which is the current schema. They raise an error or return rows to compare.

CREATE SCHEMA audit;
CREATE EXTENSION amcheck SCHEMA audit;

CREATE FUNCTION audit.relations() RETURNS SETOF pg_class LANGUAGE sql AS $$
  SELECT * FROM pg_class WHERE relnamespace IN (quote_ident(current_schema())::regnamespace, to_regnamespace('crm'))
$$;

-- A line for each table, with a digest of its rows. The row of gt_graph changes with every lock.
CREATE FUNCTION audit.contents() RETURNS SETOF text LANGUAGE plpgsql SET timezone = 'UTC' AS $$
DECLARE
  t record;
BEGIN
  FOR t IN SELECT oid, relname FROM audit.relations() WHERE relkind = 'r' AND relname <> 'gt_graph' ORDER BY relname LOOP
    RETURN QUERY EXECUTE format(
      'SELECT concat_ws('' '', %L, count(*), sum(hashtextextended(whole::text, 0))) FROM %s AS whole',
      t.relname, t.oid::regclass);
  END LOOP;
END $$;

-- A line for each relation, constraint and trigger. Only later versions list NOT NULL as a constraint.
CREATE FUNCTION audit.objects() RETURNS SETOF text LANGUAGE sql AS $$
  SELECT concat_ws(' ', relname, relkind, relreplident, reloptions, obj_description(oid, 'pg_class'))
  FROM audit.relations()
  UNION ALL
  SELECT concat_ws(' ', relname, conname, contype, convalidated)
  FROM audit.relations() r JOIN pg_constraint ON conrelid = r.oid WHERE contype <> 'n'
  UNION ALL
  SELECT concat_ws(' ', relname, tgname, tgtype, tgenabled)
  FROM audit.relations() r JOIN pg_trigger ON tgrelid = r.oid WHERE NOT tgisinternal
  ORDER BY 1
$$;

CREATE PROCEDURE audit.check_pages() LANGUAGE plpgsql AS $$
DECLARE
  r record;
BEGIN
  FOR r IN SELECT oid, relname, relkind FROM audit.relations() LOOP
    IF r.relkind = 'r' THEN
      ASSERT NOT EXISTS (SELECT FROM audit.verify_heapam(r.oid, check_toast => true)), r.relname || ' is corrupt';
    ELSIF r.relkind = 'i' AND pg_is_in_recovery() THEN
      PERFORM audit.bt_index_check(r.oid, heapallindexed => true);
    ELSIF r.relkind = 'i' THEN
      PERFORM audit.bt_index_parent_check(r.oid, heapallindexed => true, rootdescend => true);
    END IF;
  END LOOP;
END $$;

-- From the heaps alone.
CREATE PROCEDURE audit.check_keys() LANGUAGE plpgsql
SET enable_indexscan = off SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
  k record;
  broken bigint;
BEGIN
  FOR k IN
    SELECT conname, contype, conrelid::regclass AS own, confrelid::regclass AS other,
      string_agg(quote_ident(a.attname), ', ' ORDER BY n) AS own_columns,
      string_agg(quote_ident(b.attname), ', ' ORDER BY n) AS other_columns
    FROM audit.relations() r JOIN pg_constraint ON conrelid = r.oid AND contype IN ('f', 'p', 'u')
    CROSS JOIN generate_subscripts(conkey, 1) AS n
    JOIN pg_attribute a ON (a.attrelid, a.attnum) = (conrelid, conkey[n])
    LEFT JOIN pg_attribute b ON (b.attrelid, b.attnum) = (confrelid, confkey[n])
    GROUP BY 1, 2, 3, 4
  LOOP
    EXECUTE format(
      'SELECT count(*) FROM (SELECT %1$s FROM %2$s WHERE (%1$s) IS NOT NULL %3$s) AS broken', k.own_columns, k.own,
      CASE k.contype WHEN 'f' THEN format('EXCEPT SELECT %s FROM %s', k.other_columns, k.other)
        ELSE format('GROUP BY %s HAVING count(*) > 1', k.own_columns) END) INTO broken;
    ASSERT broken = 0, format('%s keys of %s break %s', broken, k.own, k.conname);
  END LOOP;
  ASSERT FOUND, 'there are no keys';
  ASSERT (SELECT count(*) FROM item) = (SELECT count(*) FROM parcel_own), 'an item is half stored';
END $$;

CREATE PROCEDURE audit.check_watches() LANGUAGE plpgsql AS $$
BEGIN
  ASSERT EXISTS (TABLE hold), 'Hold has no match to compare';
  ASSERT ARRAY(SELECT m::text FROM hold m ORDER BY 1) = ARRAY(SELECT m::text FROM hold_matches m ORDER BY 1),
    'the watch of Hold is stale';
  ASSERT ARRAY(SELECT m::text FROM ledger m ORDER BY 1) = ARRAY(SELECT m::text FROM ledger_matches m ORDER BY 1),
    'the watch of Ledger is stale';
END $$;

CREATE PROCEDURE audit.check_whole() LANGUAGE sql AS $$
  CALL audit.check_pages();
  CALL audit.check_keys();
  CALL audit.check_watches();
$$;

-- Plain SQL and rules both write, with new ids, and the watches follow.
CREATE PROCEDURE audit.check_working() LANGUAGE plpgsql AS $$
DECLARE
  highest bigint := (SELECT max(id) FROM (
    SELECT id FROM item UNION ALL SELECT id FROM crate UNION ALL SELECT id FROM holds
    UNION ALL SELECT id FROM document UNION ALL SELECT id FROM placed_by) AS ids);
  new_id bigint;
  report jsonb;
  held jsonb;
BEGIN
  -- First, because a rule would move a sequence that had fallen behind.
  INSERT INTO purchase (total) VALUES (1) RETURNING id INTO new_id;
  ASSERT new_id > highest, format('id %s is given after %s', new_id, highest);
  UPDATE purchase SET total = total + 100 WHERE total = 7;
  CALL audit.check_watches();

  report := gt_run('Day');
  ASSERT report->>'engine' = current_setting('gt.engine'), report;
  ASSERT (SELECT count(*) FROM holds JOIN parcel ON parcel.id = trg WHERE src > new_id AND trg > new_id)
    = (SELECT count(*) FROM article), 'Pack did not pack each article';
  held := gt_apply('Hold');
  ASSERT (SELECT stage FROM ledger_matches WHERE p = (held->>'p')::bigint) = 'HELD', 'Hold held nothing';
  CALL audit.check_watches();
END $$;

-- gt still knows its tables, views and triggers for its own.
CREATE PROCEDURE audit.check_definable() LANGUAGE plpgsql AS $$
DECLARE
  objects text[] := ARRAY(SELECT audit.objects());
BEGIN
  ASSERT NOT EXISTS (SELECT FROM gt_define(gt_source())), 'the same source changes something';
  PERFORM gt_define('node Purchase extends Document { total int, note text not null default ''none'' }');
  ASSERT (SELECT bool_and(note = 'none') FROM purchase), 'the new attribute lacks its default';
  PERFORM gt_drop('Purchase.note', cascade => true);
  ASSERT objects = ARRAY(SELECT audit.objects()), 'a change and its reverse leave other objects';
END $$;
