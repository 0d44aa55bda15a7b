-- A graph of stored format 1, from source.sql, as gt 0.1.0 left it. Never edit or renew this file.
-- It is the output of PostgreSQL 15's pg_dump --no-owner, less its headings and \restrict lines.

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA hr;

CREATE SCHEMA school;

CREATE EXTENSION IF NOT EXISTS gt WITH SCHEMA public;

COMMENT ON EXTENSION gt IS 'graph transformation: match and rewrite patterns in connected data';

CREATE DOMAIN school.level AS text
	CONSTRAINT gt_values CHECK ((VALUE = ANY (ARRAY['BASIC'::text, 'ADVANCED'::text])));

CREATE FUNCTION hr.doubled(n integer) RETURNS integer
    LANGUAGE sql IMMUTABLE
    RETURN (2 * n);

CREATE FUNCTION school.gt_abstract_meets() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
  has_instance boolean;
BEGIN
  EXECUTE pg_catalog.format('SELECT pg_catalog.count(*) OPERATOR(pg_catalog.<>) 0 FROM gt_new n WHERE NOT EXISTS (SELECT FROM %1$I.knows_own s WHERE s.id OPERATOR(pg_catalog.=) n.id)', TG_TABLE_SCHEMA) INTO has_instance;
  IF has_instance THEN
    RAISE USING ERRCODE = '23514', MESSAGE = 'type "meets" is abstract', HINT = 'Insert into one of its subtypes.';
  END IF;
  RETURN NULL;
END
$_$;

CREATE FUNCTION school.gt_abstract_person() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
  has_instance boolean;
BEGIN
  EXECUTE pg_catalog.format('SELECT pg_catalog.count(*) OPERATOR(pg_catalog.<>) 0 FROM gt_new n WHERE NOT EXISTS (SELECT FROM %1$I.student_own s WHERE s.id OPERATOR(pg_catalog.=) n.id) AND NOT EXISTS (SELECT FROM %1$I.professor_own s WHERE s.id OPERATOR(pg_catalog.=) n.id)', TG_TABLE_SCHEMA) INTO has_instance;
  IF has_instance THEN
    RAISE USING ERRCODE = '23514', MESSAGE = 'type "Person" is abstract', HINT = 'Insert into one of its subtypes.';
  END IF;
  RETURN NULL;
END
$_$;

CREATE FUNCTION school.gt_check_houses() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $_$
DECLARE
  is_broken boolean;
  containers integer[];
  visited_from integer[];
  here integer;
