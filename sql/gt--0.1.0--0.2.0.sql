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
