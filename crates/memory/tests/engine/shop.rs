//! Stands in for PostgreSQL with a few tables that gt did not make.

use std::cmp::Ordering;
use std::ops::Range;
use std::rc::Rc;

use gt_core::{
    AggregateFunction, AttrId, Error, ForeignKey, Metamodel, OnDelete, ProgramId, Result, Rule,
    ScalarType, SqlState, Storage, TypeId,
};
use gt_lang::catalog::{ColumnInfo, FixedTables, ForeignKeyInfo, TableInfo};
use gt_lang::{Accept, DeclaredTypes};
use gt_memory::{Compiled, Constraint, Host, MemoryEngine, Requirement, Row, ValueType};
use gt_run::{ChangeSet, Key, Scalars, Value};

use crate::database::{Unobserved, value_type};

const TYPES: &str = "
    node Customer from table customer where active
    node Rep from table rep
    node Sale from table sale
    node Line from table line
    node Tag from table tag
    edge served_by: Customer -> one Rep from column (rep_id)
    edge boss: Rep -> one Rep from column (boss_id)
    edge buyer: Sale -> one Customer from column (customer_id)
    edge seller: Sale -> one Rep from column (rep_id)
    edge part_of: Line -> one Sale from column (sale_id)
    edge tagged: Sale -> one Tag from table sale_tag source (sale_id) target (tag)
    node Note { n int }
    edge about: Note -> one Note as column";

/// The name, the width of the key, the columns (`!` is NOT NULL), and the rows (`-` is NULL).
const TABLES: [(&str, usize, &str, &[&str]); 6] = [
    ("customer", 1, "id! active rep_id", &["1 true 1", "2 true 2", "3 true -"]),
    ("rep", 1, "id! boss_id pay double_pay", &["1 - 5 10", "2 1 6 12", "3 - 7 14"]),
    ("sale", 1, "id! customer_id! rep_id", &["1 1 3", "2 2 -"]),
    ("line", 2, "sale_id! n!", &["1 1", "1 2"]),
    ("tag", 1, "tag!", &["B", "a", "c"]),
    ("sale_tag", 2, "sale_id! tag!", &["1 B"]),
];

const FOREIGN_KEYS: [(&str, &str, &str, OnDelete); 3] = [
    ("sale", "rep_id", "rep", OnDelete::Restrict(gt_core::SqlState::FOREIGN_KEY_VIOLATION)),
    ("sale", "customer_id", "customer", OnDelete::NoAction),
    ("line", "sale_id", "sale", OnDelete::Cascade),
];

struct Shop {
    metamodel: Rc<DeclaredTypes>,
    compiled: Vec<String>,
    last_id: i64,
}

fn catalog() -> FixedTables {
    let column = |text: &str| {
        let name = text.trim_end_matches('!');
        let ty = match name {
            "active" => "boolean",
            "tag" => "text",
            _ => "integer",
        };
        ColumnInfo {
            name: name.into(),
            ty: ty.into(),
            is_not_null: name != text,
            is_generated: name == "double_pay",
        }
    };
    let foreign_key =
        |&(_, column, target, on_delete): &(&str, &str, &str, OnDelete)| ForeignKeyInfo {
            constraint: ForeignKey { name: format!("{column}_fkey"), on_delete, is_certain: true },
            columns: vec![column.into()],
            target_schema: "public".into(),
            target_table: target.into(),
            target_columns: vec!["id".into()],
        };
    let tables = TABLES.map(|(name, width, columns, _)| {
        let columns: Vec<_> = columns.split(' ').map(column).collect();
        TableInfo {
            schema: "public".into(),
            name: name.into(),
            primary_key: columns[..width].iter().map(|it| it.name.clone()).collect(),
            columns,
            foreign_keys: FOREIGN_KEYS.iter().filter(|it| it.0 == name).map(foreign_key).collect(),
            ..TableInfo::default()
        }
    });
    FixedTables { schema: "public".into(), tables: tables.into() }
}