BEGIN
  IF TG_OP = 'INSERT' THEN
    IF NOT EXISTS (SELECT FROM gt_new) THEN RETURN NULL; END IF;
  ELSIF NOT EXISTS (SELECT id, src, trg FROM gt_new EXCEPT SELECT id, src, trg FROM gt_old) THEN
    RETURN NULL;
  END IF;
  EXECUTE pg_catalog.format('UPDATE %1$I.gt_graph SET writer = $1 WHERE writer IS DISTINCT FROM $1', TG_TABLE_SCHEMA)
    USING concat(pg_current_xact_id(), ' ', extract(epoch FROM now()));
  IF TG_OP = 'INSERT' THEN
    EXECUTE pg_catalog.format('SELECT true FROM gt_new n
      WHERE EXISTS (SELECT FROM %1$I.part o WHERE o.trg = n.trg OFFSET 0) LIMIT 1', TG_TABLE_SCHEMA) INTO is_broken;
    IF is_broken THEN
      RAISE USING ERRCODE = '23505', MESSAGE = 'an element can have only one container', DETAIL = 'It would be the target of both "houses" and "part".';
    END IF;
  ELSE
    EXECUTE pg_catalog.format('SELECT true FROM (SELECT id, src, trg FROM gt_new EXCEPT SELECT id, src, trg FROM gt_old) n
      WHERE EXISTS (SELECT FROM %1$I.part o WHERE o.trg = n.trg OFFSET 0) LIMIT 1', TG_TABLE_SCHEMA) INTO is_broken;
    IF is_broken THEN
      RAISE USING ERRCODE = '23505', MESSAGE = 'an element can have only one container', DETAIL = 'It would be the target of both "houses" and "part".';
    END IF;
  END IF;
  RETURN NULL;
END
$_$;

CREATE FUNCTION school.gt_check_part() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $_$
DECLARE
  is_broken boolean;
  containers integer[];
  visited_from integer[];
  here integer;
BEGIN
  IF TG_OP = 'INSERT' THEN
    IF NOT EXISTS (SELECT FROM gt_new) THEN RETURN NULL; END IF;
  ELSIF NOT EXISTS (SELECT id, src, trg FROM gt_new EXCEPT SELECT id, src, trg FROM gt_old) THEN
    RETURN NULL;
  END IF;
  EXECUTE pg_catalog.format('UPDATE %1$I.gt_graph SET writer = $1 WHERE writer IS DISTINCT FROM $1', TG_TABLE_SCHEMA)
    USING concat(pg_current_xact_id(), ' ', extract(epoch FROM now()));
  IF TG_OP = 'INSERT' THEN
    EXECUTE pg_catalog.format('SELECT true FROM gt_new n
      WHERE EXISTS (SELECT FROM %1$I.houses o WHERE o.trg = n.trg OFFSET 0) LIMIT 1', TG_TABLE_SCHEMA) INTO is_broken;
    IF is_broken THEN
      RAISE USING ERRCODE = '23505', MESSAGE = 'an element can have only one container', DETAIL = 'It would be the target of both "part" and "houses".';
    END IF;
    EXECUTE pg_catalog.format('WITH RECURSIVE up (family, id, outer_family, outer_id) AS (
        SELECT ''department''::pg_catalog.text, n.trg, c.* FROM gt_new n, LATERAL (SELECT ''department''::pg_catalog.text, src FROM %1$I.part WHERE ''department''::pg_catalog.text = ''department''::pg_catalog.text AND trg = n.trg LIMIT 1) c
        WHERE EXISTS (SELECT FROM %1$I.part WHERE src = n.trg OFFSET 0)
        UNION
        SELECT u.outer_family, u.outer_id, c.* FROM up u, LATERAL (SELECT ''department''::pg_catalog.text, src FROM %1$I.part WHERE u.outer_family = ''department''::pg_catalog.text AND trg = u.outer_id LIMIT 1) c
      ), numbered AS (SELECT (row_number() OVER ())::integer AS n, * FROM up)
      SELECT array_agg(coalesce(b.n, 0) ORDER BY a.n) FILTER (WHERE a.n IS NOT NULL)
      FROM numbered a FULL JOIN numbered b ON b.family = a.outer_family AND b.id = a.outer_id', TG_TABLE_SCHEMA) INTO containers;
    visited_from := array_fill(0, ARRAY[coalesce(cardinality(containers), 0)]);
    FOR origin IN 1 .. cardinality(visited_from) LOOP
      here := origin;
      WHILE visited_from[here] = 0 LOOP
        visited_from[here] := origin;
        here := containers[here];
      END LOOP;
      IF visited_from[here] = origin THEN
        RAISE USING ERRCODE = '23514', MESSAGE = 'containment cannot form a cycle', DETAIL = 'With its edges "part", an element would contain itself.';
      END IF;
    END LOOP;
  ELSE
    EXECUTE pg_catalog.format('SELECT true FROM (SELECT id, src, trg FROM gt_new EXCEPT SELECT id, src, trg FROM gt_old) n
      WHERE EXISTS (SELECT FROM %1$I.houses o WHERE o.trg = n.trg OFFSET 0) LIMIT 1', TG_TABLE_SCHEMA) INTO is_broken;
    IF is_broken THEN
      RAISE USING ERRCODE = '23505', MESSAGE = 'an element can have only one container', DETAIL = 'It would be the target of both "part" and "houses".';
    END IF;
    EXECUTE pg_catalog.format('WITH RECURSIVE up (family, id, outer_family, outer_id) AS (
        SELECT ''department''::pg_catalog.text, n.trg, c.* FROM (SELECT id, src, trg FROM gt_new EXCEPT SELECT id, src, trg FROM gt_old) n, LATERAL (SELECT ''department''::pg_catalog.text, src FROM %1$I.part WHERE ''department''::pg_catalog.text = ''department''::pg_catalog.text AND trg = n.trg LIMIT 1) c
        WHERE EXISTS (SELECT FROM %1$I.part WHERE src = n.trg OFFSET 0)
        UNION
        SELECT u.outer_family, u.outer_id, c.* FROM up u, LATERAL (SELECT ''department''::pg_catalog.text, src FROM %1$I.part WHERE u.outer_family = ''department''::pg_catalog.text AND trg = u.outer_id LIMIT 1) c
      ), numbered AS (SELECT (row_number() OVER ())::integer AS n, * FROM up)
      SELECT array_agg(coalesce(b.n, 0) ORDER BY a.n) FILTER (WHERE a.n IS NOT NULL)
      FROM numbered a FULL JOIN numbered b ON b.family = a.outer_family AND b.id = a.outer_id', TG_TABLE_SCHEMA) INTO containers;
    visited_from := array_fill(0, ARRAY[coalesce(cardinality(containers), 0)]);
    FOR origin IN 1 .. cardinality(visited_from) LOOP
      here := origin;
      WHILE visited_from[here] = 0 LOOP
        visited_from[here] := origin;
        here := containers[here];
      END LOOP;
      IF visited_from[here] = origin THEN
        RAISE USING ERRCODE = '23514', MESSAGE = 'containment cannot form a cycle', DETAIL = 'With its edges "part", an element would contain itself.';
      END IF;
    END LOOP;
  END IF;
  RETURN NULL;
END
$_$;

CREATE FUNCTION school.gt_contents_houses() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $_$
DECLARE
  doomed bigint[];
BEGIN
  IF NOT EXISTS (SELECT FROM gt_old) THEN RETURN NULL; END IF;
  EXECUTE pg_catalog.format('SELECT array_agg(o.trg) FROM gt_old o
    WHERE NOT EXISTS (SELECT FROM %1$I.campus s WHERE s.id = o.src OFFSET 0) AND EXISTS (SELECT FROM %1$I.department s WHERE s.id = o.trg OFFSET 0)', TG_TABLE_SCHEMA) INTO doomed;
  IF doomed IS NULL THEN RETURN NULL; END IF;
  PERFORM set_config('search_path', format('pg_catalog, %I, pg_temp', TG_TABLE_SCHEMA), true);
  EXECUTE pg_catalog.format('WITH RECURSIVE doomed (family, id) AS (
      SELECT ''department''::pg_catalog.text, pg_catalog.unnest($1)
      UNION SELECT c.* FROM doomed d, LATERAL (
        SELECT * FROM (SELECT ''department''::pg_catalog.text, trg FROM %1$I.part WHERE d.family = ''department''::pg_catalog.text AND src = d.id FOR UPDATE) s) c
    ), d0 AS (DELETE FROM %1$I.department
      WHERE id = ANY (ARRAY(SELECT id FROM doomed WHERE family = ''department''::pg_catalog.text)))
    SELECT', TG_TABLE_SCHEMA) USING doomed;
  RETURN NULL;
END
$_$;

CREATE FUNCTION school.gt_contents_part() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $_$
DECLARE
  doomed bigint[];
BEGIN
  IF NOT EXISTS (SELECT FROM gt_old) THEN RETURN NULL; END IF;
  EXECUTE pg_catalog.format('SELECT array_agg(o.trg) FROM gt_old o
    WHERE NOT EXISTS (SELECT FROM %1$I.department s WHERE s.id = o.src OFFSET 0) AND EXISTS (SELECT FROM %1$I.department s WHERE s.id = o.trg OFFSET 0)', TG_TABLE_SCHEMA) INTO doomed;
  IF doomed IS NULL THEN RETURN NULL; END IF;
  PERFORM set_config('search_path', format('pg_catalog, %I, pg_temp', TG_TABLE_SCHEMA), true);
  EXECUTE pg_catalog.format('WITH RECURSIVE doomed (family, id) AS (
      SELECT ''department''::pg_catalog.text, pg_catalog.unnest($1)
      UNION SELECT c.* FROM doomed d, LATERAL (
        SELECT * FROM (SELECT ''department''::pg_catalog.text, trg FROM %1$I.part WHERE d.family = ''department''::pg_catalog.text AND src = d.id FOR UPDATE) s) c
    ), d0 AS (DELETE FROM %1$I.department
      WHERE id = ANY (ARRAY(SELECT id FROM doomed WHERE family = ''department''::pg_catalog.text)))
    SELECT', TG_TABLE_SCHEMA) USING doomed;
  RETURN NULL;
END
$_$;

CREATE FUNCTION school.gt_position_agenda() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF NEW."position" IS NULL THEN
    EXECUTE pg_catalog.format('SELECT coalesce(pg_catalog.max("position"), 0) OPERATOR(pg_catalog.+) 1 FROM %1$I.agenda WHERE src OPERATOR(pg_catalog.=) ($1).src', TG_TABLE_SCHEMA)
      INTO NEW."position" USING NEW;
  END IF;
  RETURN NEW;
END
$_$;

CREATE FUNCTION school.gt_position_examiners() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF NEW."position" IS NULL THEN
    EXECUTE pg_catalog.format('SELECT coalesce(pg_catalog.max("position"), 0) OPERATOR(pg_catalog.+) 1 FROM %1$I.examiners WHERE src OPERATOR(pg_catalog.=) ($1).src', TG_TABLE_SCHEMA)
      INTO NEW."position" USING NEW;
  END IF;
  RETURN NEW;
END
$_$;

CREATE FUNCTION school.gt_remainder_mentors() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET row_security TO 'off'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $_$
DECLARE
  doomed bigint[];
BEGIN
  IF NOT EXISTS (SELECT FROM gt_old) THEN RETURN NULL; END IF;
  EXECUTE pg_catalog.format('SELECT array_agg(o.id) FROM gt_old o
    WHERE EXISTS (SELECT FROM %1$I.meets s WHERE s.id = o.id OFFSET 0) AND NOT (EXISTS (SELECT FROM %1$I.professor_own s WHERE s.id = o.src OFFSET 0) AND EXISTS (SELECT FROM %1$I.student_own s WHERE s.id = o.trg OFFSET 0))', TG_TABLE_SCHEMA) INTO doomed;
  IF doomed IS NULL THEN RETURN NULL; END IF;
  PERFORM set_config('search_path', format('pg_catalog, %I, pg_temp', TG_TABLE_SCHEMA), true);
  EXECUTE pg_catalog.format('DELETE FROM %1$I.meets WHERE id = ANY ($1)', TG_TABLE_SCHEMA) USING doomed;
  RETURN NULL;
END
$_$;

CREATE FUNCTION school.gt_root_member() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
  is_left_behind boolean;
BEGIN
  IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
    EXECUTE pg_catalog.format('INSERT INTO %1$I.gt_root_member (id, type) SELECT $1, ''member'' WHERE NOT EXISTS (SELECT FROM %1$I.gt_root_member WHERE id OPERATOR(pg_catalog.=) $1 AND type OPERATOR(pg_catalog.=) ANY (ARRAY[''member'', ''student'']))', TG_TABLE_SCHEMA) USING NEW.id;
  ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
    EXECUTE pg_catalog.format('DELETE FROM %1$I.gt_root_member WHERE id OPERATOR(pg_catalog.=) $1 AND type OPERATOR(pg_catalog.=) ANY (ARRAY[''member'', ''student''])', TG_TABLE_SCHEMA) USING OLD.id;
  ELSIF NEW.id OPERATOR(pg_catalog.<>) OLD.id THEN
    EXECUTE pg_catalog.format('SELECT true FROM %1$I.gt_root_member WHERE id OPERATOR(pg_catalog.=) $1 AND type OPERATOR(pg_catalog.=) ANY (ARRAY[''member'', ''student''])', TG_TABLE_SCHEMA) INTO is_left_behind USING OLD.id;
    IF is_left_behind THEN
      RAISE USING ERRCODE = '0A000', MESSAGE = 'cannot change an id in "Member", one of several roots', HINT = 'Change it in table gt_root_member.';
    END IF;
  END IF;
  RETURN NEW;
END
$_$;

CREATE FUNCTION school.gt_root_person() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
  is_left_behind boolean;
BEGIN
  IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
    EXECUTE pg_catalog.format('INSERT INTO %1$I.gt_root_member (id, type) SELECT $1, ''person'' WHERE NOT EXISTS (SELECT FROM %1$I.gt_root_member WHERE id OPERATOR(pg_catalog.=) $1 AND type OPERATOR(pg_catalog.=) ANY (ARRAY[''person'', ''student'', ''professor'']))', TG_TABLE_SCHEMA) USING NEW.id;
  ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
    EXECUTE pg_catalog.format('DELETE FROM %1$I.gt_root_member WHERE id OPERATOR(pg_catalog.=) $1 AND type OPERATOR(pg_catalog.=) ANY (ARRAY[''person'', ''student'', ''professor''])', TG_TABLE_SCHEMA) USING OLD.id;
  ELSIF NEW.id OPERATOR(pg_catalog.<>) OLD.id THEN
    EXECUTE pg_catalog.format('SELECT true FROM %1$I.gt_root_member WHERE id OPERATOR(pg_catalog.=) $1 AND type OPERATOR(pg_catalog.=) ANY (ARRAY[''person'', ''student'', ''professor''])', TG_TABLE_SCHEMA) INTO is_left_behind USING OLD.id;
    IF is_left_behind THEN
      RAISE USING ERRCODE = '0A000', MESSAGE = 'cannot change an id in "Person", one of several roots', HINT = 'Change it in table gt_root_member.';
    END IF;
  END IF;
  RETURN NEW;
END
$_$;

CREATE FUNCTION school.gt_write_knows() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
  changed pg_catalog.text;
  updated bigint;
  is_written boolean;
  is_stale boolean;
BEGIN
  IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
    EXECUTE pg_catalog.format('WITH
      t0 AS (INSERT INTO %1$I.meets (id, src, trg, place) VALUES (($1).id, ($1).src, ($1).trg, ($1).place) RETURNING id, src, trg, place),
      t1 AS (INSERT INTO %1$I.knows_own (id, src, trg) VALUES (($1).id, ($1).src, ($1).trg) RETURNING id, src, trg)
      SELECT t0.id, t0.src, t0.trg, t0.place FROM t0, t1', TG_TABLE_SCHEMA)
      INTO NEW."id", NEW."src", NEW."trg", NEW."place" USING NEW;
    IF NEW.id IS NULL THEN
      RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "knows"';
    END IF;
    RETURN NEW;
  ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
    EXECUTE pg_catalog.format('DELETE FROM %1$I.meets WHERE id OPERATOR(pg_catalog.=) $1 RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING OLD.id;
    IF is_written THEN RETURN OLD; END IF;
    RETURN NULL;
  END IF;
  IF NEW.id IS NULL OR NEW.id OPERATOR(pg_catalog.<>) OLD.id THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.meets SET id = $1 WHERE id OPERATOR(pg_catalog.=) $2 RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING NEW.id, OLD.id;
    IF is_written IS NULL THEN RETURN NULL; END IF;
  END IF;
  changed := pg_catalog.array_to_string(ARRAY[
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."src"), ROW(OLD."src")) THEN 'src' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."trg"), ROW(OLD."trg")) THEN 'trg' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."place"), ROW(OLD."place")) THEN 'place' END], ', ');
  IF changed OPERATOR(pg_catalog.<>) '' THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.meets SET (%2$s) = (SELECT %2$s FROM (SELECT ($1).*) n)
      WHERE id OPERATOR(pg_catalog.=) ($1).id AND (pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o))
        OR xmin OPERATOR(pg_catalog.=) pg_catalog.xid(pg_catalog.pg_current_xact_id()))
      RETURNING src, trg, place', TG_TABLE_SCHEMA, changed)
      INTO NEW."src", NEW."trg", NEW."place" USING NEW, OLD;
    GET DIAGNOSTICS updated = ROW_COUNT;
    IF updated OPERATOR(pg_catalog.=) 0 THEN
      EXECUTE pg_catalog.format('SELECT NOT pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o)) FROM %1$I.meets WHERE id OPERATOR(pg_catalog.=) $1', TG_TABLE_SCHEMA, changed)
        INTO is_stale USING NEW.id, OLD;
      IF is_stale THEN
        RAISE USING ERRCODE = '40001', MESSAGE = 'could not serialize access due to concurrent update of "knows"', HINT = 'Retry, or lock the row first with SELECT ... FOR UPDATE.';
      ELSIF is_written THEN
        RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "knows"';
      END IF;
      RETURN NULL;
    END IF;
    is_written := true;
  END IF;
  RETURN NEW;
END
$_$;

CREATE FUNCTION school.gt_write_majors_in() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
  is_written boolean;
  is_stale boolean;
  has_edge boolean;
BEGIN
  IF TG_OP OPERATOR(pg_catalog.<>) 'DELETE' THEN
    IF NEW.src IS NULL OR NEW."trg" IS NULL THEN
      RAISE USING ERRCODE = '23502', MESSAGE = 'an edge "majors_in" needs a source and a target';
    ELSIF NEW.id OPERATOR(pg_catalog.<>) OLD.id AND NEW.id OPERATOR(pg_catalog.<>) NEW.src THEN
      RAISE USING ERRCODE = '428C9', MESSAGE = 'the id of an edge "majors_in" is its source''s';
    END IF;
    NEW.id := NEW.src;
  END IF;
  IF TG_OP OPERATOR(pg_catalog.<>) 'INSERT' THEN
    IF NEW.src OPERATOR(pg_catalog.=) OLD.src THEN
      EXECUTE pg_catalog.format('UPDATE %1$I.student_own SET (majors_in) = ROW(($1).trg)
      WHERE id OPERATOR(pg_catalog.=) ($1).src AND pg_catalog.record_image_eq(ROW(majors_in), ROW(($2).trg)) RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING NEW, OLD;
    ELSE
      EXECUTE pg_catalog.format('UPDATE %1$I.student_own SET (majors_in) = ROW(NULL)
      WHERE id OPERATOR(pg_catalog.=) ($1).src AND pg_catalog.record_image_eq(ROW(majors_in), ROW(($2).trg)) RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING OLD, OLD;
    END IF;
    IF is_written IS NULL THEN
      EXECUTE pg_catalog.format('SELECT ROW(majors_in) IS NOT NULL AND NOT pg_catalog.record_image_eq(ROW(majors_in), ROW(($2).trg))
        AND NOT xmin OPERATOR(pg_catalog.=) pg_catalog.xid(pg_catalog.pg_current_xact_id()) FROM %1$I.student_own WHERE id OPERATOR(pg_catalog.=) ($1).src', TG_TABLE_SCHEMA) INTO is_stale USING OLD, OLD;
      IF is_stale THEN
        RAISE USING ERRCODE = '40001', MESSAGE = 'could not serialize access due to concurrent update of "majors_in"', HINT = 'Retry, or lock the row first with SELECT ... FOR UPDATE.';
      END IF;
      RETURN NULL;
    END IF;
    IF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN RETURN OLD; END IF;
    IF NEW.src OPERATOR(pg_catalog.=) OLD.src THEN RETURN NEW; END IF;
  END IF;
  EXECUTE pg_catalog.format('UPDATE %1$I.student_own SET (majors_in) = ROW(($1).trg)
      WHERE id OPERATOR(pg_catalog.=) ($1).src AND NOT ROW(majors_in) IS NOT NULL RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING NEW;
  IF is_written THEN RETURN NEW; END IF;
  EXECUTE pg_catalog.format('SELECT ROW(majors_in) IS NOT NULL FROM %1$I.student_own WHERE id OPERATOR(pg_catalog.=) ($1).src', TG_TABLE_SCHEMA) INTO has_edge USING NEW;
  IF has_edge IS NULL THEN
    RAISE USING ERRCODE = '23503', MESSAGE = 'the source of an edge "majors_in" is not a "Student"', DETAIL = pg_catalog.format('The source has id %s.', NEW.src);
  ELSIF has_edge THEN
    RAISE USING ERRCODE = '23505', MESSAGE = 'a "Student" can have only one edge "majors_in"', DETAIL = pg_catalog.format('The source has id %s.', NEW.src);
  END IF;
  RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "majors_in"';
END
$_$;

CREATE FUNCTION school.gt_write_mentors() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
  changed pg_catalog.text;
  updated bigint;
  is_written boolean;
  is_stale boolean;
BEGIN
  IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
    EXECUTE pg_catalog.format('WITH
      t0 AS (INSERT INTO %1$I.meets (id, src, trg, place) VALUES (($1).id, ($1).src, ($1).trg, ($1).place) RETURNING id, src, trg, place),
      t1 AS (INSERT INTO %1$I.knows_own (id, src, trg) VALUES (($1).id, ($1).src, ($1).trg) RETURNING id, src, trg),
      t2 AS (INSERT INTO %1$I.mentors_own (id, src, trg, hours) VALUES (($1).id, ($1).src, ($1).trg, ($1).hours) RETURNING id, src, trg, hours)
      SELECT t0.id, t0.src, t0.trg, t0.place, t2.hours FROM t0, t1, t2', TG_TABLE_SCHEMA)
      INTO NEW."id", NEW."src", NEW."trg", NEW."place", NEW."hours" USING NEW;
    IF NEW.id IS NULL THEN
      RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "mentors"';
    END IF;
    RETURN NEW;
  ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
    EXECUTE pg_catalog.format('DELETE FROM %1$I.meets WHERE id OPERATOR(pg_catalog.=) $1 RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING OLD.id;
    IF is_written THEN RETURN OLD; END IF;
    RETURN NULL;
  END IF;
  IF NEW.id IS NULL OR NEW.id OPERATOR(pg_catalog.<>) OLD.id THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.meets SET id = $1 WHERE id OPERATOR(pg_catalog.=) $2 RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING NEW.id, OLD.id;
    IF is_written IS NULL THEN RETURN NULL; END IF;
  END IF;
  changed := pg_catalog.array_to_string(ARRAY[
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."src"), ROW(OLD."src")) THEN 'src' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."trg"), ROW(OLD."trg")) THEN 'trg' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."place"), ROW(OLD."place")) THEN 'place' END], ', ');
  IF changed OPERATOR(pg_catalog.<>) '' THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.meets SET (%2$s) = (SELECT %2$s FROM (SELECT ($1).*) n)
      WHERE id OPERATOR(pg_catalog.=) ($1).id AND (pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o))
        OR xmin OPERATOR(pg_catalog.=) pg_catalog.xid(pg_catalog.pg_current_xact_id()))
      RETURNING src, trg, place', TG_TABLE_SCHEMA, changed)
      INTO NEW."src", NEW."trg", NEW."place" USING NEW, OLD;
    GET DIAGNOSTICS updated = ROW_COUNT;
    IF updated OPERATOR(pg_catalog.=) 0 THEN
      EXECUTE pg_catalog.format('SELECT NOT pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o)) FROM %1$I.meets WHERE id OPERATOR(pg_catalog.=) $1', TG_TABLE_SCHEMA, changed)
        INTO is_stale USING NEW.id, OLD;
      IF is_stale THEN
        RAISE USING ERRCODE = '40001', MESSAGE = 'could not serialize access due to concurrent update of "mentors"', HINT = 'Retry, or lock the row first with SELECT ... FOR UPDATE.';
      ELSIF is_written THEN
        RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "mentors"';
      END IF;
      RETURN NULL;
    END IF;
    is_written := true;
  END IF;
  changed := pg_catalog.array_to_string(ARRAY[
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."hours"), ROW(OLD."hours")) THEN 'hours' END], ', ');
  IF changed OPERATOR(pg_catalog.<>) '' THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.mentors_own SET (%2$s) = (SELECT %2$s FROM (SELECT ($1).*) n)
      WHERE id OPERATOR(pg_catalog.=) ($1).id AND (pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o))
        OR xmin OPERATOR(pg_catalog.=) pg_catalog.xid(pg_catalog.pg_current_xact_id()))
      RETURNING hours', TG_TABLE_SCHEMA, changed)
      INTO NEW."hours" USING NEW, OLD;
    GET DIAGNOSTICS updated = ROW_COUNT;
    IF updated OPERATOR(pg_catalog.=) 0 THEN
      EXECUTE pg_catalog.format('SELECT NOT pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o)) FROM %1$I.mentors_own WHERE id OPERATOR(pg_catalog.=) $1', TG_TABLE_SCHEMA, changed)
        INTO is_stale USING NEW.id, OLD;
      IF is_stale THEN
        RAISE USING ERRCODE = '40001', MESSAGE = 'could not serialize access due to concurrent update of "mentors"', HINT = 'Retry, or lock the row first with SELECT ... FOR UPDATE.';
      ELSIF is_written THEN
        RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "mentors"';
      END IF;
      RETURN NULL;
    END IF;
    is_written := true;
  END IF;
  RETURN NEW;
