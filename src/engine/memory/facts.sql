-- For each of the tables $1, in order, what a writer that works on a copy must know.
SELECT facts FROM unnest($1::oid[]) WITH ORDINALITY AS given (relation, position), LATERAL (SELECT
    (SELECT what FROM (
        SELECT format('trigger "%s"', tgname) FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
        WHERE tgrelid = relation AND NOT tgisinternal AND tgenabled <> 'D'
            AND NOT (starts_with(tgname, 'gt_') AND starts_with(proname, 'gt_') AND pronamespace = $2::oid)
        UNION ALL
        SELECT format('rewrite rule "%s"', rulename) FROM pg_rewrite WHERE ev_class = relation
        UNION ALL
        SELECT format('foreign key "%s", which gt does not know', conname) FROM pg_constraint
        WHERE contype = 'f' AND relation IN (conrelid, confrelid)
            AND NOT (confdeltype = 'c' AND connamespace = $2::oid AND conrelid = ANY ($1::oid[]) AND ARRAY(
                SELECT attname::text FROM pg_attribute WHERE attrelid = conrelid AND attnum = ANY (conkey)
            ) <@ '{id,src,trg}')
        UNION ALL
        SELECT format('exclusion constraint "%s"', conname) FROM pg_constraint
        WHERE contype = 'x' AND conrelid = relation
        UNION ALL
        SELECT format('generated column "%s"', attname) FROM pg_attribute
        WHERE attrelid = relation AND attgenerated <> '' AND NOT attisdropped
    ) AS found (what) LIMIT 1) AS obstacle,

    ARRAY(
        SELECT row_to_json(c) FROM (
            SELECT attname AS name, attnotnull AS is_not_null,
                coalesce(pg_get_expr(adbin, adrelid), pg_get_expr(typdefaultbin, 0)) AS default
            FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
            LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
            WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped ORDER BY attnum) AS c
    ) AS columns,

    ARRAY(
        SELECT row_to_json(c) FROM (
            SELECT conname AS name, pg_get_expr(conbin, conrelid) AS expression,
                ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = relation AND attnum = ANY (conkey)) AS columns
            FROM pg_constraint WHERE contype = 'c' AND conrelid = relation ORDER BY conname) AS c
    ) AS checks,

    ARRAY(
        SELECT row_to_json(i) FROM (
            SELECT relname AS name, array_agg(attname ORDER BY n) AS columns,
                -- Plain: it compares whole columns as their types do, at once, and lets NULLs be.
                bool_and(attname IS NOT NULL AND opcdefault AND indcollation[n] = attcollation
                    AND indpred IS NULL AND indimmediate AND NOT indnullsnotdistinct) AS is_plain
            FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
            CROSS JOIN generate_series(0, indnkeyatts - 1) AS n
            JOIN pg_opclass ON pg_opclass.oid = indclass[n]
            LEFT JOIN pg_attribute ON (attrelid, attnum) = (indrelid, indkey[n])
            WHERE indrelid = relation AND indisunique AND indisready GROUP BY indexrelid, relname ORDER BY indexrelid) AS i
    ) AS unique_indexes
) AS facts
ORDER BY position
