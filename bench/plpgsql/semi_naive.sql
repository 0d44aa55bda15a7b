-- Semi-naive loops: each round joins only the rows that the round before has added.

CREATE FUNCTION same_generation(OUT bigint, OUT bigint) RETURNS SETOF record LANGUAGE plpgsql AS $$
DECLARE
    current int := 0;
BEGIN
    CREATE TEMP TABLE known (x bigint, y bigint, round int, PRIMARY KEY (x, y));
    INSERT INTO known SELECT a.src, b.src, 0 FROM parent a JOIN parent b ON a.trg = b.trg AND a.src <> b.src;
    WHILE FOUND LOOP
        ANALYZE known;
        INSERT INTO known
        SELECT a.src, b.src, current + 1
        FROM known JOIN parent a ON a.trg = x JOIN parent b ON b.trg = y WHERE round = current
        ON CONFLICT DO NOTHING;
        current := current + 1;
    END LOOP;
    RETURN QUERY SELECT x, y FROM known;
    DROP TABLE known;
END $$;

CREATE FUNCTION points_to(OUT bigint, OUT bigint) RETURNS SETOF record LANGUAGE plpgsql AS $$
DECLARE
    has_new boolean := true;
BEGIN
    CREATE TEMP TABLE pt (v bigint, o bigint, PRIMARY KEY (v, o));
    CREATE TEMP TABLE held (holder bigint, field text, o bigint, PRIMARY KEY (holder, field, o));
    CREATE INDEX ON pt (o, v);
    CREATE TEMP TABLE new_pt (LIKE pt);
    CREATE TEMP TABLE new_held (LIKE held);
    CREATE TEMP TABLE next_pt (LIKE pt);
    INSERT INTO pt SELECT DISTINCT src, trg FROM allocates;
    INSERT INTO new_pt TABLE pt;
    WHILE has_new LOOP
        ANALYZE pt, new_pt;
        WITH added AS (
            INSERT INTO held
            SELECT b.o, field, w.o FROM stores JOIN new_pt b ON b.v = src JOIN pt w ON w.v = trg
            UNION
            SELECT b.o, field, w.o FROM stores JOIN pt b ON b.v = src JOIN new_pt w ON w.v = trg
            ON CONFLICT DO NOTHING RETURNING *)
        INSERT INTO new_held TABLE added;
        ANALYZE held, new_held;
        WITH added AS (
            INSERT INTO pt
            SELECT src, o FROM copies JOIN new_pt ON v = trg
            UNION
            SELECT src, h.o FROM loads l JOIN new_pt b ON b.v = trg JOIN held h ON (holder, h.field) = (b.o, l.field)
            UNION
            SELECT src, h.o FROM loads l JOIN pt b ON b.v = trg JOIN new_held h ON (holder, h.field) = (b.o, l.field)
            ON CONFLICT DO NOTHING RETURNING *)
        INSERT INTO next_pt TABLE added;
        has_new := FOUND;
        TRUNCATE new_pt, new_held;
        INSERT INTO new_pt TABLE next_pt;
        TRUNCATE next_pt;
    END LOOP;
    RETURN QUERY TABLE pt;
    DROP TABLE pt, held, new_pt, new_held, next_pt;
END $$