END
$_$;

CREATE FUNCTION school.gt_write_professor() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
  changed pg_catalog.text;
  updated bigint;
  is_written boolean;
  is_stale boolean;
BEGIN
  IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
    EXECUTE pg_catalog.format('INSERT INTO %1$I.gt_root_member (id, type) SELECT $1, ''professor''', TG_TABLE_SCHEMA) USING NEW.id;
    EXECUTE pg_catalog.format('WITH
      t0 AS (INSERT INTO %1$I.person (id, name, email, born) VALUES (($1).id, ($1).name, ($1).email, ($1).born) RETURNING id, name, email, born),
      t1 AS (INSERT INTO %1$I.professor_own (id) VALUES (($1).id) RETURNING id)
      SELECT t0.id, t0.name, t0.email, t0.born FROM t0, t1', TG_TABLE_SCHEMA)
      INTO NEW."id", NEW."name", NEW."email", NEW."born" USING NEW;
    IF NEW.id IS NULL THEN
      RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "Professor"';
    END IF;
    RETURN NEW;
  ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
    EXECUTE pg_catalog.format('DELETE FROM %1$I.person WHERE id OPERATOR(pg_catalog.=) $1 RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING OLD.id;
    IF is_written THEN RETURN OLD; END IF;
    RETURN NULL;
  END IF;
  IF NEW.id IS NULL OR NEW.id OPERATOR(pg_catalog.<>) OLD.id THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.gt_root_member SET id = $1 WHERE id OPERATOR(pg_catalog.=) $2 RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING NEW.id, OLD.id;
    IF is_written IS NULL THEN RETURN NULL; END IF;
  END IF;
  changed := pg_catalog.array_to_string(ARRAY[
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."name"), ROW(OLD."name")) THEN 'name' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."email"), ROW(OLD."email")) THEN 'email' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."born"), ROW(OLD."born")) THEN 'born' END], ', ');
  IF changed OPERATOR(pg_catalog.<>) '' THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.person SET (%2$s) = (SELECT %2$s FROM (SELECT ($1).*) n)
      WHERE id OPERATOR(pg_catalog.=) ($1).id AND (pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o))
        OR xmin OPERATOR(pg_catalog.=) pg_catalog.xid(pg_catalog.pg_current_xact_id()))
      RETURNING name, email, born', TG_TABLE_SCHEMA, changed)
      INTO NEW."name", NEW."email", NEW."born" USING NEW, OLD;
    GET DIAGNOSTICS updated = ROW_COUNT;
    IF updated OPERATOR(pg_catalog.=) 0 THEN
      EXECUTE pg_catalog.format('SELECT NOT pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o)) FROM %1$I.person WHERE id OPERATOR(pg_catalog.=) $1', TG_TABLE_SCHEMA, changed)
        INTO is_stale USING NEW.id, OLD;
      IF is_stale THEN
        RAISE USING ERRCODE = '40001', MESSAGE = 'could not serialize access due to concurrent update of "Professor"', HINT = 'Retry, or lock the row first with SELECT ... FOR UPDATE.';
      ELSIF is_written THEN
        RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "Professor"';
      END IF;
      RETURN NULL;
    END IF;
    is_written := true;
  END IF;
  RETURN NEW;
END
$_$;

CREATE FUNCTION school.gt_write_student() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
DECLARE
  changed pg_catalog.text;
  updated bigint;
  is_written boolean;
  is_stale boolean;
