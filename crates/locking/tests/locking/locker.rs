//! Which rows a locker asks for, in tables that hold a few edges.

use std::cell::RefCell;

use gt_core::{Result, TypeId, VarId};
use gt_locking::{Locker, Outcome, Row};
use gt_run::{Element, Key, OnRow, Value};
use gt_store::{Command, Database, Given, Layout, PointerFacts, RowLock};

use crate::Graph;

const SOURCE: &str = "
    node Folder node File node Tag node Link
    node Person node Member node Student extends Person, Member
    containment edge holds: Folder -> File
    edge tagged: File -> Tag
    edge points: Link -> one File as column
    rule Remove(f Folder) { delete f }
    rule Unused { match (t:Tag) forbid ()-[:tagged]->(t) }
    rule Greet(p Person) {}";

/// Each with its key, source and target.
const EDGES: [(&str, [i64; 3]); 4] =
    [("holds", [10, 1, 2]), ("holds", [11, 8, 9]), ("tagged", [12, 2, 3]), ("points", [4, 4, 2])];

struct Fake<'a> {
    graph: &'a Graph,
    layout: Layout,
    /// Rows that another transaction holds, and rows that are not there.
    busy: &'a [(&'a str, i64)],
    missing: &'a [(&'a str, i64)],
    locked: RefCell<Vec<String>>,
}

impl Database for Fake<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn run(&self, command: Command, Given { keys, .. }: Given, on_row: OnRow) -> Result<usize> {
        let name = |ty: TypeId| self.graph.metamodel()[ty].name.to_string();
        let ids = keys.iter().filter_map(|it| if let Key::Int(id) = it { Some(*id) } else { None });
        let mut rows = Vec::new();
        match command {
            Command::Read(ty, Some(end), _) => {
                let is_at = |row: &[i64; 3]| keys.contains(&Key::Int(row[1 + end.index()]));
                rows.extend(
                    EDGES
                        .iter()
                        .filter(|it| it.0 == name(ty) && is_at(&it.1))
                        .map(|it| it.1.to_vec()),
                );
            }
            Command::Find(ty) => rows.extend(
                ids.filter(|&id| !self.missing.contains(&(&name(ty), id))).map(|id| vec![id]),
            ),
            Command::TryLock(ty, lock) => {
                for id in
                    ids.filter(|&id| ![self.busy, self.missing].concat().contains(&(&name(ty), id)))
                {
                    self.locked.borrow_mut().push(format!("{} {id} {lock:?}", name(ty)));
                    rows.push(vec![id]);
                }
            }
            other => panic!("a locker has run {other:?}"),
        }
        rows.iter()
            .try_for_each(|row| on_row(&Vec::from_iter(row.iter().copied().map(Value::Int))))?;
        Ok(rows.len())
    }

    fn repoint(&self, _: TypeId, _: &[Key], _: &[Key]) -> Result<()> {
        panic!("a locker has written")
    }

    fn ask_as_matched(&self, _: &dyn Fn() -> Result<bool>) -> Result<bool> {
        Ok(false)
    }
}

/// Locks element 1 for the rule's only variable.
fn lock(
    graph: &Graph,
    rule: &str,
    busy: &[(&str, i64)],
    missing: &[(&str, i64)],
) -> (Outcome, String) {
    let metamodel = graph.0.model.metamodel.clone();
    let facts = |_: [(TypeId, &str); 2]| Ok(PointerFacts { is_not_null: false, is_exact: true });
    let layout = Layout::new(metamodel.clone(), gt_ddl::mapping(&metamodel, "g"), facts).unwrap();
    let tables = Fake { graph, layout, busy, missing, locked: RefCell::default() };
    let family =
        metamodel[graph.0.model[graph.0.find_rule(rule).unwrap()][VarId(0)].types[0]].family;
    let plan = graph.plan(rule).unwrap();
    let outcome =
        Locker::new(&tables, &plan).lock([(VarId(0), Element { family, key: Key::Int(1) })]);
    (outcome.unwrap(), tables.locked.take().join(", "))
}

#[test]
fn a_deletion_locks_its_cascade_and_the_ends_that_somebody_reads() {
    let expected = "Folder 1 Delete, File 2 Delete, holds 10 Delete, tagged 12 Delete, Tag 3 Change, Link 4 Change";
    assert_eq!(
        lock(&Graph::new(SOURCE), "Remove", &[], &[]),
        (Outcome::Locked, expected.to_owned())
    );
    let unread = Graph::new(&SOURCE.replace("rule Unused", "pattern Unused"));
    assert_eq!(lock(&unread, "Remove", &[], &[]).1, expected.replace("Tag 3 Change, ", ""));
}

#[test]
fn it_stops_at_a_busy_row() {
    let graph = Graph::new(SOURCE);
    let table = graph.0.metamodel.find_type("File").unwrap();
    let busy = Outcome::Busy(Row { table, key: Key::Int(2), lock: RowLock::Delete });
    assert_eq!(lock(&graph, "Remove", &[("File", 2)], &[]), (busy, "Folder 1 Delete".to_owned()));
}

#[test]
fn an_element_is_locked_in_each_root_that_has_it() {
    let graph = Graph::new(SOURCE);
    let (person, member) = (("Person", 1), ("Member", 1));
    assert_eq!(lock(&graph, "Greet", &[], &[]).1.matches("1 Read").count(), 2);
    assert_eq!(
        lock(&graph, "Greet", &[], &[member]),
        (Outcome::Locked, "Person 1 Read".to_owned())
    );
    assert!(matches!(lock(&graph, "Greet", &[member], &[]).0, Outcome::Busy(_)));
    assert_eq!(lock(&graph, "Greet", &[], &[person, member]).0, Outcome::Gone);
}
