-- The tables and views of schema $1, or the one called $2.
SELECT t FROM (
    SELECT c.oid::int8 AS oid, relname AS name, CASE WHEN relispartition THEN 'P' ELSE relkind END AS kind,
        EXISTS (SELECT FROM pg_constraint WHERE contype = 'f' AND confrelid = c.oid) AS is_referenced,

        ARRAY(
            SELECT json_build_array(attname, format_type(atttypid, atttypmod), attnotnull,
                attgenerated <> '' OR attidentity = 'a')
            FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum
        ) AS columns,

        ARRAY(
            SELECT json_build_object(
                'is_primary', indisprimary,
                'is_unique', indisunique AND indexprs IS NULL,
                'columns', ARRAY(
                    SELECT attname FROM generate_series(0, indnkeyatts - 1) AS n
                    JOIN pg_attribute ON (attrelid, attnum) = (indrelid, indkey[n])
                    WHERE 0 <> ALL ((indkey::int2[])[0:n]) ORDER BY n))
            FROM pg_index WHERE indrelid = c.oid AND indisvalid AND indpred IS NULL ORDER BY indexrelid
        ) AS indexes,

        ARRAY(
            SELECT json_build_object(
                'name', conname,
                'on_delete', confdeltype,
                'is_certain', convalidated AND NOT condeferrable,
                'target_schema', (SELECT nspname FROM pg_namespace WHERE oid = target.relnamespace),
                'target_table', target.relname,
                'columns', ARRAY(
                    SELECT attname FROM unnest(conkey) WITH ORDINALITY AS k (attnum, n)
                    JOIN pg_attribute USING (attnum) WHERE attrelid = conrelid ORDER BY n),
                'target_columns', ARRAY(
                    SELECT attname FROM unnest(confkey) WITH ORDINALITY AS k (attnum, n)
                    JOIN pg_attribute USING (attnum) WHERE attrelid = confrelid ORDER BY n))
            FROM pg_constraint k JOIN pg_class target ON target.oid = confrelid
            -- A key onto a partitioned table has a copy for each partition.
            WHERE contype = 'f' AND conrelid = c.oid
                AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = k.conparentid AND p.conrelid = c.oid)
            ORDER BY conkey, conname
        ) AS foreign_keys
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE nspname = $1::name AND ($2 = '' OR relname = $2::name) AND relkind IN ('r', 'p', 'v', 'm', 'f')
    ORDER BY relname
) AS t
