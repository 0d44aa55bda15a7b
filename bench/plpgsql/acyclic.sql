-- Keeps the reporting line free of cycles. Any two changes may form one together, so all take the same lock.

CREATE FUNCTION refuse_cycle() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    -- An older snapshot would miss what the lock's last holder has committed.
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        RAISE feature_not_supported USING MESSAGE = 'the check needs READ COMMITTED';
    END IF;
    PERFORM pg_advisory_xact_lock(0);
    IF EXISTS (
        WITH RECURSIVE above (id) AS (
            SELECT NEW.manager_id
            UNION
            SELECT manager_id FROM employee JOIN above USING (id))
        SELECT FROM above WHERE id = NEW.id)
    THEN
        RAISE check_violation USING MESSAGE = 'reporting cycle at ' || NEW.id;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER refuse_cycle AFTER INSERT OR UPDATE OF id, manager_id ON employee
FOR EACH ROW WHEN (NEW.manager_id IS NOT NULL) EXECUTE FUNCTION refuse_cycle();
