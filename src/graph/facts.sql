-- What a writer that works on a copy must know of table $1, in the graph whose schema is $2.
SELECT facts FROM (SELECT $1::oid OFFSET 0) AS given (relation),
LATERAL (
    WITH RECURSIVE below (part) AS (
        SELECT relation
        UNION
        SELECT next FROM below, LATERAL (
            SELECT inhrelid FROM pg_inherits WHERE inhparent = part
            UNION ALL
            SELECT refobjid FROM pg_rewrite JOIN pg_depend ON objid = pg_rewrite.oid
            WHERE ev_class = part AND ev_type = '1' AND classid = 'pg_rewrite'::regclass
                AND refclassid = 'pg_class'::regclass) AS step (next))
    SELECT array_agg(part) AS parts FROM below
) AS whole,
LATERAL (SELECT
    ARRAY(SELECT part::int8 FROM unnest(parts) AS part) AS parts,

    (SELECT what FROM (
        SELECT format('trigger "%s"', tgname) FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
        WHERE tgrelid = ANY (parts) AND NOT tgisinternal AND tgenabled <> 'D'
            AND NOT (starts_with(tgname, 'gt_') AND starts_with(proname, 'gt_') AND pronamespace = $2::oid)
            AND prosrc <> 'gt_watch_trigger'
        UNION ALL
        SELECT format('rewrite rule "%s"', rulename) FROM pg_rewrite WHERE ev_class = relation AND ev_type <> '1'
        UNION ALL
        SELECT format('exclusion constraint "%s"', relname) FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
        WHERE indisexclusion AND indrelid = ANY (parts)
        UNION ALL
        SELECT format('constraint "%s" on a partition', conname) FROM pg_constraint
        WHERE conrelid = ANY (parts) AND conrelid <> relation AND coninhcount = 0 AND contype IN ('c', 'u', 'p')
        UNION ALL
        SELECT format('unique index "%s" on a partition', relname) FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
        WHERE indrelid = ANY (parts) AND indrelid <> relation AND indisunique AND NOT relispartition
            AND EXISTS (SELECT FROM pg_inherits WHERE inhrelid = indrelid OFFSET 0)
        UNION ALL
        SELECT format('NOT NULL column "%s" on a partition', part.attname)
        FROM pg_attribute part JOIN pg_attribute own ON (own.attrelid, own.attname) = (relation, part.attname)
        WHERE part.attrelid = ANY (parts) AND part.attnotnull AND NOT own.attnotnull AND part.attinhcount > 0
            AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = relation)
    ) AS found (what) LIMIT 1) AS obstacle,

    NOT EXISTS (
        SELECT FROM pg_constraint WHERE conrelid = relation AND contype = 'f' AND NOT starts_with(conname, 'gt_')
        UNION ALL
        SELECT FROM pg_attribute WHERE attrelid = relation AND (attgenerated <> '' OR attidentity <> '')
        UNION ALL
        SELECT FROM pg_index WHERE indrelid = relation AND NOT indimmediate
        UNION ALL
        SELECT FROM pg_class WHERE oid = relation AND relispartition
        UNION ALL
        SELECT FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
        WHERE tgrelid = relation AND prosrc = 'gt_watch_trigger'
    ) AS is_plain,

    ARRAY(
        SELECT row_to_json(c) FROM (
            SELECT attname AS name, attnotnull AS is_not_null,
                coalesce(pg_get_expr(adbin, adrelid), pg_get_expr(typdefaultbin, 0)) AS default,
                (SELECT objid::int8 FROM pg_depend
                    WHERE attidentity <> '' AND (refobjid, refobjsubid, deptype) = (attrelid, attnum, 'i')
                        AND refclassid = 'pg_class'::regclass AND classid = refclassid) AS identity_sequence,
                CASE WHEN attgenerated <> '' THEN ARRAY(
                    SELECT DISTINCT input.attname FROM pg_depend JOIN pg_attribute input
                        ON (input.attrelid, input.attnum) = (refobjid, refobjsubid)
                    WHERE classid = 'pg_attrdef'::regclass AND objid = pg_attrdef.oid AND deptype = 'n'
                        AND refclassid = 'pg_class'::regclass) END AS generated_from
            FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
            LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
            WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped ORDER BY attnum) AS c
    ) AS columns,

    ARRAY(
        SELECT row_to_json(c) FROM (
            SELECT conname AS name, pg_get_expr(conbin, conrelid) AS expression,
                -- Column 0 is the whole row, and has no name.
                ARRAY(SELECT coalesce(attname, '') FROM unnest(conkey) AS c (number)
                    LEFT JOIN pg_attribute ON (attrelid, attnum) = (relation, number)) AS columns
            FROM pg_constraint k
            WHERE contype = 'c' AND conrelid = relation AND to_jsonb(k) -> 'conenforced' IS DISTINCT FROM 'false'
            ORDER BY conname) AS c
    ) AS checks,

    ARRAY(
        SELECT row_to_json(i) FROM (
            SELECT indexrelid::regclass::text AS name,
                format('CASE WHEN %s THEN num_nulls(%s) >= 0 END', coalesce(pg_get_expr(indpred, indrelid), 'true'),
                    coalesce(pg_get_expr(indexprs, indrelid), 'true')) AS expression,
                ARRAY(SELECT DISTINCT attname FROM pg_depend JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
                    WHERE (classid, objid, refclassid, refobjid) = ('pg_class'::regclass, indexrelid, classid, relation)) AS columns
            FROM pg_index
            WHERE indrelid = relation AND indisready AND num_nonnulls(indexprs, indpred) > 0
                -- Column 0 is the whole row, which the copy does not have.
                AND concat(indexprs, indpred) NOT LIKE '%:varattno 0 %'
                -- A user's function is called only for the rows that are stored, as it may be slow.
                AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid) = ('pg_class'::regclass, indexrelid)
                    AND refclassid = 'pg_proc'::regclass)
            ORDER BY indexrelid) AS i
    ) AS index_expressions,

    (SELECT json_build_object(
        'name', relname,
        'expression', coalesce((
            SELECT string_agg(format('(%s)', coalesce(pg_get_partition_constraintdef(relid), 'true')), ' OR ')
            FROM pg_partition_tree(relation) WHERE isleaf), 'false'),
        -- A partition key's columns depend on their table.
        'columns', ARRAY(
            SELECT DISTINCT attname FROM pg_depend JOIN pg_attribute ON (attrelid, attnum) = (objid, objsubid)
            WHERE classid = 'pg_class'::regclass AND refclassid = classid AND refobjid = objid AND deptype = 'i'
                AND objid = ANY (parts || ARRAY(SELECT relid::oid FROM pg_partition_ancestors(relation)))))
        FROM pg_class WHERE oid = relation AND (relkind = 'p' OR relispartition)
    ) AS partition_bounds,

    ARRAY(
        SELECT row_to_json(k) FROM (
            SELECT min(conname) AS name, confrelid::int8 AS target, confrelid::regclass::text AS target_name,
                ARRAY(SELECT attname FROM unnest(conkey) WITH ORDINALITY AS c (attnum, n) JOIN pg_attribute USING (attnum)
                    WHERE attrelid = conrelid ORDER BY n) AS columns,
                ARRAY(SELECT attname FROM unnest(confkey) WITH ORDINALITY AS c (attnum, n) JOIN pg_attribute USING (attnum)
                    WHERE attrelid = confrelid ORDER BY n) AS target_columns,
                bool_or(conrelid = relation AND NOT condeferrable) AS is_always_checked,
                bool_and(convalidated) AS is_validated,
                bool_or(confmatchtype = 'f') AS is_full
            -- Fenced, or PostgreSQL may read the constraints of all tables.
            FROM unnest(parts) AS part, LATERAL (SELECT * FROM pg_constraint WHERE conrelid = part OFFSET 0) AS k
            WHERE contype = 'f' AND (conrelid = relation OR conparentid = 0)
                AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = k.conparentid AND p.conrelid = k.conrelid OFFSET 0)
                AND to_jsonb(k) -> 'conenforced' IS DISTINCT FROM 'false'
            GROUP BY 2, 3, 4, 5 ORDER BY 1) AS k
    ) AS foreign_keys,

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