/// The net change of a program, a line per element.
pub fn run(definitions: &str, body: &str) -> Result<Vec<String>> {
    let source = format!("{TYPES} {definitions} program Main {{ {body} }}");
    let model = gt_lang::revise(&[], &source, Accept::Anything, &catalog())?.model;
    let program = model.programs.iter().position(|it| it.name.spelled == "Main").unwrap();
    let program = ProgramId(program as u32);
    let host = Shop { metamodel: model.metamodel.clone(), compiled: Vec::new(), last_id: 100 };
    let rules = gt_run::reachable_rules(&model, program);
    let mut engine = MemoryEngine::prepare(&model, &rules, host, usize::MAX)?;
    engine.load()?;
    assert!(gt_run::run(&model, program, &mut engine, 0, &mut Unobserved)?.ok, "{body} failed");
    Ok(describe(&model.metamodel, &engine.finish()?.0))
}

fn show(value: &Value) -> String {
    match value {
        Value::Int(n) => n.to_string(),
        Value::Bool(is) => is.to_string(),
        Value::Text(text) => text.to_string(),
        _ => "-".to_owned(),
    }
}

fn describe(metamodel: &Metamodel, changes: &ChangeSet) -> Vec<String> {
    let key = |key: &Key| match key {
        Key::Columns(columns) => Vec::from_iter(columns.iter().map(show)).join("/"),
        _ => show(&key.column(0)),
    };
    let cells = |attributes: &[AttrId], values: &[Value], row: usize| -> String {
        let pairs = attributes.iter().zip(&values[row * attributes.len()..]);
        pairs.map(|(&id, value)| format!(" {}={}", metamodel[id].name, show(value))).collect()
    };
    let mut lines = Vec::new();
    for it in &changes.deleted {
        lines
            .extend(it.keys.iter().map(|k| format!("delete {} {}", metamodel[it.ty].name, key(k))));
    }
    for it in &changes.merged {
        let pairs = it.keys.iter().zip(&it.survivors);
        lines.extend(pairs.map(|(a, b)| format!("merge {} into {}", key(a), key(b))));
    }
    for it in &changes.updated {
        for (row, k) in it.keys.iter().enumerate() {
            let cells = cells(&it.attributes, &it.values, row);
            lines.push(format!("update {} {}{cells}", metamodel[it.ty].name, key(k)));
        }
    }
    for it in &changes.created {
        for (row, k) in it.keys.iter().enumerate() {
            let target =
                it.ends.get(row).map_or(String::new(), |[_, to]| format!(" to {}", key(to)));
            let cells = cells(&it.attributes, &it.values, row);
            lines.push(format!("create {} {}{target}{cells}", metamodel[it.ty].name, key(k)));
        }
    }
    lines
}

impl Shop {
    fn register(&mut self, sql: &str, result: &str) -> Compiled {
        self.compiled.push(sql.to_owned());
        let id = self.compiled.len() as u32 - 1;
        Compiled { id, result: value_type(result), is_volatile: sql == "nextval" }
    }

    fn attribute(&self, ty: TypeId, name: &str) -> Option<AttrId> {
        self.metamodel.own_attributes(ty).find(|&id| self.metamodel[id].column == name)
    }
}

impl Scalars for Shop {
    fn resolve_type(&mut self, _: Option<&Rule>, ty: &ScalarType) -> Result<ValueType> {
        Ok(value_type(ty.canonical()))
    }

    fn compile(
        &mut self,
        _: Option<&Rule>,
        sql: &str,
        _: &[ValueType],
        _: Option<ValueType>,
    ) -> Result<Compiled> {
        Ok(self.register(sql, "text"))
    }

    fn evaluate(&mut self, expression: Compiled, inputs: &[Value]) -> Result<Value> {
        Ok(match (self.compiled[expression.id as usize].as_str(), inputs) {
            ("nextval", []) => Value::Int(self.reserve_ids(1)?.start),
            ("twice", [Value::Int(n)]) => Value::Int(2 * n),
            ("twice" | "($1) AND true", [value]) => value.clone(),
            ("$1 < $2", [a, b]) => Value::Bool(show(a).to_lowercase() < show(b).to_lowercase()),
            ("ARRAY[$1, $2]", [a, b]) => Value::Text(format!("{{{},{}}}", show(a), show(b)).into()),
            (sql, _) => return Err(Error::internal(format!("evaluated {sql}"))),
        })
    }

