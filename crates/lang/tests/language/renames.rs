//! Sources that follow a renamed column, table or schema.

use gt_lang::catalog::FixedTables;
use gt_lang::{Accept, AfterRename, Definition, Rename, TableName, check_stored, revise};

use crate::adopted::tables;

/// In each source, `«old|new»` stands for a text before and after the rename.
fn side(marked: &str, is_after: bool) -> String {
    let choose = |part: &str| match part.split_once('»') {
        Some((both, rest)) => {
            let (old, new) = both.split_once('|').unwrap();
            format!("{}{rest}", if is_after { new } else { old })
        }
        None => part.to_owned(),
    };
    marked.split('«').map(choose).collect()
}

fn table(schema: &str, name: &str) -> TableName {
    TableName { schema: schema.into(), name: name.into() }
}

fn column(name: &str, old: &str, new: &str) -> Rename {
    Rename::Column { tables: vec![table("hr", name)], old: old.into(), new: new.into() }
}

fn define(source: &str) -> Vec<Definition> {
    revise(&[], source, Accept::Anything, &tables()).unwrap().definitions
}

fn sources(definitions: &[Definition]) -> Vec<&str> {
    definitions.iter().map(|it| it.source.as_str()).collect()
}

/// Returns the definitions that no longer check.
#[track_caller]
fn follow_in(before: &FixedTables, rename: &Rename, marked: &[&str]) -> Vec<usize> {
    let all = |is_after| Vec::from_iter(marked.iter().map(|it| side(it, is_after)));
    let new = rename.follow(&define(&all(false).join("\n")), before).unwrap();
    assert_eq!(sources(&new), all(true));
    let model = check_stored(&new, &AfterRename { rename, before }).unwrap();
    model.excused.iter().map(|(position, _)| *position).collect()
}

#[track_caller]
fn assert_follows(rename: &Rename, marked: &[&str]) {
    assert_eq!(follow_in(&tables(), rename, marked), [0; 0]);
}

const EMPLOYEE: &str = "node E from table hr.employees";
const PROJECT: &str = "node P from table hr.projects";
const WORKS: &str =
    "edge works: E -> P from table hr.assignments source (emp_id) target (project_id)";

#[test]
fn types_follow_a_column_of_the_right_table() {
    assert_follows(
        &column("employees", "emp_id", "number"),
        &[
            "node E from table hr.employees key («EMP_ID|number») where«\"emp_id\"| number» > 0 -- emp_id\n and active",
            PROJECT,
            "edge works: E -> P from table hr.assignments key (emp_id, project_id) \
             source (emp_id) references («emp_id|number») target (project_id) where emp_id > 0",
            "edge boss: E -> one E from column (manager_id) references («emp_id|number»)",
            "edge self: E -> one E from column («emp_id|number»)",
        ],
    );
}