BEGIN
  IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
    EXECUTE pg_catalog.format('INSERT INTO %1$I.gt_root_member (id, type) SELECT $1, ''student''', TG_TABLE_SCHEMA) USING NEW.id;
    EXECUTE pg_catalog.format('WITH
      t0 AS (INSERT INTO %1$I.person (id, name, email, born) VALUES (($1).id, ($1).name, ($1).email, ($1).born) RETURNING id, name, email, born),
      t1 AS (INSERT INTO %1$I.member (id, since) VALUES (($1).id, ($1).since) RETURNING id, since),
      t2 AS (INSERT INTO %1$I.student_own (id, semester, tags, majors_in) VALUES (($1).id, ($1).semester, ($1).tags, ($1).majors_in) RETURNING id, semester, tags, majors_in)
      SELECT t0.id, t0.name, t0.email, t0.born, t1.since, t2.semester, t2.tags, t2.majors_in FROM t0, t1, t2', TG_TABLE_SCHEMA)
      INTO NEW."id", NEW."name", NEW."email", NEW."born", NEW."since", NEW."semester", NEW."tags", NEW."majors_in" USING NEW;
    IF NEW.id IS NULL THEN
      RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "Student"';
    END IF;
    RETURN NEW;
  ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
    EXECUTE pg_catalog.format('DELETE FROM %1$I.person WHERE id OPERATOR(pg_catalog.=) $1 RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING OLD.id;
    IF is_written THEN RETURN OLD; END IF;
    RETURN NULL;
  END IF;
  IF NEW.id IS NULL OR NEW.id OPERATOR(pg_catalog.<>) OLD.id THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.gt_root_member SET id = $1 WHERE id OPERATOR(pg_catalog.=) $2 RETURNING true', TG_TABLE_SCHEMA) INTO is_written USING NEW.id, OLD.id;
    IF is_written IS NULL THEN RETURN NULL; END IF;
  END IF;
  changed := pg_catalog.array_to_string(ARRAY[
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."name"), ROW(OLD."name")) THEN 'name' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."email"), ROW(OLD."email")) THEN 'email' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."born"), ROW(OLD."born")) THEN 'born' END], ', ');
  IF changed OPERATOR(pg_catalog.<>) '' THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.person SET (%2$s) = (SELECT %2$s FROM (SELECT ($1).*) n)
      WHERE id OPERATOR(pg_catalog.=) ($1).id AND (pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o))
        OR xmin OPERATOR(pg_catalog.=) pg_catalog.xid(pg_catalog.pg_current_xact_id()))
      RETURNING name, email, born', TG_TABLE_SCHEMA, changed)
      INTO NEW."name", NEW."email", NEW."born" USING NEW, OLD;
    GET DIAGNOSTICS updated = ROW_COUNT;
    IF updated OPERATOR(pg_catalog.=) 0 THEN
      EXECUTE pg_catalog.format('SELECT NOT pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o)) FROM %1$I.person WHERE id OPERATOR(pg_catalog.=) $1', TG_TABLE_SCHEMA, changed)
        INTO is_stale USING NEW.id, OLD;
      IF is_stale THEN
        RAISE USING ERRCODE = '40001', MESSAGE = 'could not serialize access due to concurrent update of "Student"', HINT = 'Retry, or lock the row first with SELECT ... FOR UPDATE.';
      ELSIF is_written THEN
        RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "Student"';
      END IF;
      RETURN NULL;
    END IF;
    is_written := true;
  END IF;
  changed := pg_catalog.array_to_string(ARRAY[
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."since"), ROW(OLD."since")) THEN 'since' END], ', ');
  IF changed OPERATOR(pg_catalog.<>) '' THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.member SET (%2$s) = (SELECT %2$s FROM (SELECT ($1).*) n)
      WHERE id OPERATOR(pg_catalog.=) ($1).id AND (pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o))
        OR xmin OPERATOR(pg_catalog.=) pg_catalog.xid(pg_catalog.pg_current_xact_id()))
      RETURNING since', TG_TABLE_SCHEMA, changed)
      INTO NEW."since" USING NEW, OLD;
    GET DIAGNOSTICS updated = ROW_COUNT;
    IF updated OPERATOR(pg_catalog.=) 0 THEN
      EXECUTE pg_catalog.format('SELECT NOT pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o)) FROM %1$I.member WHERE id OPERATOR(pg_catalog.=) $1', TG_TABLE_SCHEMA, changed)
        INTO is_stale USING NEW.id, OLD;
      IF is_stale THEN
        RAISE USING ERRCODE = '40001', MESSAGE = 'could not serialize access due to concurrent update of "Student"', HINT = 'Retry, or lock the row first with SELECT ... FOR UPDATE.';
      ELSIF is_written THEN
        RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "Student"';
      END IF;
      RETURN NULL;
    END IF;
    is_written := true;
  END IF;
  changed := pg_catalog.array_to_string(ARRAY[
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."semester"), ROW(OLD."semester")) THEN 'semester' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."tags"), ROW(OLD."tags")) THEN 'tags' END,
    CASE WHEN pg_catalog.record_image_ne(ROW(NEW."majors_in"), ROW(OLD."majors_in")) THEN 'majors_in' END], ', ');
  IF changed OPERATOR(pg_catalog.<>) '' THEN
    EXECUTE pg_catalog.format('UPDATE %1$I.student_own SET (%2$s) = (SELECT %2$s FROM (SELECT ($1).*) n)
      WHERE id OPERATOR(pg_catalog.=) ($1).id AND (pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o))
        OR xmin OPERATOR(pg_catalog.=) pg_catalog.xid(pg_catalog.pg_current_xact_id()))
      RETURNING semester, tags, majors_in', TG_TABLE_SCHEMA, changed)
      INTO NEW."semester", NEW."tags", NEW."majors_in" USING NEW, OLD;
    GET DIAGNOSTICS updated = ROW_COUNT;
    IF updated OPERATOR(pg_catalog.=) 0 THEN
      EXECUTE pg_catalog.format('SELECT NOT pg_catalog.record_image_eq(ROW(%2$s), (SELECT ROW(%2$s) FROM (SELECT ($2).*) o)) FROM %1$I.student_own WHERE id OPERATOR(pg_catalog.=) $1', TG_TABLE_SCHEMA, changed)
        INTO is_stale USING NEW.id, OLD;
      IF is_stale THEN
        RAISE USING ERRCODE = '40001', MESSAGE = 'could not serialize access due to concurrent update of "Student"', HINT = 'Retry, or lock the row first with SELECT ... FOR UPDATE.';
      ELSIF is_written THEN
        RAISE USING ERRCODE = '09000', MESSAGE = 'a trigger or policy skipped part of a write to "Student"';
      END IF;
      RETURN NULL;
    END IF;
    is_written := true;
  END IF;
  RETURN NEW;
END
$_$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE hr.assignment (
    staff integer NOT NULL,
    site text NOT NULL,
    project integer NOT NULL,
    hours integer
);

CREATE TABLE hr.project (
    site text NOT NULL,
    no integer NOT NULL,
    budget integer NOT NULL
);

CREATE VIEW hr.sites AS
 SELECT DISTINCT project.site
   FROM hr.project;

CREATE TABLE hr.staff (
    no integer NOT NULL,
    name text NOT NULL,
    active boolean NOT NULL,
    boss integer
);

CREATE SEQUENCE school.gt_ids
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

COMMENT ON SEQUENCE school.gt_ids IS 'gt: the ids of new elements';

CREATE TABLE school."Bücherei" (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    "Größe" numeric(4,1)
);

CREATE TABLE school.meets (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL,
    place text
);

CREATE TABLE school.person (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    name text NOT NULL,
    email text,
    born date
);

COMMENT ON TABLE school.person IS 'Anyone at the school.';

CREATE VIEW school.acquainted WITH (security_invoker='true') AS
 SELECT x.name AS one,
    y.name AS other
   FROM ((( SELECT meets_2.id,
            meets_2.src,
            meets_2.trg,
            false AS is_repeat
           FROM school.meets meets_2
        UNION ALL
         SELECT meets_3.id,
            meets_3.trg AS src,
            meets_3.src AS trg,
            (meets_3.trg = meets_3.src) AS is_repeat
           FROM school.meets meets_3) meets
     JOIN school.person x ON ((x.id = meets.src)))
     JOIN school.person y ON ((y.id = meets.trg)))
  WHERE ((NOT meets.is_repeat) AND (meets.trg <> meets.src));

CREATE TABLE school.acquainted_matches (
    one text,
    other text
);

ALTER TABLE ONLY school.acquainted_matches REPLICA IDENTITY FULL;

COMMENT ON TABLE school.acquainted_matches IS 'gt: the current matches of Acquainted';

CREATE TABLE school.course (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    title text NOT NULL,
    level school.level DEFAULT 'BASIC'::text,
    details jsonb
);

CREATE VIEW school.advance WITH (security_invoker='true') AS
 SELECT c.id AS c
   FROM school.course c;

CREATE VIEW school.advance_lhs WITH (security_invoker='true') AS
 SELECT c.id AS c
   FROM school.course c;

