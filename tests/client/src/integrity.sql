-- Raises an error if a B-tree lacks a row of its table, or a row breaks a validated foreign key.
-- A superuser runs it, inside a transaction or outside. It undoes its own settings and objects.
DO $$
DECLARE
  amcheck text;
  index regclass;
  key record;
  offender text;
BEGIN
  SET LOCAL search_path = pg_catalog, pg_temp;
  SET LOCAL jit = off;
  -- On a node of Citus, the shards are checked as the tables that they are.
  SET LOCAL citus.override_table_visibility = off;
  SET LOCAL citus.enable_ddl_propagation = off;
  -- A deferred key need not hold until now.
  SET CONSTRAINTS ALL IMMEDIATE;

  IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'amcheck') THEN
    -- Keeps a test's event triggers quiet.
    SET LOCAL session_replication_role = replica;
    CREATE EXTENSION amcheck SCHEMA pg_catalog;
  END IF;
  amcheck := (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'amcheck');

  -- Objects that initdb made have OIDs below 16384.
  FOR index IN
    SELECT indexrelid FROM pg_index JOIN pg_class ON oid = indexrelid
    WHERE indexrelid >= 16384 AND indisvalid AND relkind = 'i' AND NOT pg_is_other_temp_schema(relnamespace)
      AND relam = (SELECT oid FROM pg_am WHERE amname = 'btree')
  LOOP
    CONTINUE WHEN pg_relation_size((SELECT indrelid FROM pg_index WHERE indexrelid = index)) = 0;
    EXECUTE format('SELECT %s.bt_index_check($1, heapallindexed => true)', amcheck) USING index;
  END LOOP;

  -- A key on a partitioned table has a copy for each partition, at both ends. The original covers them all.
  FOR key IN
    SELECT conname, conrelid::regclass AS referring, format(
      'SELECT ROW(%s)::text FROM %s %s f WHERE (%s) AND NOT EXISTS (SELECT FROM %s %s p WHERE %s) LIMIT 1',
      columns, CASE f.relkind WHEN 'r' THEN 'ONLY' END, conrelid::regclass,
      CASE confmatchtype WHEN 'f' THEN any_given ELSE all_given END,
      CASE p.relkind WHEN 'r' THEN 'ONLY' END, confrelid::regclass, equal) AS query
    FROM pg_constraint k JOIN pg_class f ON f.oid = conrelid JOIN pg_class p ON p.oid = confrelid,
    LATERAL (
      SELECT string_agg(format('f.%I', fa.attname), ', ') AS columns,
        string_agg(format('f.%I IS NOT NULL', fa.attname), ' OR ') AS any_given,
        string_agg(format('f.%I IS NOT NULL', fa.attname), ' AND ') AS all_given,
        string_agg(format('p.%I OPERATOR(%s.%s) f.%I %s', pa.attname, oprnamespace::regnamespace, oprname,
          fa.attname, 'COLLATE ' || nullif(pa.attcollation, 0)::regcollation), ' AND ') AS equal
      FROM unnest(conkey, confkey, conpfeqop) AS pair (referring, referred, operator)
      JOIN pg_attribute fa ON (fa.attrelid, fa.attnum) = (conrelid, pair.referring)
      JOIN pg_attribute pa ON (pa.attrelid, pa.attnum) = (confrelid, pair.referred)
      JOIN pg_operator o ON o.oid = pair.operator
    ) AS parts
    WHERE contype = 'f' AND convalidated AND conparentid = 0 AND NOT pg_is_other_temp_schema(connamespace)
      AND (f.relkind = 'p' OR pg_relation_size(conrelid) > 0)
      AND obj_description(k.oid, 'pg_constraint') IS DISTINCT FROM 'broken on purpose'
  LOOP
    BEGIN
      -- One pass over each heap, whatever the statistics say.
      SET LOCAL enable_nestloop = off;
      SET LOCAL enable_indexscan = off;
      SET LOCAL enable_bitmapscan = off;
      EXECUTE key.query INTO offender;
      IF offender IS NOT NULL THEN
        RAISE foreign_key_violation USING MESSAGE =
          format('%s in %s breaks foreign key %I', offender, key.referring, key.conname);
      END IF;
      -- Gives up the locks, of which a graph with thousands of tables would take too many.
      RAISE SQLSTATE 'UNDO0';
    EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    END;
  END LOOP;

  RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
END $$;
