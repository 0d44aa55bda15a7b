-- Keeps each department within its budget. No salary is negative, so an employee who leaves needs no check.
-- The benchmark defines lock_of(dept_id), which gives one lock for all departments or one for each.

CREATE FUNCTION refuse_overspending() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    -- An older snapshot would miss what the lock's last holder has committed.
    IF current_setting('transaction_isolation') <> 'read committed' THEN
        RAISE feature_not_supported USING MESSAGE = 'the check needs READ COMMITTED';
    END IF;
    PERFORM pg_advisory_xact_lock(lock_of(NEW.dept_id));
    IF (SELECT sum(salary) FROM employee WHERE dept_id = NEW.dept_id)
        > (SELECT budget FROM dept WHERE dept_id = NEW.dept_id)
    THEN
        RAISE check_violation USING MESSAGE = 'department ' || NEW.dept_id || ' is over its budget';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER refuse_overspending AFTER INSERT OR UPDATE OF dept_id, salary ON employee
FOR EACH ROW EXECUTE FUNCTION refuse_overspending();

CREATE TRIGGER refuse_overspending AFTER UPDATE OF budget ON dept
FOR EACH ROW EXECUTE FUNCTION refuse_overspending();