CREATE TABLE school.advisor (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE TABLE school.agenda (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL,
    "position" integer NOT NULL
);

CREATE VIEW school.append WITH (security_invoker='true') AS
 SELECT c.id AS c
   FROM school.course c;

CREATE VIEW school.append_lhs WITH (security_invoker='true') AS
 SELECT c.id AS c
   FROM school.course c;

CREATE TABLE school.takes (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL,
    grade numeric(2,1)
);

CREATE VIEW school.attendance WITH (security_invoker='true') AS
 SELECT c.title,
    ( SELECT count(*) AS count
           FROM school.takes
          WHERE (takes.trg = c.id)) AS students
   FROM school.course c;

CREATE TABLE school.attendance_matches (
    title text,
    students bigint
);

ALTER TABLE ONLY school.attendance_matches REPLICA IDENTITY FULL;

COMMENT ON TABLE school.attendance_matches IS 'gt: the current matches of Attendance';

CREATE TABLE school.borders (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE VIEW school.boss WITH (security_invoker='true') AS
 SELECT b.name
   FROM (hr.staff e
     JOIN hr.staff b ON ((b.no = e.boss)))
  WHERE (e.active AND b.active AND (b.no <> e.no) AND (EXISTS ( SELECT
           FROM hr.assignment works_on
          WHERE (works_on.staff = e.no))));

CREATE TABLE school.boss_matches (
    name text
);

ALTER TABLE ONLY school.boss_matches REPLICA IDENTITY FULL;

COMMENT ON TABLE school.boss_matches IS 'gt: the current matches of Boss';

CREATE TABLE school.campus (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL
);

CREATE TABLE school.houses (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE VIEW school.close WITH (security_invoker='true') AS
 SELECT c.id AS c
   FROM school.campus c
  WHERE ((NOT (EXISTS ( SELECT
           FROM school.borders
          WHERE (borders.src = c.id)))) AND (NOT (EXISTS ( SELECT
           FROM school.borders borders_2
          WHERE (borders_2.trg = c.id)))) AND (NOT (EXISTS ( SELECT
           FROM school.houses
          WHERE (houses.src = c.id)))));

CREATE VIEW school.close_lhs WITH (security_invoker='true') AS
 SELECT c.id AS c
   FROM school.campus c;

CREATE TABLE school.department (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL
);

CREATE TABLE school.department_uses (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE TABLE school.student_own (
    id bigint NOT NULL,
    semester integer DEFAULT 1 NOT NULL,
    tags text[],
    majors_in bigint
);

CREATE VIEW school.enrol WITH (security_invoker='true') AS
 SELECT s.id AS s,
    c.id AS c
   FROM (school.student_own s
     CROSS JOIN school.course c)
  WHERE (NOT (EXISTS ( SELECT
           FROM school.takes
          WHERE ((takes.src = s.id) AND (takes.trg = c.id)))));

COMMENT ON VIEW school.enrol IS 'Every student takes every course.';

CREATE VIEW school.enrol_lhs WITH (security_invoker='true') AS
 SELECT s.id AS s,
    c.id AS c
   FROM (school.student_own s
     CROSS JOIN school.course c);

CREATE TABLE school.enrol_matches (
    s bigint,
    c bigint
);

ALTER TABLE ONLY school.enrol_matches REPLICA IDENTITY FULL;

COMMENT ON TABLE school.enrol_matches IS 'gt: the current matches of Enrol';

CREATE VIEW school.enrol_nac WITH (security_invoker='true') AS
 SELECT takes.trg AS c,
    takes.src AS s
   FROM school.takes;

CREATE VIEW school.enrol_nac1 WITH (security_invoker='true') AS
 SELECT takes.trg AS c,
    takes.src AS s
   FROM school.takes;

CREATE TABLE school.exam (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    held date,
    candidate bigint NOT NULL,
    course bigint NOT NULL
);

CREATE TABLE school.examiners (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL,
    "position" integer NOT NULL
);

CREATE TABLE school.follows (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE VIEW school.found WITH (security_invoker='true') AS
 SELECT;

CREATE VIEW school.found_lhs WITH (security_invoker='true') AS
 SELECT;

CREATE TABLE school.funds (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src_site text NOT NULL,
    src_no integer NOT NULL,
    trg bigint NOT NULL
);

CREATE VIEW school.fund WITH (security_invoker='true') AS
 SELECT jsonb_build_array(j.site, j.no) AS j,
    c.id AS c
   FROM (hr.project j
     CROSS JOIN school.course c)
  WHERE ((j.site = 'north'::text) AND (NOT (EXISTS ( SELECT
           FROM school.funds
          WHERE ((funds.src_site = j.site) AND (funds.src_no = j.no) AND (funds.trg = c.id))))));

CREATE VIEW school.fund_lhs WITH (security_invoker='true') AS
 SELECT jsonb_build_array(j.site, j.no) AS j,
    c.id AS c
   FROM (hr.project j
     CROSS JOIN school.course c)
  WHERE (j.site = 'north'::text);

CREATE VIEW school.fund_nac WITH (security_invoker='true') AS
 SELECT jsonb_build_array(j.site, j.no) AS j,
    funds.trg AS c
   FROM (school.funds
     JOIN hr.project j ON (((j.site = funds.src_site) AND (j.no = funds.src_no))));

CREATE VIEW school.fund_nac1 WITH (security_invoker='true') AS
 SELECT jsonb_build_array(j.site, j.no) AS j,
    funds.trg AS c
   FROM (school.funds
     JOIN hr.project j ON (((j.site = funds.src_site) AND (j.no = funds.src_no))));

CREATE VIEW school.graduate WITH (security_invoker='true') AS
 SELECT s.id AS s
   FROM school.student_own s
  WHERE ((s.semester > 10) AND (NOT (EXISTS ( SELECT
           FROM school.advisor
          WHERE (advisor.src = s.id)))) AND (NOT (EXISTS ( SELECT
           FROM school.exam
          WHERE (exam.candidate = s.id)))));

CREATE VIEW school.graduate_lhs WITH (security_invoker='true') AS
 SELECT s.id AS s
   FROM school.student_own s
  WHERE (s.semester > 10);

CREATE VIEW school.graduate_nac1 WITH (security_invoker='true') AS
 SELECT advisor.src AS s
   FROM school.advisor;

CREATE VIEW school.graduate_nac2 WITH (security_invoker='true') AS
 SELECT exam.candidate AS s
   FROM school.exam
  WHERE (exam.candidate IS NOT NULL);

CREATE TABLE school.gt_catalog (
    "position" integer NOT NULL,
    kind text NOT NULL,
    name text NOT NULL,
    source text NOT NULL,
    search_path text[] NOT NULL,
    views text[] NOT NULL,
    watched boolean NOT NULL
);

COMMENT ON TABLE school.gt_catalog IS 'gt: the definitions; change them with gt_define and gt_drop';

CREATE TABLE school.gt_graph (
    format integer NOT NULL,
    made_schema boolean NOT NULL,
    checksum bigint NOT NULL,
    writer character varying(64)
);

COMMENT ON TABLE school.gt_graph IS 'gt: marks the schema as a graph; updating its row takes the graph''s lock';

CREATE TABLE school.gt_root_member (
    id bigint NOT NULL,
    type character varying(63) NOT NULL
);

CREATE TABLE school.gt_watch_acquainted (
    c1 bigint,
    c2 bigint,
    c3 bigint,
    c4 text,
    c5 text
);

ALTER TABLE ONLY school.gt_watch_acquainted REPLICA IDENTITY FULL;

COMMENT ON TABLE school.gt_watch_acquainted IS 'gt: the keys behind acquainted_matches';

CREATE TABLE school.gt_watch_attendance (
    c1 bigint,
    c2 text,
    c3 bigint
);

ALTER TABLE ONLY school.gt_watch_attendance REPLICA IDENTITY FULL;

COMMENT ON TABLE school.gt_watch_attendance IS 'gt: the keys behind attendance_matches';

CREATE TABLE school.gt_watch_boss (
    c1 integer,
    c2 integer,
    c3 integer,
    c4 text
);

ALTER TABLE ONLY school.gt_watch_boss REPLICA IDENTITY FULL;

COMMENT ON TABLE school.gt_watch_boss IS 'gt: the keys behind boss_matches';

CREATE TABLE school.gt_watch_enrol (
    c1 bigint,
    c2 bigint,
    c3 bigint,
    c4 bigint
);

ALTER TABLE ONLY school.gt_watch_enrol REPLICA IDENTITY FULL;

COMMENT ON TABLE school.gt_watch_enrol IS 'gt: the keys behind enrol_matches';

CREATE TABLE school.heads (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE TABLE school.part (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE VIEW school.inside WITH (security_invoker='true') AS
 SELECT c.id AS c,
    walk.id AS d
   FROM (school.campus c
     CROSS JOIN LATERAL ( WITH RECURSIVE reached(id_family, id, is_start) AS (
                 SELECT here.id_family,
                    here.id,
                    true AS "?column?"
                   FROM ( VALUES (6,c.id)) here(id_family, id)
                UNION
                 SELECT step.id_family,
                    step.id,
                    false
                   FROM (reached here
                     CROSS JOIN LATERAL ( SELECT 7 AS id_family,
                            houses.trg AS id
                           FROM school.houses
                          WHERE ((houses.src = here.id) AND (6 = here.id_family))
                        UNION ALL
                         SELECT 7 AS id_family,
                            part.trg AS id
                           FROM school.part
                          WHERE ((part.src = here.id) AND (7 = here.id_family))
                 OFFSET 0) step)
                )
         SELECT reached.id_family,
            reached.id
           FROM reached
          WHERE (NOT reached.is_start)) walk)
  WHERE (walk.id_family = 7);

CREATE TABLE school.knows_own (
    id bigint NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE VIEW school.knows WITH (security_invoker='true') AS
 SELECT meets.id,
    meets.src,
    meets.trg,
    meets.place
   FROM (school.knows_own
     JOIN school.meets ON ((meets.id = knows_own.id)));

CREATE VIEW school.majors_in WITH (security_invoker='true') AS
 SELECT student_own.id,
    student_own.id AS src,
    student_own.majors_in AS trg
   FROM school.student_own
  WHERE (student_own.majors_in IS NOT NULL);

CREATE TABLE school.member (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    since integer DEFAULT 2020
);

CREATE TABLE school.mentors_own (
    id bigint NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL,
    hours integer
);

CREATE VIEW school.mentors WITH (security_invoker='true') AS
 SELECT meets.id,
    meets.src,
    meets.trg,
    meets.place,
    mentors_own.hours
   FROM ((school.mentors_own
     JOIN school.meets ON ((meets.id = mentors_own.id)))
     JOIN school.knows_own ON ((knows_own.id = mentors_own.id)));

CREATE TABLE school.professor_own (
    id bigint NOT NULL
);

CREATE VIEW school.professor WITH (security_invoker='true') AS
 SELECT person.id,
    person.name,
    person.email,
    person.born
   FROM (school.professor_own
     JOIN school.person ON ((person.id = professor_own.id)));

CREATE TABLE school.uses (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE VIEW school.reader WITH (security_invoker='true') AS
 SELECT DISTINCT
        CASE
            WHEN (uses.src_family = 7) THEN 'Department'::text
            ELSE 'Course'::text
        END AS reader
   FROM ( SELECT 27 AS id_family,
            uses_2.id,
            4 AS src_family,
            uses_2.src,
            uses_2.trg
           FROM school.uses uses_2
        UNION ALL
         SELECT 28 AS id_family,
            uses_3.id,
            7 AS src_family,
            uses_3.src,
            uses_3.trg
           FROM school.department_uses uses_3) uses;

CREATE VIEW school.spend WITH (security_invoker='true') AS
 SELECT jsonb_build_array(w.staff, w.site, w.project) AS w,
    jsonb_build_array(w.site, w.project) AS j
   FROM (hr.assignment w
     JOIN hr.staff employee ON ((employee.no = w.staff)))
  WHERE employee.active;

CREATE VIEW school.spend_lhs WITH (security_invoker='true') AS
 SELECT jsonb_build_array(w.staff, w.site, w.project) AS w,
    jsonb_build_array(w.site, w.project) AS j
   FROM (hr.assignment w
     JOIN hr.staff employee ON ((employee.no = w.staff)))
  WHERE employee.active;

CREATE VIEW school.student WITH (security_invoker='true') AS
 SELECT person.id,
    person.name,
    person.email,
    person.born,
    member.since,
    student_own.semester,
    student_own.tags,
    student_own.majors_in
   FROM ((school.student_own
     JOIN school.person ON ((person.id = student_own.id)))
     JOIN school.member ON ((member.id = student_own.id)));

CREATE TABLE school.subjects (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    title text,
    id_ text
);

CREATE TABLE school.teaches (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE VIEW school.unfollow WITH (security_invoker='true') AS
 SELECT f.src AS a,
    f.id AS f,
    f.trg AS b
   FROM school.follows f
  WHERE (f.trg <> f.src);

CREATE VIEW school.unfollow_lhs WITH (security_invoker='true') AS
 SELECT f.src AS a,
    f.id AS f,
    f.trg AS b
   FROM school.follows f
  WHERE (f.trg <> f.src);

CREATE VIEW school.unite WITH (security_invoker='true') AS
 SELECT x.id AS x,
    y.id AS y
   FROM (school.subjects x
     CROSS JOIN school.subjects y)
  WHERE ((y.id <> x.id) AND (x.title = y.title) AND (x.id > y.id));

CREATE VIEW school.unite_lhs WITH (security_invoker='true') AS
 SELECT x.id AS x,
    y.id AS y
   FROM (school.subjects x
     CROSS JOIN school.subjects y)
  WHERE ((y.id <> x.id) AND (x.title = y.title) AND (x.id > y.id));

CREATE TABLE school.witnessed (
    id bigint DEFAULT nextval('school.gt_ids'::regclass) NOT NULL,
    src bigint NOT NULL,
    trg bigint NOT NULL
);

CREATE VIEW school.witness WITH (security_invoker='true') AS
 SELECT p.name,
    t.grade
   FROM ((school.takes t
     JOIN school.witnessed ON ((witnessed.trg = t.id)))
     JOIN school.person p ON ((p.id = witnessed.src)))
  WHERE (witnessed.src <> t.src);

ALTER TABLE ONLY school.knows ALTER COLUMN id SET DEFAULT nextval('school.gt_ids'::regclass);

ALTER TABLE ONLY school.mentors ALTER COLUMN id SET DEFAULT nextval('school.gt_ids'::regclass);

ALTER TABLE ONLY school.professor ALTER COLUMN id SET DEFAULT nextval('school.gt_ids'::regclass);

ALTER TABLE ONLY school.student ALTER COLUMN id SET DEFAULT nextval('school.gt_ids'::regclass);

ALTER TABLE ONLY school.student ALTER COLUMN since SET DEFAULT 2020;

ALTER TABLE ONLY school.student ALTER COLUMN semester SET DEFAULT 1;

COPY hr.assignment (staff, site, project, hours) FROM stdin;
2	north	1	8
3	north	1	9
\.

COPY hr.project (site, no, budget) FROM stdin;
north	1	10
south	1	50
\.

COPY hr.staff (no, name, active, boss) FROM stdin;
1	Ines	t	\N
2	Jon	t	1
3	Kim	f	1
\.

COPY school."Bücherei" (id, "Größe") FROM stdin;
10	12.5
\.

COPY school.acquainted_matches (one, other) FROM stdin;
Åsa	Bo
Pia	Åsa
Bo	Åsa
Åsa	Pia
\.

COPY school.advisor (id, src, trg) FROM stdin;
15	1	3
\.

COPY school.agenda (id, src, trg, "position") FROM stdin;
19	4	5	1
\.

COPY school.attendance_matches (title, students) FROM stdin;
Graphs	1
\.

COPY school.borders (id, src, trg) FROM stdin;
20	6	7
\.

COPY school.boss_matches (name) FROM stdin;
Ines
\.

COPY school.campus (id) FROM stdin;
6
7
\.

COPY school.course (id, title, level, details) FROM stdin;
4	Graphs	BASIC	{"ects": 5}
\.

COPY school.department (id) FROM stdin;
8
9
\.

COPY school.department_uses (id, src, trg) FROM stdin;
25	8	10
\.

COPY school.enrol_matches (s, c) FROM stdin;
2	4
\.

COPY school.exam (id, held, candidate, course) FROM stdin;
11	2024-07-01	1	4
\.

COPY school.examiners (id, src, trg, "position") FROM stdin;
26	11	3	1
\.

COPY school.follows (id, src, trg) FROM stdin;
16	1	2
\.

COPY school.funds (id, src_site, src_no, trg) FROM stdin;
27	north	1	4
\.

COPY school.gt_catalog ("position", kind, name, source, search_path, views, watched) FROM stdin;
1	enum	Level	enum Level { BASIC, ADVANCED }	{NULL,hr,public}	{}	f
2	node	Person	-- Anyone at the school.\n  abstract node Person { name text not null, email text unique, born date indexed }	{NULL,hr,public}	{}	f
3	node	Member	node Member { since int default 2020 }	{NULL,hr,public}	{}	f
4	node	Student	node Student extends Person, Member { semester int not null default 1, tags text[] }	{NULL,hr,public}	{}	f
5	node	Professor	node Professor extends Person	{NULL,hr,public}	{}	f
6	node	Course	node Course { title text not null, level Level default 'BASIC', details jsonb }	{NULL,hr,public}	{}	f
7	node	Topic	node Topic as table subjects { title text, id text }	{NULL,hr,public}	{}	f
8	node	Campus	node Campus	{NULL,hr,public}	{}	f
9	node	Department	node Department	{NULL,hr,public}	{}	f
10	node	Bücherei	node "Bücherei" { "Größe" numeric(4,1) }	{NULL,hr,public}	{}	f
11	edge	takes	edge takes: Student -> Course opposite taken_by { grade numeric(2,1) }	{NULL,hr,public}	{}	f
12	edge	follows	unique edge follows: Person -> Person	{NULL,hr,public}	{}	f
13	edge	advisor	edge advisor: Student -> one Professor	{NULL,hr,public}	{}	f
14	edge	heads	edge heads: one Professor -> Department	{NULL,hr,public}	{}	f
15	edge	majors_in	edge majors_in: Student -> one Department as column	{NULL,hr,public}	{}	f
16	edge	teaches	edge teaches: [1..2] Professor -> [1..*] Course	{NULL,hr,public}	{}	f
17	edge	meets	abstract edge meets: Person <-> Person { place text }	{NULL,hr,public}	{}	f
18	edge	knows	edge knows extends meets: Person <-> Person	{NULL,hr,public}	{}	f
19	edge	mentors	edge mentors extends knows: Professor <-> Student { hours int }	{NULL,hr,public}	{}	f
20	edge	borders	unique edge borders: Campus <-> Campus	{NULL,hr,public}	{}	f
21	edge	witnessed	edge witnessed: Person -> takes	{NULL,hr,public}	{}	f
22	edge	agenda	ordered edge agenda: Course -> Topic	{NULL,hr,public}	{}	f
23	edge	houses	containment edge houses: Campus -> Department	{NULL,hr,public}	{}	f
24	edge	part	containment edge part: Department -> Department	{NULL,hr,public}	{}	f
25	edge	uses	edge uses: Course -> "Bücherei"	{NULL,hr,public}	{}	f
26	edge	uses	edge uses: Department -> "Bücherei" as table department_uses	{NULL,hr,public}	{}	f
27	relation	Exam	relation Exam (candidate: Student, examiners: [1..*] ordered Professor, course: Course) { held date }	{NULL,hr,public}	{}	f
28	node	Employee	node Employee from table hr.staff key (no) where active	{}	{}	f
29	node	Project	node Project from table hr.project	{}	{}	f
30	node	Site	node Site from table hr.sites key (site)	{}	{}	f
31	edge	reports_to	edge reports_to: Employee -> one Employee from column (boss)	{}	{}	f
32	edge	works_on	edge works_on: Employee -> Project from table hr.assignment source (staff) target (site, project)	{}	{}	f
33	edge	funds	edge funds: Project -> Course	{NULL,hr,public}	{}	f
34	rule	Found	rule Found {\n    create (a:Student {name: 'Åsa', email: 'asa', tags: ARRAY['new']}), (b:Student {name: 'Bo', semester: 9}),\n      (p:Professor {name: 'Pia', born: '1972-02-29'}), (c:Course {title: 'Graphs', details: '{"ects": 5}'}),\n      (a)-[t:takes {grade: 1.3}]->(c), (p)-[:witnessed]->(t), (p)-[:teaches]->(c), (a)-[:advisor]->(p),\n      (a)-[:follows]->(b), (a)-[:knows {place: 'hall'}]->(b), (p)-[:mentors {hours: 2}]->(a),\n      (c)-[:agenda]->(:Topic {title: 'Paths', id: 'p'}),\n      (:Campus)-[:borders]->(:Campus)-[:houses]->(d:Department)-[:part]->(:Department),\n      (a)-[:majors_in]->(d), (p)-[:heads]->(d), (c)-[:uses]->(l:"Bücherei" {"Größe": 12.5}), (d)-[:uses]->(l),\n      (e:Exam {held: '2024-07-01'})-[:candidate]->(a), (e)-[:examiners]->(p), (e)-[:course]->(c)\n  }	{}	{found,found_lhs}	f
35	rule	Fund	rule Fund { match (j:Project {site: 'north'}), (c:Course) forbid (j)-[:funds]->(c) create (j)-[:funds]->(c) }	{}	{fund,fund_lhs,fund_nac1,fund_nac}	f
37	rule	Advance	rule Advance(years int default 1) {\n    match (c:Course)\n    set c.level = 'ADVANCED'\n    foreach { match (s:Student)-[:takes]->(c) set s.semester = s.semester + doubled(years) }\n  }	{hr}	{advance,advance_lhs}	f
38	rule	Append	rule Append(heading text) { match (c:Course) create (c)-[:agenda]->(:Topic {title: heading}) }	{}	{append,append_lhs}	f
39	rule	Graduate	rule Graduate {\n    match (s:Student) where s.semester > 10\n    forbid (s)-[:advisor]->(:Professor)\n    forbid (:Exam)-[:candidate]->(s)\n    retype s to Professor\n  }	{}	{graduate,graduate_lhs,graduate_nac1,graduate_nac2}	f
40	rule	Unite	rule Unite { match (x:Topic), (y:Topic) where x.title = y.title and id(x) > id(y) merge x into y }	{}	{unite,unite_lhs}	f
41	rule	Close	dpo rule Close { match (c:Campus) delete c }	{}	{close,close_lhs}	f
42	rule	Spend	rule Spend { match (:Employee)-[w:works_on]->(j:Project) set j.budget = j.budget - w.hours }	{}	{spend,spend_lhs}	f
44	pattern	Witness	pattern Witness { match (s:Student)-[t:takes]->(:Course), (p)-[:witnessed]->(t) return p.name as name, t.grade as grade }	{}	{witness}	f
45	pattern	Inside	pattern Inside { match (c:Campus)-[:houses|part*]->(d:Department) }	{}	{inside}	f
46	pattern	Reader	pattern Reader { match homomorphic (x:_)-[:uses]->(:"Bücherei") return distinct type(x) as reader }	{}	{reader}	f
49	program	Term	program Term(topics int default 2) {\n    Enrol+; all Advance;\n    for i in 1..topics do Append(heading: 'Cycles') end; Unite*;\n    if Graduate then Graduate else fail end;\n    not Close; (Fund | skip); let m = Boss; for w in Spend do Spend(j: w.j) end;\n    backtrack a in Append(heading: 'Trees') do Attendance end\n  }	{}	{}	f
50	rule	Unfollow	rule Unfollow {\n  match (a:Person)-[f:follows]->(b:Person)\n  delete f\n}	{}	{unfollow,unfollow_lhs}	f
36	rule	Enrol	-- Every student takes every course.\n  rule Enrol { match (s:Student), (c:Course) forbid (c)-[:taken_by]->(s) create (s)-[:takes]->(c) }	{}	{enrol,enrol_lhs,enrol_nac1,enrol_nac}	t
43	pattern	Acquainted	pattern Acquainted { match (x:Person)-[:meets]-(y:Person) return x.name as one, y.name as other }	{}	{acquainted}	t
47	pattern	Attendance	pattern Attendance { match (c:Course) return c.title as title, count { (:Student)-[:takes]->(c) } as students }	{}	{attendance}	t
48	pattern	Boss	pattern Boss { match (e:Employee)-[:reports_to]->(b) where exists { (e)-[:works_on]->(:Project) } return b.name as name }	{}	{boss}	t
\.

COPY school.gt_graph (format, made_schema, checksum, writer) FROM stdin;
1	t	865915867	\N
\.

COPY school.gt_root_member (id, type) FROM stdin;
1	student
2	student
3	professor
\.

COPY school.gt_watch_acquainted (c1, c2, c3, c4, c5) FROM stdin;
1	17	2	Åsa	Bo
3	18	1	Pia	Åsa
2	17	1	Bo	Åsa
1	18	3	Åsa	Pia
\.

COPY school.gt_watch_attendance (c1, c2, c3) FROM stdin;
4	Graphs	1
\.

COPY school.gt_watch_boss (c1, c2, c3, c4) FROM stdin;
2	2	1	Ines
\.

COPY school.gt_watch_enrol (c1, c2, c3, c4) FROM stdin;
2	4	2	4
\.

COPY school.heads (id, src, trg) FROM stdin;
23	3	8
\.

COPY school.houses (id, src, trg) FROM stdin;
21	7	8
\.

COPY school.knows_own (id, src, trg) FROM stdin;
17	1	2
18	3	1
\.

COPY school.meets (id, src, trg, place) FROM stdin;
17	1	2	hall
18	3	1	\N
\.

COPY school.member (id, since) FROM stdin;
1	2020
2	2020
\.

COPY school.mentors_own (id, src, trg, hours) FROM stdin;
18	3	1	2
\.

COPY school.part (id, src, trg) FROM stdin;
22	8	9
\.

COPY school.person (id, name, email, born) FROM stdin;
1	Åsa	asa	\N
2	Bo	\N	\N
3	Pia	\N	1972-02-29
\.

COPY school.professor_own (id) FROM stdin;
3
\.

COPY school.student_own (id, semester, tags, majors_in) FROM stdin;
1	1	{new}	8
2	9	\N	\N
\.

COPY school.subjects (id, title, id_) FROM stdin;
5	Paths	p
\.

COPY school.takes (id, src, trg, grade) FROM stdin;
12	1	4	1.3
\.

COPY school.teaches (id, src, trg) FROM stdin;
14	3	4
\.

COPY school.uses (id, src, trg) FROM stdin;
24	4	10
\.

COPY school.witnessed (id, src, trg) FROM stdin;
13	3	12
\.

SELECT pg_catalog.setval('school.gt_ids', 27, true);

ALTER TABLE ONLY hr.assignment
    ADD CONSTRAINT assignment_pkey PRIMARY KEY (staff, site, project);

ALTER TABLE ONLY hr.project
    ADD CONSTRAINT project_pkey PRIMARY KEY (site, no);

ALTER TABLE ONLY hr.staff
    ADD CONSTRAINT staff_pkey PRIMARY KEY (no);

ALTER TABLE ONLY school.gt_catalog
    ADD CONSTRAINT gt_catalog_pkey PRIMARY KEY ("position");

ALTER TABLE ONLY school.gt_graph
    ADD CONSTRAINT gt_graph_pkey PRIMARY KEY (format);

ALTER TABLE ONLY school.advisor
    ADD CONSTRAINT gt_key_advisor_src UNIQUE (src) INCLUDE (trg);

ALTER TABLE ONLY school.follows
    ADD CONSTRAINT gt_key_follows_src UNIQUE (src, trg);

ALTER TABLE ONLY school.heads
    ADD CONSTRAINT gt_key_heads_trg UNIQUE (trg) INCLUDE (src);

ALTER TABLE ONLY school.houses
    ADD CONSTRAINT gt_key_houses_trg UNIQUE (trg) INCLUDE (src);

ALTER TABLE ONLY school.knows_own
    ADD CONSTRAINT gt_key_knows_id UNIQUE (id, src, trg);

ALTER TABLE ONLY school.meets
    ADD CONSTRAINT gt_key_meets_id UNIQUE (id, src, trg);

ALTER TABLE ONLY school.part
    ADD CONSTRAINT gt_key_part_trg UNIQUE (trg) INCLUDE (src);

ALTER TABLE ONLY school.person
    ADD CONSTRAINT gt_key_person_email UNIQUE (email);

ALTER TABLE ONLY school."Bücherei"
    ADD CONSTRAINT "gt_pkey_Bücherei" PRIMARY KEY (id);

ALTER TABLE ONLY school.advisor
    ADD CONSTRAINT gt_pkey_advisor PRIMARY KEY (id);

ALTER TABLE ONLY school.agenda
    ADD CONSTRAINT gt_pkey_agenda PRIMARY KEY (id);

ALTER TABLE ONLY school.borders
    ADD CONSTRAINT gt_pkey_borders PRIMARY KEY (id);

ALTER TABLE ONLY school.campus
    ADD CONSTRAINT gt_pkey_campus PRIMARY KEY (id);

ALTER TABLE ONLY school.course
    ADD CONSTRAINT gt_pkey_course PRIMARY KEY (id);

ALTER TABLE ONLY school.department
    ADD CONSTRAINT gt_pkey_department PRIMARY KEY (id);

ALTER TABLE ONLY school.department_uses
    ADD CONSTRAINT gt_pkey_department_uses PRIMARY KEY (id);

ALTER TABLE ONLY school.exam
    ADD CONSTRAINT gt_pkey_exam PRIMARY KEY (id);

ALTER TABLE ONLY school.examiners
    ADD CONSTRAINT gt_pkey_examiners PRIMARY KEY (id);

ALTER TABLE ONLY school.follows
    ADD CONSTRAINT gt_pkey_follows PRIMARY KEY (id);

ALTER TABLE ONLY school.funds
    ADD CONSTRAINT gt_pkey_funds PRIMARY KEY (id);

ALTER TABLE ONLY school.gt_root_member
    ADD CONSTRAINT gt_pkey_gt_root_member PRIMARY KEY (id);

ALTER TABLE ONLY school.heads
    ADD CONSTRAINT gt_pkey_heads PRIMARY KEY (id);

ALTER TABLE ONLY school.houses
    ADD CONSTRAINT gt_pkey_houses PRIMARY KEY (id);

ALTER TABLE ONLY school.knows_own
    ADD CONSTRAINT gt_pkey_knows PRIMARY KEY (id);

ALTER TABLE ONLY school.meets
    ADD CONSTRAINT gt_pkey_meets PRIMARY KEY (id);

ALTER TABLE ONLY school.member
    ADD CONSTRAINT gt_pkey_member PRIMARY KEY (id);

ALTER TABLE ONLY school.mentors_own
    ADD CONSTRAINT gt_pkey_mentors PRIMARY KEY (id);

ALTER TABLE ONLY school.part
    ADD CONSTRAINT gt_pkey_part PRIMARY KEY (id);

ALTER TABLE ONLY school.person
    ADD CONSTRAINT gt_pkey_person PRIMARY KEY (id);

ALTER TABLE ONLY school.professor_own
    ADD CONSTRAINT gt_pkey_professor PRIMARY KEY (id);

ALTER TABLE ONLY school.student_own
    ADD CONSTRAINT gt_pkey_student PRIMARY KEY (id);

ALTER TABLE ONLY school.subjects
    ADD CONSTRAINT gt_pkey_subjects PRIMARY KEY (id);

ALTER TABLE ONLY school.takes
    ADD CONSTRAINT gt_pkey_takes PRIMARY KEY (id);

ALTER TABLE ONLY school.teaches
    ADD CONSTRAINT gt_pkey_teaches PRIMARY KEY (id);

ALTER TABLE ONLY school.uses
    ADD CONSTRAINT gt_pkey_uses PRIMARY KEY (id);

ALTER TABLE ONLY school.witnessed
    ADD CONSTRAINT gt_pkey_witnessed PRIMARY KEY (id);

CREATE INDEX acquainted_matches_hash_record_idx ON school.acquainted_matches USING btree (hash_record(ROW(one, other)));

CREATE INDEX attendance_matches_hash_record_idx ON school.attendance_matches USING btree (hash_record(ROW(title, students)));

CREATE INDEX boss_matches_hash_record_idx ON school.boss_matches USING btree (hash_record(ROW(name)));

CREATE INDEX enrol_matches_hash_record_idx ON school.enrol_matches USING btree (hash_record(ROW(s, c)));

CREATE INDEX gt_idx_advisor_trg ON school.advisor USING btree (trg, src);

CREATE INDEX gt_idx_agenda_src ON school.agenda USING btree (src, trg);

CREATE INDEX gt_idx_agenda_trg ON school.agenda USING btree (trg, src);

CREATE INDEX gt_idx_borders_src ON school.borders USING btree (src, trg);

CREATE INDEX gt_idx_borders_trg ON school.borders USING btree (trg, src);

CREATE INDEX gt_idx_department_uses_src ON school.department_uses USING btree (src, trg);

CREATE INDEX gt_idx_department_uses_trg ON school.department_uses USING btree (trg, src);

CREATE INDEX gt_idx_exam_candidate_trg ON school.exam USING btree (candidate, id);

CREATE INDEX gt_idx_exam_course_trg ON school.exam USING btree (course, id);

CREATE INDEX gt_idx_examiners_src ON school.examiners USING btree (src, trg);

CREATE INDEX gt_idx_examiners_trg ON school.examiners USING btree (trg, src);

CREATE INDEX gt_idx_follows_trg ON school.follows USING btree (trg, src);

CREATE INDEX gt_idx_funds_src ON school.funds USING btree (src_site, src_no, trg);

CREATE INDEX gt_idx_funds_trg ON school.funds USING btree (trg, src_site, src_no);

CREATE INDEX gt_idx_heads_src ON school.heads USING btree (src, trg);

CREATE INDEX gt_idx_houses_src ON school.houses USING btree (src, trg);

CREATE INDEX gt_idx_knows_src ON school.knows_own USING btree (src, trg);

CREATE INDEX gt_idx_knows_trg ON school.knows_own USING btree (trg, src);

CREATE INDEX gt_idx_majors_in_trg ON school.student_own USING btree (majors_in, id);

CREATE INDEX gt_idx_meets_src ON school.meets USING btree (src, trg);

CREATE INDEX gt_idx_meets_trg ON school.meets USING btree (trg, src);

CREATE INDEX gt_idx_mentors_src ON school.mentors_own USING btree (src, trg);

CREATE INDEX gt_idx_mentors_trg ON school.mentors_own USING btree (trg, src);

CREATE INDEX gt_idx_part_src ON school.part USING btree (src, trg);

CREATE INDEX gt_idx_person_born ON school.person USING btree (born);

CREATE INDEX gt_idx_takes_src ON school.takes USING btree (src, trg);

CREATE INDEX gt_idx_takes_trg ON school.takes USING btree (trg, src);

CREATE INDEX gt_idx_teaches_src ON school.teaches USING btree (src, trg);

CREATE INDEX gt_idx_teaches_trg ON school.teaches USING btree (trg, src);

CREATE INDEX gt_idx_uses_src ON school.uses USING btree (src, trg);

CREATE INDEX gt_idx_uses_trg ON school.uses USING btree (trg, src);

CREATE INDEX gt_idx_witnessed_src ON school.witnessed USING btree (src, trg);

CREATE INDEX gt_idx_witnessed_trg ON school.witnessed USING btree (trg, src);

CREATE INDEX gt_order_agenda ON school.agenda USING btree (src, "position");

CREATE INDEX gt_order_examiners ON school.examiners USING btree (src, "position");

CREATE UNIQUE INDEX gt_pair_borders ON school.borders USING btree (LEAST(src, trg), GREATEST(src, trg));

CREATE INDEX gt_watch_acquainted_c1_idx ON school.gt_watch_acquainted USING btree (c1);

CREATE INDEX gt_watch_acquainted_c2_idx ON school.gt_watch_acquainted USING btree (c2);

CREATE INDEX gt_watch_acquainted_c3_idx ON school.gt_watch_acquainted USING btree (c3);

CREATE INDEX gt_watch_attendance_c1_idx ON school.gt_watch_attendance USING btree (c1);

CREATE INDEX gt_watch_boss_c1_idx ON school.gt_watch_boss USING btree (c1);

CREATE INDEX gt_watch_boss_c2_idx ON school.gt_watch_boss USING btree (c2);

CREATE INDEX gt_watch_boss_c3_idx ON school.gt_watch_boss USING btree (c3);

CREATE INDEX gt_watch_enrol_c1_idx ON school.gt_watch_enrol USING btree (c1);

CREATE INDEX gt_watch_enrol_c2_idx ON school.gt_watch_enrol USING btree (c2);

CREATE TRIGGER gt_watch_delete AFTER DELETE ON hr.assignment REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.assignment ENABLE ALWAYS TRIGGER gt_watch_delete;

CREATE TRIGGER gt_watch_delete AFTER DELETE ON hr.staff REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.staff ENABLE ALWAYS TRIGGER gt_watch_delete;

CREATE TRIGGER gt_watch_insert AFTER INSERT ON hr.assignment REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.assignment ENABLE ALWAYS TRIGGER gt_watch_insert;

CREATE TRIGGER gt_watch_insert AFTER INSERT ON hr.staff REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.staff ENABLE ALWAYS TRIGGER gt_watch_insert;

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON hr.assignment FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.assignment ENABLE ALWAYS TRIGGER gt_watch_lock;

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON hr.staff FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.staff ENABLE ALWAYS TRIGGER gt_watch_lock;

CREATE TRIGGER gt_watch_truncate AFTER TRUNCATE ON hr.assignment FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.assignment ENABLE ALWAYS TRIGGER gt_watch_truncate;

CREATE TRIGGER gt_watch_truncate AFTER TRUNCATE ON hr.staff FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.staff ENABLE ALWAYS TRIGGER gt_watch_truncate;

CREATE TRIGGER gt_watch_update AFTER UPDATE ON hr.assignment REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.assignment ENABLE ALWAYS TRIGGER gt_watch_update;

CREATE TRIGGER gt_watch_update AFTER UPDATE ON hr.staff REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE hr.staff ENABLE ALWAYS TRIGGER gt_watch_update;

CREATE TRIGGER gt_abstract AFTER INSERT ON school.meets REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT EXECUTE FUNCTION school.gt_abstract_meets();

CREATE TRIGGER gt_abstract AFTER INSERT ON school.person REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT EXECUTE FUNCTION school.gt_abstract_person();

CREATE TRIGGER gt_check_insert AFTER INSERT ON school.houses REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT EXECUTE FUNCTION school.gt_check_houses();

CREATE TRIGGER gt_check_insert AFTER INSERT ON school.part REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT EXECUTE FUNCTION school.gt_check_part();

CREATE TRIGGER gt_check_update AFTER UPDATE ON school.houses REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT EXECUTE FUNCTION school.gt_check_houses();

CREATE TRIGGER gt_check_update AFTER UPDATE ON school.part REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT EXECUTE FUNCTION school.gt_check_part();

CREATE TRIGGER gt_contents AFTER DELETE ON school.houses REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT EXECUTE FUNCTION school.gt_contents_houses();

CREATE TRIGGER gt_contents AFTER DELETE ON school.part REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT EXECUTE FUNCTION school.gt_contents_part();

CREATE TRIGGER gt_position BEFORE INSERT ON school.agenda FOR EACH ROW EXECUTE FUNCTION school.gt_position_agenda();

CREATE TRIGGER gt_position BEFORE INSERT ON school.examiners FOR EACH ROW EXECUTE FUNCTION school.gt_position_examiners();

CREATE TRIGGER gt_remainder AFTER DELETE ON school.mentors_own REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT EXECUTE FUNCTION school.gt_remainder_mentors();

CREATE TRIGGER gt_root_after AFTER DELETE ON school.member FOR EACH ROW EXECUTE FUNCTION school.gt_root_member();

CREATE TRIGGER gt_root_after AFTER DELETE ON school.person FOR EACH ROW EXECUTE FUNCTION school.gt_root_person();

CREATE TRIGGER gt_root_before BEFORE INSERT OR UPDATE OF id ON school.member FOR EACH ROW EXECUTE FUNCTION school.gt_root_member();

CREATE TRIGGER gt_root_before BEFORE INSERT OR UPDATE OF id ON school.person FOR EACH ROW EXECUTE FUNCTION school.gt_root_person();

CREATE TRIGGER gt_watch_delete AFTER DELETE ON school.course REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.course ENABLE ALWAYS TRIGGER gt_watch_delete;

CREATE TRIGGER gt_watch_delete AFTER DELETE ON school.meets REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.meets ENABLE ALWAYS TRIGGER gt_watch_delete;

CREATE TRIGGER gt_watch_delete AFTER DELETE ON school.person REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.person ENABLE ALWAYS TRIGGER gt_watch_delete;

CREATE TRIGGER gt_watch_delete AFTER DELETE ON school.student_own REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.student_own ENABLE ALWAYS TRIGGER gt_watch_delete;

CREATE TRIGGER gt_watch_delete AFTER DELETE ON school.takes REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.takes ENABLE ALWAYS TRIGGER gt_watch_delete;

CREATE TRIGGER gt_watch_end AFTER INSERT OR DELETE OR UPDATE ON school.knows FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

CREATE TRIGGER gt_watch_end AFTER INSERT OR DELETE OR UPDATE ON school.mentors FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

CREATE TRIGGER gt_watch_end AFTER INSERT OR DELETE OR UPDATE ON school.professor FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

CREATE TRIGGER gt_watch_end AFTER INSERT OR DELETE OR UPDATE ON school.student FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

CREATE TRIGGER gt_watch_insert AFTER INSERT ON school.course REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.course ENABLE ALWAYS TRIGGER gt_watch_insert;

CREATE TRIGGER gt_watch_insert AFTER INSERT ON school.meets REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.meets ENABLE ALWAYS TRIGGER gt_watch_insert;

CREATE TRIGGER gt_watch_insert AFTER INSERT ON school.person REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.person ENABLE ALWAYS TRIGGER gt_watch_insert;

CREATE TRIGGER gt_watch_insert AFTER INSERT ON school.student_own REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.student_own ENABLE ALWAYS TRIGGER gt_watch_insert;

CREATE TRIGGER gt_watch_insert AFTER INSERT ON school.takes REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.takes ENABLE ALWAYS TRIGGER gt_watch_insert;

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON school.course FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.course ENABLE ALWAYS TRIGGER gt_watch_lock;

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON school.knows FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON school.meets FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.meets ENABLE ALWAYS TRIGGER gt_watch_lock;

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON school.mentors FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON school.person FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.person ENABLE ALWAYS TRIGGER gt_watch_lock;

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON school.professor FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON school.student FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON school.student_own FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.student_own ENABLE ALWAYS TRIGGER gt_watch_lock;

CREATE TRIGGER gt_watch_lock BEFORE INSERT OR DELETE OR UPDATE ON school.takes FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.takes ENABLE ALWAYS TRIGGER gt_watch_lock;

CREATE TRIGGER gt_watch_truncate AFTER TRUNCATE ON school.course FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.course ENABLE ALWAYS TRIGGER gt_watch_truncate;

CREATE TRIGGER gt_watch_truncate AFTER TRUNCATE ON school.meets FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.meets ENABLE ALWAYS TRIGGER gt_watch_truncate;

CREATE TRIGGER gt_watch_truncate AFTER TRUNCATE ON school.person FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.person ENABLE ALWAYS TRIGGER gt_watch_truncate;

CREATE TRIGGER gt_watch_truncate AFTER TRUNCATE ON school.student_own FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.student_own ENABLE ALWAYS TRIGGER gt_watch_truncate;

CREATE TRIGGER gt_watch_truncate AFTER TRUNCATE ON school.takes FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.takes ENABLE ALWAYS TRIGGER gt_watch_truncate;

CREATE TRIGGER gt_watch_update AFTER UPDATE ON school.course REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.course ENABLE ALWAYS TRIGGER gt_watch_update;

CREATE TRIGGER gt_watch_update AFTER UPDATE ON school.meets REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.meets ENABLE ALWAYS TRIGGER gt_watch_update;

CREATE TRIGGER gt_watch_update AFTER UPDATE ON school.person REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.person ENABLE ALWAYS TRIGGER gt_watch_update;

CREATE TRIGGER gt_watch_update AFTER UPDATE ON school.student_own REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.student_own ENABLE ALWAYS TRIGGER gt_watch_update;

CREATE TRIGGER gt_watch_update AFTER UPDATE ON school.takes REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT WHEN (('school.gt_catalog'::regclass IS NOT NULL)) EXECUTE FUNCTION public.gt_watch_trigger();

ALTER TABLE school.takes ENABLE ALWAYS TRIGGER gt_watch_update;

CREATE TRIGGER gt_write INSTEAD OF INSERT OR DELETE OR UPDATE ON school.knows FOR EACH ROW EXECUTE FUNCTION school.gt_write_knows();

CREATE TRIGGER gt_write INSTEAD OF INSERT OR DELETE OR UPDATE ON school.majors_in FOR EACH ROW EXECUTE FUNCTION school.gt_write_majors_in();

CREATE TRIGGER gt_write INSTEAD OF INSERT OR DELETE OR UPDATE ON school.mentors FOR EACH ROW EXECUTE FUNCTION school.gt_write_mentors();

CREATE TRIGGER gt_write INSTEAD OF INSERT OR DELETE OR UPDATE ON school.professor FOR EACH ROW EXECUTE FUNCTION school.gt_write_professor();

CREATE TRIGGER gt_write INSTEAD OF INSERT OR DELETE OR UPDATE ON school.student FOR EACH ROW EXECUTE FUNCTION school.gt_write_student();

ALTER TABLE ONLY hr.assignment
    ADD CONSTRAINT assignment_site_project_fkey FOREIGN KEY (site, project) REFERENCES hr.project(site, no);

ALTER TABLE ONLY hr.assignment
    ADD CONSTRAINT assignment_staff_fkey FOREIGN KEY (staff) REFERENCES hr.staff(no);

ALTER TABLE ONLY hr.staff
    ADD CONSTRAINT staff_boss_fkey FOREIGN KEY (boss) REFERENCES hr.staff(no);

ALTER TABLE ONLY school.advisor
    ADD CONSTRAINT gt_fkey_advisor_src FOREIGN KEY (src) REFERENCES school.student_own(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.advisor
    ADD CONSTRAINT gt_fkey_advisor_trg FOREIGN KEY (trg) REFERENCES school.professor_own(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.agenda
    ADD CONSTRAINT gt_fkey_agenda_src FOREIGN KEY (src) REFERENCES school.course(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.agenda
    ADD CONSTRAINT gt_fkey_agenda_trg FOREIGN KEY (trg) REFERENCES school.subjects(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.borders
    ADD CONSTRAINT gt_fkey_borders_src FOREIGN KEY (src) REFERENCES school.campus(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.borders
    ADD CONSTRAINT gt_fkey_borders_trg FOREIGN KEY (trg) REFERENCES school.campus(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.department_uses
    ADD CONSTRAINT gt_fkey_department_uses_src FOREIGN KEY (src) REFERENCES school.department(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.department_uses
    ADD CONSTRAINT gt_fkey_department_uses_trg FOREIGN KEY (trg) REFERENCES school."Bücherei"(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.exam
    ADD CONSTRAINT gt_fkey_exam_candidate_trg FOREIGN KEY (candidate) REFERENCES school.student_own(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.exam
    ADD CONSTRAINT gt_fkey_exam_course_trg FOREIGN KEY (course) REFERENCES school.course(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.examiners
    ADD CONSTRAINT gt_fkey_examiners_src FOREIGN KEY (src) REFERENCES school.exam(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.examiners
    ADD CONSTRAINT gt_fkey_examiners_trg FOREIGN KEY (trg) REFERENCES school.professor_own(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.follows
    ADD CONSTRAINT gt_fkey_follows_src FOREIGN KEY (src) REFERENCES school.person(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.follows
    ADD CONSTRAINT gt_fkey_follows_trg FOREIGN KEY (trg) REFERENCES school.person(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.funds
    ADD CONSTRAINT gt_fkey_funds_trg FOREIGN KEY (trg) REFERENCES school.course(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.heads
    ADD CONSTRAINT gt_fkey_heads_src FOREIGN KEY (src) REFERENCES school.professor_own(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.heads
    ADD CONSTRAINT gt_fkey_heads_trg FOREIGN KEY (trg) REFERENCES school.department(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.houses
    ADD CONSTRAINT gt_fkey_houses_src FOREIGN KEY (src) REFERENCES school.campus(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.houses
    ADD CONSTRAINT gt_fkey_houses_trg FOREIGN KEY (trg) REFERENCES school.department(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.knows_own
    ADD CONSTRAINT gt_fkey_knows_src FOREIGN KEY (src) REFERENCES school.person(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.knows_own
    ADD CONSTRAINT gt_fkey_knows_trg FOREIGN KEY (trg) REFERENCES school.person(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.student_own
    ADD CONSTRAINT gt_fkey_majors_in_trg FOREIGN KEY (majors_in) REFERENCES school.department(id) ON UPDATE CASCADE ON DELETE SET NULL;

ALTER TABLE ONLY school.meets
    ADD CONSTRAINT gt_fkey_meets_src FOREIGN KEY (src) REFERENCES school.person(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.meets
    ADD CONSTRAINT gt_fkey_meets_trg FOREIGN KEY (trg) REFERENCES school.person(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.member
    ADD CONSTRAINT gt_fkey_member_id FOREIGN KEY (id) REFERENCES school.gt_root_member(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.mentors_own
    ADD CONSTRAINT gt_fkey_mentors_src FOREIGN KEY (src) REFERENCES school.professor_own(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.mentors_own
    ADD CONSTRAINT gt_fkey_mentors_trg FOREIGN KEY (trg) REFERENCES school.student_own(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.part
    ADD CONSTRAINT gt_fkey_part_src FOREIGN KEY (src) REFERENCES school.department(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.part
    ADD CONSTRAINT gt_fkey_part_trg FOREIGN KEY (trg) REFERENCES school.department(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.person
    ADD CONSTRAINT gt_fkey_person_id FOREIGN KEY (id) REFERENCES school.gt_root_member(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.takes
    ADD CONSTRAINT gt_fkey_takes_src FOREIGN KEY (src) REFERENCES school.student_own(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.takes
    ADD CONSTRAINT gt_fkey_takes_trg FOREIGN KEY (trg) REFERENCES school.course(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.teaches
    ADD CONSTRAINT gt_fkey_teaches_src FOREIGN KEY (src) REFERENCES school.professor_own(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.teaches
    ADD CONSTRAINT gt_fkey_teaches_trg FOREIGN KEY (trg) REFERENCES school.course(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.uses
    ADD CONSTRAINT gt_fkey_uses_src FOREIGN KEY (src) REFERENCES school.course(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.uses
    ADD CONSTRAINT gt_fkey_uses_trg FOREIGN KEY (trg) REFERENCES school."Bücherei"(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.witnessed
    ADD CONSTRAINT gt_fkey_witnessed_src FOREIGN KEY (src) REFERENCES school.person(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.witnessed
    ADD CONSTRAINT gt_fkey_witnessed_trg FOREIGN KEY (trg) REFERENCES school.takes(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.knows_own
    ADD CONSTRAINT gt_isa_knows_meets FOREIGN KEY (id, src, trg) REFERENCES school.meets(id, src, trg) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.mentors_own
    ADD CONSTRAINT gt_isa_mentors_knows FOREIGN KEY (id, src, trg) REFERENCES school.knows_own(id, src, trg) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.professor_own
    ADD CONSTRAINT gt_isa_professor_person FOREIGN KEY (id) REFERENCES school.person(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.student_own
    ADD CONSTRAINT gt_isa_student_member FOREIGN KEY (id) REFERENCES school.member(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY school.student_own
    ADD CONSTRAINT gt_isa_student_person FOREIGN KEY (id) REFERENCES school.person(id) ON UPDATE CASCADE ON DELETE CASCADE;

REVOKE ALL ON FUNCTION school.gt_check_houses() FROM PUBLIC;

REVOKE ALL ON FUNCTION school.gt_check_part() FROM PUBLIC;

REVOKE ALL ON FUNCTION school.gt_contents_houses() FROM PUBLIC;

REVOKE ALL ON FUNCTION school.gt_contents_part() FROM PUBLIC;

REVOKE ALL ON FUNCTION school.gt_remainder_mentors() FROM PUBLIC;

GRANT SELECT ON TABLE school.gt_catalog TO PUBLIC;

GRANT SELECT ON TABLE school.gt_graph TO PUBLIC;

