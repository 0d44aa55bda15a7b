-- A user's view over each function of 0.1.0, in the schema :calls.
-- Views made under 0.1.0 keep an update from dropping a function, and must be in a dump that restores.
-- Views made afterwards show that no released call has become ambiguous.
-- Read in the order of their names, they make a graph, use it and drop it.

CREATE SCHEMA :calls;
SET search_path = :calls, public;

CREATE VIEW v01 AS SELECT gt_define('node A { n int }', 'scratch');
CREATE VIEW v02 AS SELECT gt_define('node B { n int }'::bytea, 'scratch');
CREATE VIEW v03 AS SELECT gt_define('{"nodes": [{"name": "C"}]}'::jsonb, 'scratch');
CREATE VIEW v04 AS SELECT gt_define_metamodel('edge e: A -> B', 'scratch');
CREATE VIEW v05 AS SELECT gt_define_metamodel('{"nodes": [{"name": "D"}]}'::jsonb, 'scratch');
CREATE VIEW v06 AS SELECT gt_define_rule('rule Link { match (a:A) forbid (a)-[:e]->(:B) create (a)-[:e]->(:B) }', 'scratch');
CREATE VIEW v07 AS SELECT gt_define_rule('{"name": "Add", "lhs": {}, "rhs": {"nodes": {"a": "A"}}}'::jsonb, 'scratch');
CREATE VIEW v08 AS SELECT gt_drop('D', false, 'scratch');
CREATE VIEW v09 AS SELECT gt_watch('Link', 'scratch')::text;

CREATE VIEW v10 AS SELECT gt_import_csv('A', E'n\n1\n2\n', 'scratch');
CREATE VIEW v11 AS SELECT gt_import_csv('A', E'n\n3\n'::bytea, 'scratch');
CREATE VIEW v12 AS SELECT gt_import(gt_export('json', 'scratch'), 'json', 'from_text');
CREATE VIEW v13 AS SELECT gt_import(convert_to(gt_export('graphml', 'scratch'), 'UTF8'), NULL, 'from_bytes');
CREATE VIEW v14 AS SELECT gt_import(gt_export(graph => 'scratch')::jsonb, graph => 'from_json');

CREATE VIEW v15 AS SELECT gt_match('Link', '{}', 'scratch');
CREATE VIEW v16 AS SELECT gt_query('match (a:A) where a.n > least_n', '{"least_n": 1}', 'scratch');
CREATE VIEW v17 AS SELECT gt_apply('Link', '{}', 'scratch');
CREATE VIEW v18 AS SELECT gt_apply_all('Link', '{}', 'scratch');
CREATE VIEW v19 AS SELECT gt_why_not('Link', '{}', 'scratch');
CREATE VIEW v20 AS SELECT gt_execute('match (b:B) set b.n = 7', '{}', 'scratch');
CREATE VIEW v21 AS SELECT gt_run('Add', '{}', 'scratch') -> 'applied' AS applied;
CREATE VIEW v22 AS SELECT * FROM gt_trace('Link', '{}', 'scratch');

CREATE VIEW v23 AS SELECT count(*) > 0 AS is_explained FROM gt_explain('Link', '{}', 'scratch');
CREATE VIEW v24 AS SELECT * FROM gt_validate('scratch');
CREATE VIEW v25 AS SELECT * FROM gt_elements('scratch');
CREATE VIEW v26 AS SELECT * FROM gt_stats('scratch');
CREATE VIEW v27 AS SELECT * FROM gt_definitions('scratch');
CREATE VIEW v28 AS SELECT gt_source('Link', 'scratch'), gt_draw('Link', 'dot', 'scratch'), gt_sql('Link', 'sqlite', 'scratch');

CREATE VIEW v29 AS SELECT gt_unwatch('Link', 'scratch')::text;
CREATE VIEW v30 AS SELECT gt_copy_graph('scratch', 'second', true)::text;
CREATE VIEW v31 AS SELECT gt_clear('second')::text;
CREATE VIEW v32 AS SELECT gt_drop_graph('scratch')::text;
CREATE VIEW v33 AS SELECT gt_example('mutex', 'ring');
CREATE VIEW v34 AS SELECT gt_adopt('crm', 'adopted');
CREATE VIEW v35 AS SELECT * FROM gt_graphs ORDER BY graph;

RESET search_path;
