//! Known points in mid-store. Only storing evaluates an index that is not unique, so a function in
//! one is reached at the same point on both engines.

use gt_tests::Connection;

/// Each is a table, a column, and the value in it at which the store stops. In the order of storing:
/// a subtype's half of the new nodes, the edges between nodes that are all stored, and a watch.
pub const GATES: [(&str, &str, i32); 3] =
    [("parcel_own", "weight", 1501), ("holds", "slot", 1501), ("ledger_matches", "total", 40)];

/// A gate raises division_by_zero if `gate.failing` names its table, and waits while it is closed.
/// It takes the row's value so that the planner cannot call it ahead of time.
pub fn install(db: &Connection) {
    db.run(
        "CREATE FUNCTION audit.gate(name text, value integer) RETURNS boolean
         IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
           IF current_setting('gate.failing', true) = name THEN RAISE division_by_zero; END IF;
           PERFORM pg_advisory_xact_lock_shared(hashtext(name));
           RETURN true;
         END $$",
    );
    for (table, column, value) in GATES {
        db.run(&format!(
            "CREATE INDEX ON {table} ({column})
             WHERE CASE WHEN {column} = {value} THEN audit.gate('{table}', {column}) END"
        ));
    }
}

/// Until this connection ends.
pub fn close(db: &Connection, table: &str) {
    db.run(&format!("SELECT pg_advisory_lock(hashtext('{table}'))"));
}

/// Waits until another has come to the gate that this connection has closed.
pub fn wait_for_arrival(db: &Connection) {
    let waiter = "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND NOT granted
                  AND pg_backend_pid() = ANY (pg_blocking_pids(pid))";
    db.wait_until(&format!("EXISTS ({waiter})"));
}