    fn compile_aggregate(
        &mut self,
        _: &Rule,
        function: AggregateFunction,
        _: ValueType,
    ) -> Result<Compiled> {
        Ok(self.register(function.as_str(), "bigint"))
    }

    fn are_equal(&mut self, _: ValueType, a: &Value, b: &Value) -> Result<bool> {
        Ok(a == b)
    }

    fn hash(&mut self, _: ValueType, _: &Value) -> Result<u64> {
        Ok(0)
    }

    fn compare(&mut self, _: ValueType, a: &Value, b: &Value) -> Result<Ordering> {
        Err(Error::internal(format!("compared {a:?} and {b:?}")))
    }
}

impl Host for Shop {
    fn scan(
        &mut self,
        ty: TypeId,
        attributes: &[AttrId],
        visit: &mut dyn FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let metamodel = &self.metamodel;
        let Some(table) = metamodel.adopted_table(ty) else { return Ok(()) };
        let parse = |text: &str| match (text.parse(), text.parse()) {
            _ if text == "-" => Value::Null,
            (Ok(n), _) => Value::Int(n),
            (_, Ok(is)) => Value::Bool(is),
            _ => Value::Text(text.into()),
        };
        for row in TABLES.iter().find(|it| it.0 == table.name).unwrap().3 {
            let row: Vec<_> = row.split(' ').map(parse).collect();
            let all = &metamodel[metamodel.row_type(ty)].attributes;
            let read = |ids: &[AttrId]| -> Vec<Value> {
                ids.iter()
                    .map(|id| row[all.iter().position(|it| it == id).unwrap()].clone())
                    .collect()
            };
            let ends = metamodel[ty].edge.as_ref().map(|edge| {
                edge.ends
                    .each_ref()
                    .map(|end| read(end.reference.as_ref().map_or(&table.key, |it| &it.columns)))
            });
            if !ends.iter().flatten().flatten().any(Value::is_null) {
                let ends = ends.map(|ends| ends.map(|end| Key::new(&end)));
                visit(Row { key: Key::new(&read(&table.key)), ends, values: &read(attributes) })?;
            }
        }
        Ok(())
    }

    fn reserve_ids(&mut self, _: u32) -> Result<Range<i64>> {
        self.last_id += 1;
        Ok(self.last_id..self.last_id + 1)
    }

    fn check_for_interrupts(&mut self) -> Result<()> {
        Ok(())
    }

    fn attribute_type(&mut self, attribute: AttrId) -> Result<ValueType> {
        Ok(value_type(self.metamodel[attribute].ty.canonical()))
    }

    fn key_type(&mut self, _: TypeId) -> Result<ValueType> {
        Ok(value_type("bigint"))
    }

    fn schema(&self) -> &str {
        "public"
    }

    fn compile_default(&mut self, attribute: AttrId) -> Result<Option<Compiled>> {
        let declared = &self.metamodel[attribute];
        let has_sequence =
            declared.column == "id" && self.metamodel[declared.owner].name.spelled != "Customer";
        Ok(has_sequence.then(|| self.register("nextval", "integer")))
    }

    fn constraints(&mut self, ty: TypeId) -> Result<Vec<Constraint>> {
        let metamodel = self.metamodel.clone();
        let Storage::Adopted(table) = &metamodel[ty].storage else { return Ok(Vec::new()) };
        let not_null = metamodel.own_attributes(ty).filter(|&id| metamodel[id].is_not_null);
        let mut all: Vec<_> = not_null.map(|id| ("23502", Requirement::NotNull(id))).collect();
        all.push((
            "23505",
            Requirement::Unique { ends: Vec::new(), attributes: table.key.clone() },
        ));
        if let (Some(double), Some(pay)) =
            (self.attribute(ty, "double_pay"), self.attribute(ty, "pay"))
        {
            let twice = self.register("twice", "integer");
            all.push(("XX000", Requirement::Generated(double, twice, vec![pay])));
        }
        let constraint = |(code, requirement)| Constraint {
            requirement,
            violation: Error::new(SqlState(code), "violation"),
        };
        Ok(all.into_iter().map(constraint).collect())
    }
}
