//! Types over tables that already exist, column edges and shared labels.

use gt_core::*;
use gt_lang::catalog::*;
use gt_lang::{
    Accept, DeclaredTypes, Outcome, check_query, check_script, check_stored, remove, revise,
};
use serde_json::json;

use crate::define;

const SHOP: &str = "
    node Employee from table employees where active
    node Project from table hr.projects
    node Slot from table hr.slots
    node Note { text text }
    edge boss: Employee -> one Employee from column (manager_id)
    edge boss: Project -> one Employee from column (lead) references (email)
    edge slot: Project -> one Slot from column (hour, day)
    edge works_on: Employee -> Project from table assignments source (emp_id) target (project_id)
    edge about: Note -> Project";

fn names(list: &str) -> Vec<String> {
    list.split_whitespace().map(str::to_owned).collect()
}

fn table(name: &str, key: &str, columns: &str) -> TableInfo {
    let column = |text: &str| {
        let (name, ty) = text.split_once(' ').unwrap_or((text, "integer"));
        let (is_not_null, is_generated) = (true, name == "cost");
        ColumnInfo { name: name.into(), ty: ty.into(), is_not_null, is_generated }
    };
    TableInfo {
        schema: "hr".into(),
        name: name.into(),
        columns: columns.split(", ").map(column).collect(),
        primary_key: names(key),
        ..TableInfo::default()
    }
}

pub fn tables() -> FixedTables {
    let mut projects =
        table("projects", "code", "code character varying(8), lead text, day, hour, cost");
    projects.foreign_keys.push(ForeignKeyInfo {
        constraint: ForeignKey {
            name: "fk".into(),
            on_delete: OnDelete::Cascade,
            is_certain: true,
        },
        columns: names("day hour"),
        target_schema: "hr".into(),
        target_table: "slots".into(),
        target_columns: names("d h"),
    });
    let tables = vec![
        table("employees", "emp_id", "emp_id, manager_id, active boolean, email text, Nick text"),
        projects,
        table("slots", "d h", "d, h"),
        table("assignments", "", "emp_id, project_id text, hours"),
        TableInfo { schema: "g".into(), ..table("users_own_table", "id", "id") },
    ];
    FixedTables { schema: "g".into(), tables }
}

fn columns(metamodel: &DeclaredTypes, ids: &[AttrId]) -> Vec<String> {
    ids.iter().map(|&id| metamodel[id].column.clone()).collect()
}

#[test]
fn declarations_bind_to_tables() {
    let revision = define(&[], SHOP).unwrap();
    let metamodel = &revision.model.metamodel;
    let ty = |name| metamodel.find_type(name).unwrap();
    let target =
        |name| metamodel[ty(name)].edge.clone().unwrap().ends[1].reference.clone().unwrap();
    assert_eq!(columns(metamodel, metamodel.key(ty("works_on"))), names("emp_id project_id"));
    assert_eq!(columns(metamodel, &target("Project.boss").referenced), names("email"));
    let slot = target("slot");
    assert_eq!(columns(metamodel, &slot.columns), names("day hour"));
    assert!(slot.referenced.is_empty() && slot.foreign_key.is_some());
    let filter = &metamodel.adopted_table(ty("Employee")).unwrap().filter;
    assert_eq!(*filter, Some(Expr::Attribute(VarId(0), vec![AttrId(2)])));

    let stored = &revision.definitions;
    assert_eq!(stored[0].source, "node Employee from table hr.employees where active");
    assert!(stored.iter().all(|it| !it.source.contains("as table")));
    let again = define(stored, SHOP).unwrap();
    assert!(again.submitted.iter().all(|it| it.outcome == Outcome::Unchanged));
    let own = define(&[], "node U from table users_own_table").unwrap();
    assert_eq!(own.definitions[0].source, own.text);
}

#[test]
fn wrong_declarations_are_explained() {
    let stored = define(&[], SHOP).unwrap().definitions;
    for (source, expected) in [
        ("node X from table employes", "did you mean \"employees\""),
        ("node X from table employees key (Nick)", "needs its double quotes"),
        ("node X from table employees where activ", "did you mean \"active\""),
        ("node X from table employees where exists { (:Note) }", "cannot contain a pattern"),
        ("node X from table assignments", "has no primary key"),
        ("node X from table employees as table x", "already says where"),
        ("node X from table employees { a int }", "cannot declare attributes"),
        ("node X extends Employee", "inheritance"),
        ("node X extends Note from table employees", "inheritance"),
        ("abstract node X from table employees", "cannot be abstract"),
        ("edge x: Project -> one Slot from column (day)", "which has 2"),
        ("edge x: Project -> one Note from column (day, hour)", "which has 1"),
        ("edge x: Project -> Note from column (day)", "only one target"),
        ("edge x: Note -> one Note from column (text)", "needs an adopted source"),
        ("edge x: Project -> one Note as column", "cannot add a column"),
        ("edge x: Note -> one Note as column { a int }", "cannot have attributes"),
        ("edge text: Note -> one Note as column", "both need column"),
        ("node N extends Note edge x: N -> N edge x: Note -> N", "declared for both"),
        ("rule R { match (n:Note) retype n to Slot }", "cannot retype"),
        ("rule R { match (p:Project) set p.cost = 1 }", "generated column"),
        ("rule R { match (a)-[:boss]->(b) create (a)-[:boss]->(b) }", "\"Project.boss\""),
        ("program P(s Slot) { P(s: 1) }", "several columns"),
    ] {
        let error = define(&stored, source).unwrap_err().to_string();
        assert!(error.contains(expected), "{source}\n{error}");
    }
}

