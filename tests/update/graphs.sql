-- What an ordinary role makes with gt 0.1.0: two graphs with own and adopted tables and watches,
-- views over gt's functions, and grants.

\ir ../released/source.sql
SET shop.articles = 300;
\ir ../shop/shop.sql

\set calls old_calls
\ir calls.sql

CREATE SCHEMA app;
CREATE VIEW app.held AS SELECT m ->> 'p' AS purchase FROM gt_match('Hold', graph => 'shop') m;
CREATE VIEW app.bosses AS SELECT m ->> 'name' AS name FROM gt_match('Boss', graph => 'school') m;

GRANT USAGE ON SCHEMA app, shop, crm TO clerk;
GRANT SELECT ON ALL TABLES IN SCHEMA app, shop, crm TO clerk;
GRANT UPDATE (stage) ON shop.document TO clerk;
GRANT UPDATE (writer) ON shop.gt_graph TO clerk;

CREATE TABLE app.released AS
SELECT proname::text AS name, pg_get_function_arguments(oid) AS arguments, pg_get_function_result(oid) AS result
FROM pg_proc WHERE pronamespace = 'public'::regnamespace;

DO $$
DECLARE
  unused text := (
    SELECT string_agg(oid::regprocedure::text, ', ') FROM pg_proc
    WHERE pronamespace = 'public'::regnamespace AND prorettype <> 'trigger'::regtype AND oid NOT IN (
      SELECT refobjid FROM pg_depend WHERE classid = 'pg_rewrite'::regclass AND refclassid = 'pg_proc'::regclass));
BEGIN
  ASSERT unused IS NULL, 'no view calls ' || unused;
END $$;
