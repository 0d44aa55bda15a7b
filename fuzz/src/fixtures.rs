//! The graphs and tables that inputs meet.

use gt_lang::catalog::{ColumnInfo, FixedTables, TableInfo};

use crate::graph::Graph;

const PLAIN: &str = include_str!("../../crates/lang/tests/language/data/base.gt");
const RICH: &str = include_str!("../../crates/lang/tests/language/data/rich.gt");
const ADOPTED: &str = "
    node Employee from table employees where active
    node Project from table hr.projects
    node Slot from table hr.slots
    edge boss: Employee -> one Employee from column (manager_id)
    edge boss: Project -> one Employee from column (lead) references (email)
    edge slot: Project -> one Slot from column (hour, day)
    edge works_on: Employee -> Project from table assignments source (emp_id) target (project_id)";

thread_local! {
    pub static TABLES: FixedTables = tables();
    /// One with rules and a program, and one with every kind of edge and with adopted tables.
    pub static GRAPHS: [Graph; 2] = [PLAIN, &format!("{RICH}{ADOPTED}")].map(|source| {
        let mut graph = Graph::default();
        graph.define(source, gt_lang::Accept::Anything).expect("the fixture checks");
        graph
    });
}

fn tables() -> FixedTables {
    let column = |text: &str| {
        let (name, ty) = text.split_once(' ').unwrap_or((text, "integer"));
        ColumnInfo { name: name.into(), ty: ty.into(), ..ColumnInfo::default() }
    };
    let table = |(name, key, columns): (&str, &str, &str)| TableInfo {
        schema: "hr".into(),
        name: name.into(),
        columns: columns.split(", ").map(column).collect(),
        primary_key: key.split_whitespace().map(str::to_owned).collect(),
        ..TableInfo::default()
    };
    let tables = [
        ("employees", "emp_id", "emp_id, manager_id, active boolean, email text, Nick text"),
        ("projects", "code", "code text, lead text, day, hour, cost"),
        ("slots", "d h", "d, h"),
        ("assignments", "", "emp_id, project_id text, hours"),
    ];
    FixedTables { schema: "g".into(), tables: tables.map(table).into() }
}
