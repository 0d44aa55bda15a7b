-- A line for each object that belongs to the extension, with its owner and with the grants that
-- pg_dump takes for the extension's own and leaves out.
SELECT concat_ws(' ', pg_describe_object(classid, objid, d.objsubid), coalesce(proowner, relowner)::regrole, initprivs)
FROM pg_depend d
JOIN pg_extension e ON (e.tableoid, e.oid) = (refclassid, refobjid)
LEFT JOIN pg_proc p ON (p.tableoid, p.oid) = (classid, objid)
LEFT JOIN pg_class c ON (c.tableoid, c.oid) = (classid, objid)
LEFT JOIN pg_init_privs ON (classoid, objoid) = (classid, objid)
WHERE extname = 'gt' AND deptype = 'e'
UNION ALL
SELECT concat_ws(' ', extversion, extrelocatable, extconfig::regclass[], obj_description(oid, 'pg_extension'))
FROM pg_extension WHERE extname = 'gt'
