-- All that a new library, an update or a restore must leave as 0.1.0 made it.

SET search_path = shop, public;
SELECT audit.objects();
SELECT audit.contents();
SELECT gt_source();
SELECT gt_match('Ledger') ORDER BY 1;

SET search_path = school, public;
SELECT audit.objects();
SELECT audit.contents();
SELECT gt_source();
SELECT name, gt_match(name) FROM gt_definitions() WHERE kind = 'pattern' ORDER BY 1, 2;
SELECT * FROM gt_validate();

RESET search_path;
TABLE app.held ORDER BY 1;
TABLE app.bosses ORDER BY 1;
TABLE gt_graphs ORDER BY 1;

-- A released function may have gained arguments at its end. It keeps its result and its grants.
SELECT name, arguments, ARRAY(SELECT unnest(coalesce(proacl, acldefault('f', proowner)))::text ORDER BY 1)
FROM app.released JOIN pg_proc ON proname = name AND pg_get_function_result(oid) = result
  AND starts_with(pg_get_function_arguments(oid), arguments)
ORDER BY 1, 2;

SELECT oid::regclass::text, relowner::regrole,
  ARRAY(SELECT unnest(coalesce(relacl, acldefault('r', relowner)))::text ORDER BY 1),
  ARRAY(SELECT attname || ' ' || unnest(attacl) FROM pg_attribute WHERE attrelid = c.oid ORDER BY 1)
FROM pg_class c
WHERE relkind IN ('r', 'v')
  AND (relnamespace::regnamespace::text IN ('app', 'crm', 'hr', 'school', 'shop') OR relname = 'gt_graphs')
ORDER BY 1;
