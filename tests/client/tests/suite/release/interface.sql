-- A line for each object in schema public, with all of it that a caller can rely on.
SELECT concat_ws(' ', kind, identity, definition, acl, obj_description(objid, classid::regclass::text))
FROM pg_depend
CROSS JOIN pg_identify_object(classid, objid, objsubid) AS object (kind, schema, name, identity)
LEFT JOIN (
    SELECT tableoid, oid, pg_get_functiondef(oid), proacl FROM pg_proc
    WHERE pronamespace = 'public'::regnamespace AND prokind <> 'a'
    UNION ALL
    SELECT tableoid, oid, concat_ws(' ', reloptions, pg_get_viewdef(oid), ARRAY(
        SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute
        WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)), relacl
    FROM pg_class c WHERE relnamespace = 'public'::regnamespace
) AS details (catalog, id, definition, acl) ON (catalog, id) = (classid, objid)
WHERE refclassid = 'pg_namespace'::regclass AND refobjid = 'public'::regnamespace
    AND classid <> 'pg_extension'::regclass
