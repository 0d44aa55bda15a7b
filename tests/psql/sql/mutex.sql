-- Model 1 becomes Model 2.
SELECT count(*) > 0 AS loaded FROM gt_example('mutex', graph => 'mutex');
SET search_path = mutex, public;
TABLE ReleaseR_lhs;
TABLE ReleaseR_nac;
TABLE ReleaseR;
SELECT gt_apply('ReleaseR');
TABLE held_by;
TABLE release;
SELECT gt_apply('ReleaseR') IS NULL AS no_match;

-- What a reader of the view finds. Newer servers print no alias where there is one table.
SELECT regexp_replace(pg_get_viewdef('releaser', true), '\s+(hb\.(?=\w+ AS))?', ' ', 'g') AS definition \gset
\echo :definition
