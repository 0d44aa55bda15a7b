-- Updates the SQL interface from 0.1.0 to 0.2.0. It changes no graph.
--
-- gt is trusted, so this runs as a superuser, in a schema where an ordinary role may have made objects.
-- Never use OR REPLACE or IF NOT EXISTS, and write pg_catalog before each function and operator in a query.
-- gt is also relocatable, so its own objects are named without a schema.

CREATE FUNCTION gt_define_metamodel(source bytea, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define_metamodel(bytea, text) IS
'Defines or replaces types from the bytes of a file';

CREATE FUNCTION gt_define_rule(source bytea, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define_rule(bytea, text) IS
'Defines or replaces rules, patterns and programs from the bytes of a file';

CREATE FUNCTION gt_rows(graph regclass, pattern text, roles text, arguments record)
RETURNS SETOF record STABLE LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_rows(regclass, text, text, record) IS
'Finds the rows of a recursion or a shortest path, for the views and queries that gt makes';

ALTER FUNCTION gt_watch(text, text) RENAME TO gt_watch_0_1;
COMMENT ON FUNCTION gt_watch_0_1(text, text) IS
'gt_watch, for views that were made under gt 0.1';

CREATE FUNCTION gt_watch(name text, graph text DEFAULT NULL, timing text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_watch(text, text, text) IS
'Keeps the matches of a rule or pattern in a table';

CREATE FUNCTION gt_refresh(graph text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_refresh(text) IS
'Brings all the watches of a graph up to date now';

CREATE FUNCTION gt_watches(graph text DEFAULT NULL)
RETURNS TABLE (name text, relation text, timing text, pending boolean, problem text)
LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_watches(text) IS
'Lists the watches of a graph, and says which lag behind or have stopped';

ALTER FUNCTION gt_define(text, text) RENAME TO gt_define_0_1;
COMMENT ON FUNCTION gt_define_0_1(text, text) IS
'gt_define, for views that were made under gt 0.1';

CREATE FUNCTION gt_define(source text, graph text DEFAULT NULL, prune boolean DEFAULT false, dry_run boolean DEFAULT false)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define(text, text, boolean, boolean) IS
'Defines or replaces types, rules, patterns and programs';

ALTER FUNCTION gt_define(jsonb, text) RENAME TO gt_define_0_1;
COMMENT ON FUNCTION gt_define_0_1(jsonb, text) IS
'gt_define, for views that were made under gt 0.1';

CREATE FUNCTION gt_define(source jsonb, graph text DEFAULT NULL, prune boolean DEFAULT false, dry_run boolean DEFAULT false)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define(jsonb, text, boolean, boolean) IS
'Defines or replaces types, rules, patterns and programs from JSON';

ALTER FUNCTION gt_define(bytea, text) RENAME TO gt_define_0_1;
COMMENT ON FUNCTION gt_define_0_1(bytea, text) IS
'gt_define, for views that were made under gt 0.1';

CREATE FUNCTION gt_define(source bytea, graph text DEFAULT NULL, prune boolean DEFAULT false, dry_run boolean DEFAULT false)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define(bytea, text, boolean, boolean) IS
'Defines or replaces types, rules, patterns and programs from the bytes of a file';

CREATE FUNCTION gt_suspend(graph text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_suspend(text) IS
'Takes the views and triggers of a graph out of the way of a migration';

CREATE FUNCTION gt_resume(graph text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_resume(text) IS
'Checks a suspended graph, and brings its views and watches back';

CREATE FUNCTION gt_check(graph text DEFAULT NULL)
RETURNS TABLE (name text, problem text, cure text) LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_check(text) IS
'Lists all that is broken, stale, suspended or slow for want of an index';

CREATE FUNCTION gt_rename_trigger()
RETURNS event_trigger LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_rename_trigger() IS
'Has definitions follow renamed tables and columns; only gt_follow_renames calls it';

CREATE EVENT TRIGGER gt_follow_renames ON ddl_command_start
WHEN TAG IN (
    'ALTER TABLE', 'ALTER VIEW', 'ALTER MATERIALIZED VIEW', 'ALTER FOREIGN TABLE',
    'ALTER INDEX', 'ALTER TYPE', 'ALTER SCHEMA'
) EXECUTE FUNCTION gt_rename_trigger();
ALTER EVENT TRIGGER gt_follow_renames ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER gt_follow_renames IS
'Has the definitions of graphs follow renamed tables and columns';

CREATE FUNCTION gt_partition_trigger()
RETURNS event_trigger LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_partition_trigger() IS
'Has constraints and triggers follow partitions; only gt''s event triggers call it';

CREATE EVENT TRIGGER gt_before_partitioning ON ddl_command_start
WHEN TAG IN ('ALTER TABLE', 'DROP TABLE', 'DROP SCHEMA')
EXECUTE FUNCTION gt_partition_trigger();
COMMENT ON EVENT TRIGGER gt_before_partitioning IS
'Notes the partitions that are about to go';

CREATE EVENT TRIGGER gt_after_partitioning ON ddl_command_end
WHEN TAG IN (
    'CREATE TABLE', 'CREATE FOREIGN TABLE', 'CREATE SCHEMA', 'ALTER TABLE', 'ALTER FOREIGN TABLE',
    'DROP TABLE', 'DROP SCHEMA'
) EXECUTE FUNCTION gt_partition_trigger();
COMMENT ON EVENT TRIGGER gt_after_partitioning IS
'Has constraints and triggers follow the partitions that come and go';

ALTER FUNCTION gt_import(text, text, text) RENAME TO gt_import_0_1;
COMMENT ON FUNCTION gt_import_0_1(text, text, text) IS
'gt_import, for views that were made under gt 0.1';

CREATE FUNCTION gt_import(data text, format text DEFAULT NULL, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import(text, text, text, jsonb) IS
'Imports a file, and defines its types if the graph has none';

ALTER FUNCTION gt_import(bytea, text, text) RENAME TO gt_import_0_1;
COMMENT ON FUNCTION gt_import_0_1(bytea, text, text) IS
'gt_import, for views that were made under gt 0.1';

CREATE FUNCTION gt_import(data bytea, format text DEFAULT NULL, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import(bytea, text, text, jsonb) IS
'Imports the bytes of a file, and defines its types if the graph has none';

ALTER FUNCTION gt_import(jsonb, text, text) RENAME TO gt_import_0_1;
COMMENT ON FUNCTION gt_import_0_1(jsonb, text, text) IS
'gt_import, for views that were made under gt 0.1';

CREATE FUNCTION gt_import(data jsonb, format text DEFAULT NULL, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import(jsonb, text, text, jsonb) IS
'Imports a JSON graph, and defines its types if the graph has none';

ALTER FUNCTION gt_import_csv(text, text, text) RENAME TO gt_import_csv_0_1;
COMMENT ON FUNCTION gt_import_csv_0_1(text, text, text) IS
'gt_import_csv, for views that were made under gt 0.1';

CREATE FUNCTION gt_import_csv(type text, data text, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import_csv(text, text, text, jsonb) IS
'Imports the elements of one type from CSV';

ALTER FUNCTION gt_import_csv(text, bytea, text) RENAME TO gt_import_csv_0_1;
COMMENT ON FUNCTION gt_import_csv_0_1(text, bytea, text) IS
'gt_import_csv, for views that were made under gt 0.1';

CREATE FUNCTION gt_import_csv(type text, data bytea, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import_csv(text, bytea, text, jsonb) IS
'Imports the elements of one type from the bytes of a CSV file';

ALTER FUNCTION gt_export(text, text) RENAME TO gt_export_0_1;
COMMENT ON FUNCTION gt_export_0_1(text, text) IS
'gt_export, for views that were made under gt 0.1';

CREATE FUNCTION gt_export(format text DEFAULT 'json', graph text DEFAULT NULL, types text[] DEFAULT NULL, package text DEFAULT NULL, root jsonb DEFAULT NULL)
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_export(text, text, text[], text, jsonb) IS
'Writes a graph as a file or a picture';

CREATE FUNCTION gt_import_files(names text[], files bytea[], graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import_files(text[], bytea[], text, jsonb) IS
'Imports several files that refer to each other';

CREATE FUNCTION gt_export_csv(type text, graph text DEFAULT NULL)
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_export_csv(text, text) IS
'Writes the elements of one type as CSV';

-- Each function that has gained arguments gets exactly the grants of the one that it replaces.
DO $$
DECLARE
  pair pg_catalog.record;
  item pg_catalog.record;
BEGIN
  FOR pair IN
    SELECT later.oid::pg_catalog.regprocedure AS function, later.proacl AS present, earlier.proacl AS wanted, later.proowner AS owner
    FROM pg_catalog.pg_extension e
    JOIN pg_catalog.pg_depend d ON d.refobjid OPERATOR(pg_catalog.=) e.oid AND d.deptype OPERATOR(pg_catalog.=) 'e'
      AND d.classid OPERATOR(pg_catalog.=) 'pg_catalog.pg_proc'::pg_catalog.regclass::pg_catalog.oid
    JOIN pg_catalog.pg_proc later ON later.oid OPERATOR(pg_catalog.=) d.objid
    JOIN pg_catalog.pg_proc earlier ON earlier.pronamespace OPERATOR(pg_catalog.=) later.pronamespace
      AND earlier.proname OPERATOR(pg_catalog.=) pg_catalog.concat(later.proname, '_0_1')
      AND earlier.proargtypes[0] OPERATOR(pg_catalog.=) later.proargtypes[0]
      AND earlier.proargtypes[1] OPERATOR(pg_catalog.=) later.proargtypes[1]
    JOIN pg_catalog.pg_depend member ON member.refobjid OPERATOR(pg_catalog.=) e.oid
      AND member.classid OPERATOR(pg_catalog.=) d.classid AND member.objid OPERATOR(pg_catalog.=) earlier.oid
      AND member.deptype OPERATOR(pg_catalog.=) 'e'
    WHERE e.extname OPERATOR(pg_catalog.=) 'gt' AND (earlier.proacl IS NOT NULL OR later.proacl IS NOT NULL)
  LOOP
    FOR item IN
      SELECT 1 AS step, 'REVOKE ALL ON FUNCTION %s FROM %s' AS command, grantee
      FROM pg_catalog.aclexplode(coalesce(pair.present, pg_catalog.acldefault('f', pair.owner)))
      UNION ALL
      SELECT 2, CASE WHEN is_grantable THEN 'GRANT ALL ON FUNCTION %s TO %s WITH GRANT OPTION'
        ELSE 'GRANT ALL ON FUNCTION %s TO %s' END, grantee
      FROM pg_catalog.aclexplode(coalesce(pair.wanted, pg_catalog.acldefault('f', pair.owner)))
      ORDER BY step
    LOOP
      EXECUTE pg_catalog.format(item.command, pair.function, CASE WHEN item.grantee OPERATOR(pg_catalog.=) 0::pg_catalog.oid
        THEN 'PUBLIC' ELSE pg_catalog.format('%I', pg_catalog.pg_get_userbyid(item.grantee)) END);
    END LOOP;

    -- PostgreSQL has recorded those grants as the extension's own, which pg_dump would leave out.
    DELETE FROM pg_catalog.pg_init_privs
    WHERE classoid OPERATOR(pg_catalog.=) 'pg_catalog.pg_proc'::pg_catalog.regclass::pg_catalog.oid
      AND objoid OPERATOR(pg_catalog.=) pair.function::pg_catalog.oid;
    DELETE FROM pg_catalog.pg_shdepend
    WHERE classid OPERATOR(pg_catalog.=) 'pg_catalog.pg_proc'::pg_catalog.regclass::pg_catalog.oid
      AND objid OPERATOR(pg_catalog.=) pair.function::pg_catalog.oid AND deptype OPERATOR(pg_catalog.=) 'i'
      AND dbid OPERATOR(pg_catalog.=) (
        SELECT oid FROM pg_catalog.pg_database WHERE datname OPERATOR(pg_catalog.=) pg_catalog.current_database());
  END LOOP;
END $$;
