//! A merge under row security needs the caller's rights to its writes, and no more.

use gt_tests::{Connection, TestDb};

use super::Role;

const MERGE: &str =
    "SELECT gt_execute('match (a:Reader), (b:Reader) where id(a) > id(b) merge a into b')";

/// Reader 2 has a loan in the graph, and a fine outside it. Both tables show only open rows.
fn load_library<'a>(db: &'a TestDb) -> (Role<'a>, Connection) {
    db.define("node Reader  node Book  edge loan: Reader -> Book { is_open boolean default true }");
    let clerk = Role::new(db, "clerk");
    db.run(&format!(
        "CREATE TABLE fine (reader bigint REFERENCES reader ON DELETE CASCADE, is_open boolean DEFAULT true);
         INSERT INTO reader VALUES (1), (2); INSERT INTO book VALUES (3);
         INSERT INTO loan (id, src, trg) VALUES (4, 2, 3); INSERT INTO fine VALUES (2);
         ALTER TABLE loan ENABLE ROW LEVEL SECURITY; CREATE POLICY open ON loan USING (is_open);
         ALTER TABLE fine ENABLE ROW LEVEL SECURITY; CREATE POLICY open ON fine USING (is_open);
         GRANT ALL ON ALL TABLES IN SCHEMA public TO {clerk}"
    ));
    let session = clerk.connect();
    (clerk, session)
}

#[test]
fn it_repoints_the_rows_that_the_caller_may_write() {
    let db = TestDb::new();
    let (_clerk, session) = load_library(&db);
    session.run(MERGE);
    assert_eq!(db.rows("SELECT src, reader FROM loan, fine"), ["1|1"]);
}

#[test]
fn it_fails_rather_than_lose_a_hidden_row() {
    for table in ["loan", "fine"] {
        let db = TestDb::new();
        let (_clerk, session) = load_library(&db);
        db.run(&format!("UPDATE {table} SET is_open = false"));
        assert_eq!(session.sqlstate(MERGE), "42501", "{table}");
        assert_eq!(db.rows("SELECT src, reader FROM loan, fine"), ["2|2"], "{table}");
    }
}
