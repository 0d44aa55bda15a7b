//! Stands in for PostgreSQL.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use gt_core::{
    AggregateFunction, AttrId, End, Error, Expr, Model, ProgramId, Result, Rule, RuleId,
    ScalarType, SqlState, TypeId,
};
use gt_lang::{Checked, DeclaredTypes};
use gt_memory::{Compiled, Constraint, Host, MemoryEngine, Native, Requirement, Row, ValueType};
use gt_run::{Arguments, ChangeSet, Engine, Key, Match, Observer, Outcome, Scalars, Value};

type Answer = fn(&[Value]) -> Value;

const TYPES: [(&[&str], Native); 6] = [
    (&["boolean", "bool"], Native::Bool),
    (&["smallint", "int2"], Native::Int2),
    (&["integer", "int", "int4"], Native::Int4),
    (&["bigint", "int8"], Native::Int8),
    (&["double precision", "float8"], Native::Float8),
    (&["text"], Native::Text),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Stored {
    pub ty: TypeId,
    pub ends: Option<[i64; 2]>,
    pub values: BTreeMap<AttrId, Value>,
}

#[derive(Clone, Default)]
pub struct Database {
    source: String,
    pub metamodel: Rc<DeclaredTypes>,
    /// A column edge has no id of its own, and is kept under a negative number.
    pub elements: BTreeMap<i64, Stored>,
    last_id: i64,
    pub memory_limit: usize,
    pub scans_backwards: bool,
    pub scans: Vec<String>,
    /// The SQL that the engine handed over. Evaluating it gives what `answers` has for it.
    pub compiled: Vec<String>,
    pub answers: BTreeMap<&'static str, Answer>,
    /// `CHECK`s over one attribute, by a name in `answers`.
    pub checks: Vec<(AttrId, &'static str)>,
    pub interrupts_after: Option<u32>,
}

pub struct Run {
    pub outcome: Outcome,
    pub changes: ChangeSet,
    pub bytes: usize,
}

pub struct Unobserved;

impl Observer for Unobserved {
    fn tick(&mut self, _: u64) -> Result<()> {
        Ok(())
    }
}

pub fn check(source: &str) -> Checked {
    let revision =
        gt_lang::revise(&[], source, gt_lang::Accept::Anything, &gt_lang::catalog::NoTables);
    revision.unwrap_or_else(|error| panic!("{error}")).model
}

pub fn value_type(name: &str) -> ValueType {
    let known = TYPES.iter().position(|(names, _)| names.contains(&name));
    let native = known.map_or(Native::Other, |position| TYPES[position].1);
    ValueType { id: known.unwrap_or(TYPES.len()) as u32, native, is_plain: true }
}

impl Database {
    pub fn new(source: &str) -> Self {
        let metamodel = check(source).metamodel;
        Self { source: source.to_owned(), metamodel, memory_limit: usize::MAX, ..Self::default() }
    }

    /// Rewrites with an unnamed rule.
    pub fn execute(&mut self, body: &str) -> Result<Run> {
        self.run_defining(&format!("rule Unnamed {{ {body} }}"), "all Unnamed")
    }

    pub fn run(&mut self, body: &str) -> Result<Run> {
        self.run_defining("", body)
    }

    fn run_defining(&mut self, definitions: &str, body: &str) -> Result<Run> {
        let model = check(&format!("{} {definitions} program Main {{ {body} }}", self.source));
        let program = model.programs.iter().position(|it| it.name.spelled == "Main").unwrap();
        let program = ProgramId(program as u32);
        let mut engine = self.engine(&model, &gt_run::reachable_rules(&model, program))?;
        let outcome = gt_run::run(&model, program, &mut engine, 0, &mut Unobserved)?;
        assert!(outcome.ok, "{body} failed");
        let bytes = engine.bytes();
        let (changes, after) = engine.finish()?;
        *self = after;
        self.store(&changes);
        Ok(Run { outcome, changes, bytes })
    }

    /// The engine, loaded for one unnamed rule.
    pub fn engine_for(&self, kind: &str, body: &str) -> Result<(MemoryEngine<Self>, RuleId)> {
        let model = check(&format!("{} {kind} Unnamed {{ {body} }}", self.source));
        let rule = model.rules.iter().position(|it| it.name.spelled == "Unnamed").unwrap();
        Ok((self.engine(&model, &[RuleId(rule as u32)])?, RuleId(rule as u32)))
    }

    pub fn query(&self, body: &str) -> Result<Vec<Match>> {
        let (mut engine, rule) = self.engine_for("pattern", body)?;
        let mut matches = Vec::new();
        engine.find_all(rule, &Arguments::default(), &mut |found| {
            matches.push(found.clone());
            Ok(())
        })?;
        Ok(matches)
    }

    pub fn count(&self, pattern: &str) -> usize {
        self.query(&format!("match {pattern}")).unwrap().len()
    }

    /// The rows that a pattern returns, in ascending order.
    pub fn integers(&self, body: &str) -> Vec<Vec<i64>> {
        let integer = |value| if let Value::Int(n) = value { n } else { panic!("{value:?}") };
        let rows = self.query(body).unwrap().into_iter();
        let mut rows: Vec<Vec<_>> =
            rows.map(|row| row.values.into_iter().map(integer).collect()).collect();
        rows.sort();
        rows
    }

    pub fn footprint(&self, rule: &str) -> [Vec<String>; 2] {
        let model = check(&self.source);
        let rule = model.rules.iter().position(|it| it.name.spelled == rule).unwrap();
        let footprint = gt_memory::Footprint::of(&model, &[RuleId(rule as u32)]);
        [footprint.read, footprint.written].map(|types| {
            let mut names: Vec<_> =
                types.iter().map(|&ty| self.metamodel[ty].name.to_string()).collect();
            names.sort();
            names
        })
    }

    pub fn engine(&self, model: &Model, rules: &[RuleId]) -> Result<MemoryEngine<Self>> {
        let host = Self { scans: Vec::new(), compiled: Vec::new(), ..self.clone() };
        let mut engine = MemoryEngine::prepare(model, rules, host, self.memory_limit)?;
        assert!(engine.host().scans.is_empty());
        engine.load()?;
        Ok(engine)
    }

    fn register(&mut self, sql: &str, result: ValueType) -> Compiled {
        self.compiled.push(sql.to_owned());
        Compiled { id: self.compiled.len() as u32 - 1, result, is_volatile: sql.contains("random") }
    }
}

impl Scalars for Database {
    fn resolve_type(&mut self, _: Option<&Rule>, ty: &ScalarType) -> Result<ValueType> {
        Ok(value_type(&ty.to_sql(&self.metamodel, "public")))
    }

    fn compile(
        &mut self,
        _: Option<&Rule>,
        sql: &str,
        _: &[ValueType],
        assign_to: Option<ValueType>,
    ) -> Result<Compiled> {
        Ok(self.register(sql, assign_to.unwrap_or(value_type("unknown"))))
    }

    fn evaluate(&mut self, expression: Compiled, inputs: &[Value]) -> Result<Value> {
        let sql = self.compiled[expression.id as usize].as_str();
        let answer =
            self.answers.get(sql).ok_or_else(|| Error::internal(format!("evaluated {sql}")))?;
        Ok(answer(inputs))
    }

    fn compile_aggregate(
        &mut self,
        _: &Rule,
        function: AggregateFunction,
        input: ValueType,
    ) -> Result<Compiled> {
        Ok(self.register(function.as_str(), input))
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

impl Host for Database {
    fn scan(
        &mut self,
        ty: TypeId,
        attributes: &[AttrId],
        visit: &mut dyn FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let names: Vec<_> =
            attributes.iter().map(|&id| self.metamodel[id].name.to_string()).collect();
        self.scans.push(format!("{}({})", self.metamodel[ty].name, names.join(", ")));
        let mut rows: Vec<_> =
            self.elements.iter().filter(|(_, it)| self.metamodel.is_subtype(it.ty, ty)).collect();
        if self.scans_backwards {
            rows.reverse();
        }
        rows.into_iter().try_for_each(|(&id, stored)| {
            let value = |attribute| stored.values.get(attribute).cloned().unwrap_or_default();
            let values: Vec<_> = attributes.iter().map(value).collect();
            visit(Row {
                key: Key::Int(stored.ends.filter(|_| id < 0).map_or(id, |[source, _]| source)),
                ends: stored.ends.map(|ends| ends.map(Key::Int)),
                values: &values,
            })
        })
    }

    fn reserve_ids(&mut self, wanted: u32) -> Result<Range<i64>> {
        let first = self.last_id + 1;
        self.last_id += i64::from(wanted);
        Ok(first..self.last_id + 1)
    }

    fn check_for_interrupts(&mut self) -> Result<()> {
        match &mut self.interrupts_after {
            Some(0) => return Err(Error::new(SqlState("57014"), "canceled")),
            Some(checks) => *checks -= 1,
            None => {}
        }
        Ok(())
    }

    fn attribute_type(&mut self, attribute: AttrId) -> Result<ValueType> {
        self.resolve_type(None, &self.metamodel[attribute].ty.clone())
    }

    fn key_type(&mut self, _: TypeId) -> Result<ValueType> {
        Ok(value_type("bigint"))
    }

    fn schema(&self) -> &str {
        "public"
    }

    fn compile_default(&mut self, attribute: AttrId) -> Result<Option<Compiled>> {
        let print = |default: &Expr| default.to_sql(&self.metamodel, "public", &mut |_| None);
        let sql = self.metamodel[attribute].default.as_ref().map(print);
        let ty = self.attribute_type(attribute)?;
        Ok(sql.map(|sql| self.register(&sql, ty)))
    }

    fn constraints(&mut self, ty: TypeId) -> Result<Vec<Constraint>> {
        let metamodel = self.metamodel.clone();
        let mut all = Vec::new();
        let mut add = |code, requirement| {
            all.push(Constraint { requirement, violation: Error::new(code, "violation") })
        };
        let unique = |ends: &[End], attributes: &[AttrId]| Requirement::Unique {
            ends: ends.to_vec(),
            attributes: attributes.to_vec(),
        };
        for id in metamodel.own_attributes(ty) {
            if metamodel[id].is_unique {
                add(SqlState::UNIQUE_VIOLATION, unique(&[], &[id]));
            }
            if metamodel[id].is_not_null {
                add(SqlState::NOT_NULL_VIOLATION, Requirement::NotNull(id));
            }
            for (_, sql) in self.checks.clone().into_iter().filter(|check| check.0 == id) {
                let check = self.register(sql, value_type("boolean"));
                add(SqlState::CHECK_VIOLATION, Requirement::Check(check, vec![id]));
            }
        }
        let is_directed = !metamodel.surface(ty).is_undirected;
        if let Some(edge) = metamodel[ty].edge.as_ref().filter(|_| is_directed) {
            if edge.is_unique {
                add(SqlState::UNIQUE_VIOLATION, unique(&End::BOTH, &[]));
            }
            for end in End::BOTH.into_iter().filter(|end| edge.ends[end.index()].is_exclusive) {
                add(SqlState::UNIQUE_VIOLATION, unique(&[end], &[]));
            }
        }
        Ok(all)
    }
}

#[track_caller]
pub fn code<T>(result: Result<T>) -> &'static str {
    result.err().expect("an error").code.0
}
