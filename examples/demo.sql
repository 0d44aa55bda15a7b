\set ON_ERROR_STOP on
\pset pager off

CREATE EXTENSION IF NOT EXISTS gt;
SELECT gt_example('mutex');

\echo 'Process 1 holds resource 3, and process 2 waits for it. This rule releases a resource:'
SELECT gt_source('ReleaseR');

\echo 'A rule is a set of views. The matches of its left-hand side:'
SELECT * FROM ReleaseR_lhs;
\echo 'The matches of its negative application condition (NAC):'
SELECT * FROM ReleaseR_nac;
\echo 'The matches that the NAC does not bar:'
SELECT * FROM ReleaseR;

\echo 'gt_apply rewrites one match. The held_by edge goes, and a release edge comes:'
SELECT gt_apply('ReleaseR');
SELECT 'held_by' AS edge, * FROM held_by
UNION ALL SELECT 'request', * FROM request
UNION ALL SELECT 'release', * FROM release;

\echo 'gt_run runs a program. This one grows a ring of 1,000 processes and sends a resource round it:'
SELECT gt_clear();
SELECT gt_source('Sts');
SELECT jsonb_pretty(gt_run('RingOfTwo; Sts(n: 1000)')) AS gt_run;
SELECT count(*) AS processes FROM process;