#[test]
fn types_decide_a_shared_label() {
    let source = "node A node B node C extends A edge up: A -> one A as column edge up: B -> B
        rule R { match (b:B) create (b)-[:up]->(b) }";
    let revision = define(&[], source).unwrap();
    let (stored, model) = (&revision.definitions, &revision.model);
    let [of_a, of_b] = [3, 4].map(|at| model.type_of(&stored[at]).unwrap());
    assert_eq!(model.metamodel[of_a].storage, Storage::Column("up".into()));
    assert_eq!(model.metamodel[of_b].table, "b_up");
    assert!(!stored[3].is_same_as(&stored[4]));
    assert_eq!(model.rules[0].action.creations().next().unwrap().ty, of_b);
    for (body, types) in [("(:B)-[:up*]->(x)", 1), ("(:C)-[:up]->(x)", 1), ("()-[:up]->(x)", 2)] {
        let (model, id) =
            check_query(model, &format!("match {body}"), &Default::default()).unwrap();
        assert_eq!(model[id].variables[2].types.len(), types, "{body}");
    }
    let narrowed = define(stored, "edge up: C -> A").unwrap().submitted[0];
    assert_eq!((narrowed.index, narrowed.outcome), (3, Outcome::Replaced));
    let error = remove(stored, "up", true, &NoTables).unwrap_err();
    assert_eq!(error.hint.as_deref(), Some("write one of A.up, B.up"));
    assert_eq!(remove(stored, "a.up", false, &NoTables).unwrap().dropped, ["dropped edge A.up"]);
}

#[test]
fn keys_of_any_type_are_arguments() {
    let source = "rule R { match (p:Project)-[e:slot]->(s) create (:Project) }
        program P { R(p: 'longer than the column') }";
    let model = define(&[], &format!("{SHOP} {source}")).unwrap().model;
    let OutputValue::Scalar(Expr::Cast(_, ty)) = &model.rules[1].outputs[0].value else { panic!() };
    assert_eq!(ty.canonical(), "character varying");
    let run = |args: serde_json::Value| check_script(&model, "R", args.as_object().unwrap());
    let (script, id) = run(json!({"s": [1, 2], "e": "x"})).unwrap();
    let Statement::Sequence(steps) = &script[id].body else { panic!() };
    assert!(matches!(steps[..], [Statement::Let(..), Statement::Let(..), Statement::Apply(_)]));
    assert_eq!(run(json!({"s": 1})).unwrap_err().hint.as_deref(), Some("write [d, h]"));
}

#[test]
fn a_changed_table_breaks_only_what_uses_it() {
    let behaviour = "pattern Leads { match (:Project)-[:boss]->(e) }
        pattern Chain { match (:Employee)-[:boss]->(e) }
        pattern Hours { match ()-[w:works_on]->() return w.hours }
        rule Fire { match (e:Employee) delete e }
        program Outer { Inner } program Inner { Hours } program Fine { Leads }";
    let stored = define(&[], &format!("{SHOP} {behaviour}")).unwrap().definitions;
    let mut changed = tables();
    changed.tables[0].columns[1].name = "manager".into();
    changed.tables[3].columns.pop();
    let model = check_stored(&stored, &changed).unwrap();
    let broken: Vec<_> = model.broken.iter().map(|(name, _)| name.to_string()).collect();
    assert_eq!(broken, names("Chain Hours Fire Inner Outer"));
    let error = model.find_rule("chain").unwrap_err().to_string();
    for part in ["55000", "no column \"manager_id\"", "in edge type \"boss\", line 1", "gt_drop"] {
        assert!(error.contains(part), "{error}");
    }
    assert_eq!(check_script(&model, "Outer", &Default::default()).unwrap_err().code.0, "55000");

    let revised = |source| revise(&stored, source, Accept::Anything, &changed);
    let mended = revised("edge boss: Employee -> one Employee from column (manager)").unwrap();
    assert_eq!(mended.model.broken.len(), 3);
    assert_eq!(revised("program P { Hours }").unwrap_err().code.0, "55000");
    assert_eq!(revised("node Project from table slots").unwrap_err().code.0, "2BP01");
    let dropped = |name| remove(&stored, name, true, &changed).unwrap().dropped.join(", ");
    assert_eq!(dropped("Inner"), "dropped program Inner, dropped program Outer");
    assert!(dropped("works_on").contains("pattern Hours"));

    let model = check_stored(&stored, &NoTables).unwrap();
    let about = model.metamodel.find_type("about").unwrap();
    assert!(model.metamodel[about].storage == Storage::Table);
    assert!(model.metamodel.fault(about).is_some() && model.rules.is_empty());
    assert!(remove(&stored, "Employee", true, &NoTables).is_ok());
}
