-- The tables and views of schema $1, or the one called $2.
SELECT t FROM (
    SELECT c.oid::int8 AS oid, relname AS name, CASE WHEN relispartition THEN 'P' ELSE relkind END AS kind,
        ARRAY(SELECT relid::int8 FROM pg_partition_tree(c.oid)) AS partitions,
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
                'name', min(conname::text),
                'on_delete', min(confdeltype::text),
                'is_certain', bool_or(is_own) AND bool_and(convalidated AND NOT condeferrable),
                'is_partial', NOT bool_or(is_own) AND (count(DISTINCT confdeltype::text) > 1 OR NOT ARRAY(
                    SELECT relid::oid FROM pg_partition_tree(c.oid) WHERE isleaf) <@ array_agg(conrelid)),
                'target_schema', (SELECT nspname FROM pg_namespace WHERE oid = target.relnamespace),
                'target_table', target.relname,
                'columns', columns,
                'target_columns', target_columns)
            FROM (
                SELECT k.*, conrelid = c.oid AS is_own,
                    ARRAY(SELECT attname FROM unnest(conkey) WITH ORDINALITY AS k (attnum, n)
                        JOIN pg_attribute USING (attnum) WHERE attrelid = conrelid ORDER BY n) AS columns,
                    ARRAY(SELECT attname FROM unnest(confkey) WITH ORDINALITY AS k (attnum, n)
                        JOIN pg_attribute USING (attnum) WHERE attrelid = confrelid ORDER BY n) AS target_columns
                FROM pg_constraint k
                WHERE contype = 'f'
                    AND conrelid = ANY (c.oid || ARRAY(SELECT relid::oid FROM pg_partition_tree(c.oid)))
                    -- A key onto a partitioned table has a copy for each of that table's partitions.
                    AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = k.conparentid AND p.conrelid = k.conrelid)
            ) AS k JOIN pg_class target ON target.oid = confrelid
            WHERE is_own OR NOT EXISTS (
                -- Each partition has a copy of the table's own keys.
                SELECT FROM pg_constraint own, pg_attribute
                WHERE (own.conrelid, own.confrelid, attrelid, attnum) = (c.oid, k.confrelid, c.oid, own.conkey[1])
                    AND attname = k.columns[1] AND cardinality(own.conkey) = cardinality(k.conkey))
            GROUP BY target.oid, target.relnamespace, target.relname, columns, target_columns, CASE WHEN is_own THEN k.oid END
            ORDER BY min(conkey), min(conname::text) COLLATE "C"
        ) AS foreign_keys
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE nspname = $1::name AND ($2 = '' OR relname = $2::name) AND relkind IN ('r', 'p', 'v', 'm', 'f')
    ORDER BY relname
) AS t
