-- The SQL interface.
--
-- Functions that read only definitions are STABLE, as pg_get_viewdef is. Those that read elements,
-- but for gt_rows, are volatile, since a rule or an adopted type's condition may call any function.
-- All are PARALLEL UNSAFE, the default: they take snapshots, change settings and open
-- subtransactions. None is STRICT, since a NULL graph stands for the current one.

-- Define

CREATE FUNCTION gt_define(source text, graph text DEFAULT NULL, prune boolean DEFAULT false, dry_run boolean DEFAULT false)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define(text, text, boolean, boolean) IS
'Defines or replaces types, rules, patterns and programs';

CREATE FUNCTION gt_define(source jsonb, graph text DEFAULT NULL, prune boolean DEFAULT false, dry_run boolean DEFAULT false)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define(jsonb, text, boolean, boolean) IS
'Defines or replaces types, rules, patterns and programs from JSON';

CREATE FUNCTION gt_define(source bytea, graph text DEFAULT NULL, prune boolean DEFAULT false, dry_run boolean DEFAULT false)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define(bytea, text, boolean, boolean) IS
'Defines or replaces types, rules, patterns and programs from the bytes of a file';

CREATE FUNCTION gt_define_metamodel(source text, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define_metamodel(text, text) IS
'Defines or replaces types';

CREATE FUNCTION gt_define_metamodel(source jsonb, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define_metamodel(jsonb, text) IS
'Defines or replaces types from JSON';

CREATE FUNCTION gt_define_metamodel(source bytea, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define_metamodel(bytea, text) IS
'Defines or replaces types from the bytes of a file';

CREATE FUNCTION gt_define_rule(source text, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define_rule(text, text) IS
'Defines or replaces rules, patterns and programs';

CREATE FUNCTION gt_define_rule(source jsonb, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define_rule(jsonb, text) IS
'Defines or replaces rules, patterns and programs from JSON';

CREATE FUNCTION gt_define_rule(source bytea, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_define_rule(bytea, text) IS
'Defines or replaces rules, patterns and programs from the bytes of a file';

CREATE FUNCTION gt_drop(name text, cascade boolean DEFAULT false, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_drop(text, boolean, text) IS
'Drops a definition, or an attribute given as Type.attr';

CREATE FUNCTION gt_source(name text DEFAULT NULL, graph text DEFAULT NULL)
RETURNS text STABLE LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_source(text, text) IS
'The source of one definition, or of all';

CREATE FUNCTION gt_definitions(graph text DEFAULT NULL)
RETURNS TABLE (kind text, name text, relation text, source text) STABLE LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_definitions(text) IS
'Lists the definitions of a graph';

CREATE FUNCTION gt_example(name text, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_example(text, text) IS
'Loads a shipped example with its start graph';

CREATE FUNCTION gt_adopt(schema text, graph text DEFAULT NULL)
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_adopt(text, text) IS
'Defines types over the tables of a schema, and returns their source';

-- Migrate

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

-- The pool of graphs

CREATE FUNCTION gt_copy_graph(source text, target text, with_data boolean DEFAULT true)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_copy_graph(text, text, boolean) IS
'Copies a graph into another schema';

CREATE FUNCTION gt_clear(graph text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_clear(text) IS
'Deletes the elements of a graph and keeps its definitions';

CREATE FUNCTION gt_drop_graph(graph text)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_drop_graph(text) IS
'Drops all that gt made for a graph';

CREATE VIEW gt_graphs WITH (security_invoker) AS
SELECT n.nspname::text AS graph, pg_catalog.pg_get_userbyid(c.relowner)::text AS owner
FROM pg_catalog.pg_class c
JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
WHERE c.relname = 'gt_graph' AND c.relkind = 'r';
GRANT SELECT ON gt_graphs TO PUBLIC;
COMMENT ON VIEW gt_graphs IS 'The graphs in this database';

-- Match

CREATE FUNCTION gt_match(rule text, args jsonb DEFAULT '{}', graph text DEFAULT NULL)
RETURNS SETOF jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_match(text, jsonb, text) IS
'The matches of a rule or pattern';

CREATE FUNCTION gt_query(body text, args jsonb DEFAULT '{}', graph text DEFAULT NULL)
RETURNS SETOF jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_query(text, jsonb, text) IS
'The matches of an unnamed pattern';

-- Rewrite

-- It is STABLE, so that it sees what the query that calls it sees.
CREATE FUNCTION gt_rows(graph regclass, pattern text, roles text, arguments record)
RETURNS SETOF record STABLE LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_rows(regclass, text, text, record) IS
'Finds the rows of a recursion or a shortest path, for the views and queries that gt makes';

CREATE FUNCTION gt_apply(rule text, args jsonb DEFAULT '{}', graph text DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_apply(text, jsonb, text) IS
'Rewrites one match of a rule and returns it, or NULL';

CREATE FUNCTION gt_apply_all(rule text, args jsonb DEFAULT '{}', graph text DEFAULT NULL)
RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_apply_all(text, jsonb, text) IS
'Rewrites all matches of a rule at once';

CREATE FUNCTION gt_execute(body text, args jsonb DEFAULT '{}', graph text DEFAULT NULL)
RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_execute(text, jsonb, text) IS
'Rewrites all matches of an unnamed rule at once';

CREATE FUNCTION gt_run(program text, args jsonb DEFAULT '{}', graph text DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_run(text, jsonb, text) IS
'Runs a program';

CREATE FUNCTION gt_trace(program text, args jsonb DEFAULT '{}', graph text DEFAULT NULL)
RETURNS TABLE (step bigint, rule text, match jsonb, created jsonb, deleted jsonb, changed jsonb)
LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_trace(text, jsonb, text) IS
'Runs a program and lists what each step did';

-- Understand

CREATE FUNCTION gt_explain(rule text, args jsonb DEFAULT '{}', graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_explain(text, jsonb, text) IS
'The search plan, SQL and query plan of a rule or pattern';

CREATE FUNCTION gt_why_not(rule text, args jsonb DEFAULT '{}', graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_why_not(text, jsonb, text) IS
'Says what keeps a rule or pattern from matching';

CREATE FUNCTION gt_validate(graph text DEFAULT NULL)
RETURNS TABLE (type text, id jsonb, problem text) LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_validate(text) IS
'Lists what breaks the metamodel and no constraint can hold';

CREATE FUNCTION gt_elements(graph text DEFAULT NULL)
RETURNS TABLE (
    kind text, type text, id jsonb, container_type text, container jsonb,
    src_type text, src jsonb, trg_type text, trg jsonb, attrs jsonb
) LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_elements(text) IS
'Lists every element of a graph in one generic shape';

CREATE FUNCTION gt_stats(graph text DEFAULT NULL)
RETURNS TABLE (kind text, type text, source_type text, target_type text, count bigint)
LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_stats(text) IS
'Counts the elements of each type';

CREATE FUNCTION gt_draw(name text DEFAULT NULL, format text DEFAULT 'svg', graph text DEFAULT NULL)
RETURNS text STABLE LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_draw(text, text, text) IS
'Draws a rule or pattern, or the metamodel';

CREATE FUNCTION gt_sql(name text DEFAULT NULL, dialect text DEFAULT 'postgresql', graph text DEFAULT NULL)
RETURNS text STABLE LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_sql(text, text, text) IS
'The match query of a rule or pattern, or the DDL of the tables, in a dialect';

-- Data

CREATE FUNCTION gt_import(data text, format text DEFAULT NULL, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import(text, text, text, jsonb) IS
'Imports a file, and defines its types if the graph has none';

CREATE FUNCTION gt_import(data bytea, format text DEFAULT NULL, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import(bytea, text, text, jsonb) IS
'Imports the bytes of a file, and defines its types if the graph has none';

CREATE FUNCTION gt_import(data jsonb, format text DEFAULT NULL, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import(jsonb, text, text, jsonb) IS
'Imports a JSON graph, and defines its types if the graph has none';

CREATE FUNCTION gt_import_csv(type text, data text, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import_csv(text, text, text, jsonb) IS
'Imports the elements of one type from CSV';

CREATE FUNCTION gt_import_csv(type text, data bytea, graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import_csv(text, bytea, text, jsonb) IS
'Imports the elements of one type from the bytes of a CSV file';

CREATE FUNCTION gt_import_files(names text[], files bytea[], graph text DEFAULT NULL, options jsonb DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_import_files(text[], bytea[], text, jsonb) IS
'Imports several files that refer to each other';

CREATE FUNCTION gt_export(format text DEFAULT 'json', graph text DEFAULT NULL, types text[] DEFAULT NULL, package text DEFAULT NULL, root jsonb DEFAULT NULL)
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_export(text, text, text[], text, jsonb) IS
'Writes a graph as a file or a picture';

CREATE FUNCTION gt_export_csv(type text, graph text DEFAULT NULL)
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_export_csv(text, text) IS
'Writes the elements of one type as CSV';

-- Watch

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

CREATE FUNCTION gt_unwatch(name text, graph text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_unwatch(text, text) IS
'Ends a watch, and drops its table';

CREATE FUNCTION gt_watch_trigger()
RETURNS trigger LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION gt_watch_trigger() IS
'Keeps watches current; only gt_watch makes triggers that call it';

-- The functions of 0.1 that have since gained arguments. An update renames them, because a user's
-- view may call them. A dump of such a view needs them here too.

CREATE FUNCTION gt_define_0_1(source text, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME', 'gt_define';
COMMENT ON FUNCTION gt_define_0_1(text, text) IS
'gt_define, for views that were made under gt 0.1';

CREATE FUNCTION gt_define_0_1(source jsonb, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME', 'gt_define';
COMMENT ON FUNCTION gt_define_0_1(jsonb, text) IS
'gt_define, for views that were made under gt 0.1';

CREATE FUNCTION gt_define_0_1(source bytea, graph text DEFAULT NULL)
RETURNS SETOF text LANGUAGE c AS 'MODULE_PATHNAME', 'gt_define';
COMMENT ON FUNCTION gt_define_0_1(bytea, text) IS
'gt_define, for views that were made under gt 0.1';

CREATE FUNCTION gt_watch_0_1(name text, graph text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'gt_watch';
COMMENT ON FUNCTION gt_watch_0_1(text, text) IS
'gt_watch, for views that were made under gt 0.1';

CREATE FUNCTION gt_import_0_1(data text, format text DEFAULT NULL, graph text DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME', 'gt_import';
COMMENT ON FUNCTION gt_import_0_1(text, text, text) IS
'gt_import, for views that were made under gt 0.1';

CREATE FUNCTION gt_import_0_1(data bytea, format text DEFAULT NULL, graph text DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME', 'gt_import';
COMMENT ON FUNCTION gt_import_0_1(bytea, text, text) IS
'gt_import, for views that were made under gt 0.1';

CREATE FUNCTION gt_import_0_1(data jsonb, format text DEFAULT NULL, graph text DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME', 'gt_import';
COMMENT ON FUNCTION gt_import_0_1(jsonb, text, text) IS
'gt_import, for views that were made under gt 0.1';

CREATE FUNCTION gt_import_csv_0_1(type text, data text, graph text DEFAULT NULL)
RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME', 'gt_import_csv';
COMMENT ON FUNCTION gt_import_csv_0_1(text, text, text) IS
'gt_import_csv, for views that were made under gt 0.1';

CREATE FUNCTION gt_import_csv_0_1(type text, data bytea, graph text DEFAULT NULL)
RETURNS bigint LANGUAGE c AS 'MODULE_PATHNAME', 'gt_import_csv';
COMMENT ON FUNCTION gt_import_csv_0_1(text, bytea, text) IS
'gt_import_csv, for views that were made under gt 0.1';

CREATE FUNCTION gt_export_0_1(format text DEFAULT 'json', graph text DEFAULT NULL)
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME', 'gt_export';
COMMENT ON FUNCTION gt_export_0_1(text, text) IS
'gt_export, for views that were made under gt 0.1';