#[test]
fn every_part_of_a_rule_follows() {
    assert_follows(
        &column("employees", "email", "Mail To"),
        &[
            EMPLOYEE,
            "node Note { email text }",
            "rule R(email text) {
               match (e:E {«email|\"Mail To\"»: email}), (f:E), (n:Note {email: 'email'})
               where e. /* email */ «Email|\"Mail To\"» = n.email and exists { (g:E) where g.«email|\"Mail To\"» > '' }
               forbid (h:E {«email|\"Mail To\"»: e.«email|\"Mail To\"»})
               order by (f as E).«email|\"Mail To\"»
               create (:E {«email|\"Mail To\"»: n.email}), (:Note {email: e.«email|\"Mail To\"»})
               foreach { match (k:E) set k.«email|\"Mail To\"» = k.«email|\"Mail To\"» || '.' }
             }",
            "rule M { match (a:E), (b:E) merge a into b combine «email|\"Mail To\"» by min }",
        ],
    );
}

#[test]
fn what_is_returned_keeps_its_name() {
    assert_follows(
        &column("employees", "email", "mail"),
        &[
            EMPLOYEE,
            "pattern A { match (e:E) return e, e.«EMAIL|mail as email» order by email }",
            "pattern B { match (e:E) return (e.«email|mail»)::text«| as email», lower(e.«email|mail»), e.«email|mail» as x }",
            "pattern C { match (e:E) return e.«email as mail|mail» }",
            "pattern D { match (e:E) return e.«email|mail as email» union match (e:E) return e.\"Nick\" }",
            "pattern F { match A(e: who, email: v) where who.«email|mail» = v }",
            "pattern G { match (x:E) return collect { (e:E) return e.«email|mail» order by «email|1» } }",
            "program H { let m = A; let k := m.email || m.e.«email|mail»; return m.e.«Email|mail as Email», k }",
            "pattern I { match (e:E) return «properties(e)|(properties(e) - 'mail'::text || jsonb_build_object('email', e.mail)) as properties» }",
        ],
    );
}

#[test]
fn walks_paths_and_derived_edges_follow() {
    assert_follows(
        &column("assignments", "hours", "load"),
        &[
            EMPLOYEE,
            PROJECT,
            WORKS,
            "pattern Busy { match (e:E)-[w:works]->(p) return e, p, w.«hours|load as hours» }",
            "edge busy: E -> P from pattern Busy",
            "pattern A { match (e:E)-[b:busy {hours: 1}]->(p) where b.hours > 0 }",
            "pattern B { match (e:E)-[w:works*1..3 {«hours|load»: 1} where w.«hours|load» > 0]-(p:P) }",
            "pattern C { match s = shortest (e:E)-[w:works* {«hours|load»: 2} cost w.«hours|load»]-(p:P) return e, p, cost(s) }",
        ],
    );
}

#[test]
fn a_variable_of_two_types_reads_each_ones_column_and_cannot_write_them() {
    let marked = [
        EMPLOYEE,
        PROJECT,
        WORKS,
        "edge noted: E -> P { hours int }",
        "pattern A { match (e)-[w:works|noted]->(p) return «w.hours|coalesce((w as works).load, (w as noted).hours) as hours» }",
        "rule B { match (e)-[w:works|noted]->(p) set w.hours = 1 }",
    ];
    assert_eq!(follow_in(&tables(), &column("assignments", "hours", "load"), &marked), [5]);
}

#[test]
fn a_new_column_called_id_does_not_hide_the_key() {
    let reads_key = "pattern A { match (e:E) where «e.id|id(e)» = 1 return e.«email|id as email» }";
    assert_follows(&column("employees", "email", "id"), &[EMPLOYEE, reads_key]);
}

#[test]
fn definitions_that_are_broken_for_now_follow_too() {
    let mut halfway = tables();
    halfway.tables[0].primary_key.clear();
    halfway.tables[0].columns.retain(|it| it.name != "active");
    let marked = [EMPLOYEE, "pattern A { match (e:E) where e.active and e.«email|mail» > '' }"];
    assert_eq!(follow_in(&halfway, &column("employees", "email", "mail"), &marked), [0, 1]);
}

#[test]
fn tables_and_schemas_follow() {
    let to = |old, new| Rename::Table { old, new };
    assert_follows(
        &to(table("hr", "employees"), table("hr", "key")),
        &["node employees from table hr.«employees|\"key\"»", PROJECT],
    );
    assert_follows(
        &to(table("g", "users_own_table"), table("Old", "users_own_table")),
        &["node U from table «|\"Old\".»users_own_table"],
    );
    assert_follows(
        &Rename::Schema { old: "g".into(), new: "h".into() },
        &["node U from table users_own_table", "node V from table «g|h».users_own_table"],
    );
    assert_follows(
        &Rename::Schema { old: "hr".into(), new: "staff".into() },
        &[
            "node E from table «hr|staff».employees where «hr|staff».is_paid(emp_id)",
            "pattern A(k «hr|staff».kind) { match (e:E) where e.email::«hr|staff».kind = k }",
            "pattern B { match (hr:E) where «hr|staff».f(hr.email) }",
        ],
    );
}
