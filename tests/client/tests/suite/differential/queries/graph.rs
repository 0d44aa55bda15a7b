//! Random graphs of one metamodel, the ways to store them, and random changes.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::ast::Value;

const OWN_TYPES: &str = "node N { v int, w int } node S extends N { x int } node T extends N
node M { v int } edge g: N -> M { k int, c int }
edge e: N -> N { k int, c int } edge f: N -> N { k int, c int } edge u: N <-> N { k int, c int }";

/// gt's own tables, or adopted ones with a kind of key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Storage {
    Own,
    IntKeys,
    TextKeys,
    CompositeKeys,
}

#[derive(Clone, PartialEq)]
pub struct Element {
    pub ty: &'static str,
    pub ends: Option<[i64; 2]>,
    pub values: BTreeMap<String, Value>,
}

/// Ids are unique among all elements, and their keys sort as they do.
#[derive(Clone)]
pub struct Graph {
    pub storage: Storage,
    pub elements: BTreeMap<i64, Element>,
}

impl Element {
    pub fn is(&self, ty: &str) -> bool {
        ty == "_" || ty == self.ty || (ty == "N" && ["S", "T"].contains(&self.ty))
    }
}

impl Storage {
    /// The key as `args` takes it.
    pub fn key(self, id: i64) -> Json {
        match self {
            Self::Own | Self::IntKeys => json!(id),
            Self::TextKeys => json!(format!("k{id}")),
            Self::CompositeKeys => json!([format!("r{}", id / 10), id % 10]),
        }
    }

    fn literal(self, id: i64) -> String {
        self.key(id).to_string().replace(['[', ']'], "").replace('"', "'")
    }

    /// The columns of a key, or of a reference to one.
    fn columns(self, name: &str) -> String {
        if self == Self::CompositeKeys { format!("{name}1, {name}2") } else { name.into() }
    }

    fn declaration(self, name: &str) -> String {
        match self {
            Self::Own | Self::IntKeys => format!("{name} int NOT NULL"),
            Self::TextKeys => format!("{name} text NOT NULL"),
            Self::CompositeKeys => format!("{name}1 text NOT NULL, {name}2 int NOT NULL"),
        }
    }

    pub fn table(self, ty: &str) -> String {
        if self == Self::Own { ty.into() } else { format!("app.{ty}") }
    }

    pub fn set_up(self) -> String {
        if self == Self::Own {
            return format!("SELECT gt_define('{OWN_TYPES}');\n");
        }
        let key = format!("{}, PRIMARY KEY ({})", self.declaration("id"), self.columns("id"));
        let mut sql = format!(
            "CREATE SCHEMA app; CREATE TABLE app.n ({key}, v int, w int); CREATE TABLE app.m ({key}, v int);\n"
        );
        let mut types = "node N from table app.n node M from table app.m".to_string();
        let [src, trg] = ["src", "trg"].map(|end| self.columns(end));
        for (label, arrow, target) in
            [("e", "->", "N"), ("f", "->", "N"), ("u", "<->", "N"), ("g", "->", "M")]
        {
            sql += &format!(
                "CREATE TABLE app.{label} ({key}, {}, {}, k int, c int, \
                 FOREIGN KEY ({src}) REFERENCES app.n ON DELETE CASCADE, \
                 FOREIGN KEY ({trg}) REFERENCES app.{target} ON DELETE CASCADE);\n",
                self.declaration("src"),
                self.declaration("trg")
            );
            types += &format!(
                "\nedge {label}: N {arrow} {target} from table app.{label} source ({src}) target ({trg})"
            );
        }
        format!("{sql}SELECT gt_define('{types}');\n")
    }
}

impl Graph {
    /// A graph, and the statements that store it.
    pub fn random(rng: &mut Rng, storage: Storage) -> (Self, String) {
        let mut graph = Self { storage, elements: BTreeMap::new() };
        let mut sql = graph.add(rng, "M", None) + &graph.add(rng, "M", None);
        for _ in 0..rng.u32(4..=6) {
            sql += &graph.add_node(rng);
        }
        for _ in 0..rng.u32(8..=16) {
            sql += &graph.add_edge(rng);
        }
        (graph, sql)
    }

    pub fn ids(&self, ty: &str) -> Vec<i64> {
        self.elements.iter().filter(|(_, e)| e.is(ty)).map(|(id, _)| *id).collect()
    }

    pub fn pick(&self, rng: &mut Rng, ty: &str) -> i64 {
        pick(rng, &self.ids(ty))
    }

    pub fn delete(&mut self, id: i64) {
        self.elements.retain(|&own, e| own != id && !e.ends.is_some_and(|ends| ends.contains(&id)));
    }

    /// Changes the graph, and returns the statement that does the same.
    pub fn change(&mut self, rng: &mut Rng) -> String {
        let (id, storage) = (self.pick(rng, "_"), self.storage);
        let may_go = self.elements[&id].ty != "M" && self.ids("N").len() > 3;
        let table = storage.table(self.elements[&id].ty);
        let row = format!("WHERE ({}) = ({})", storage.columns("id"), storage.literal(id));
        match rng.u32(..10) {
            0 => self.add_node(rng),
            1..=3 => self.add_edge(rng),
            4..=6 if may_go => {
                self.delete(id);
                format!("DELETE FROM {table} {row};\n")
            }
            _ => {
                let element = self.elements.get_mut(&id).expect("it was picked");
                let name = if element.ends.is_some() { pick(rng, &["k", "c"]) } else { "v" };
                let value = random_value(rng, name);
                let sql = format!("UPDATE {table} SET {name} = {} {row};\n", to_json(&value));
                element.values.insert(name.into(), value);
                sql
            }
        }
    }

    fn add_node(&mut self, rng: &mut Rng) -> String {
        let ty = if self.storage == Storage::Own { pick(rng, &["N", "S", "S", "T"]) } else { "N" };
        self.add(rng, ty, None)
    }

    fn add_edge(&mut self, rng: &mut Rng) -> String {
        let ty = pick(rng, &["e", "e", "e", "e", "f", "f", "u", "u", "g"]);
        let ends = [self.pick(rng, "N"), self.pick(rng, if ty == "g" { "M" } else { "N" })];
        self.add(rng, ty, Some(ends))
    }

    fn add(&mut self, rng: &mut Rng, ty: &'static str, ends: Option<[i64; 2]>) -> String {
        let free: Vec<i64> = (100..200).filter(|id| !self.elements.contains_key(id)).collect();
        let (id, storage) = (pick(rng, &free), self.storage);
        let names: &[&str] = match ty {
            "M" => &["v"],
            "N" | "T" => &["v", "w"],
            "S" => &["v", "w", "x"],
            _ => &["k", "c"],
        };
        let values: BTreeMap<_, _> =
            names.iter().map(|name| (name.to_string(), random_value(rng, name))).collect();
        let keys = ["id", "src", "trg"]
            .into_iter()
            .zip([id].into_iter().chain(ends.into_iter().flatten()));
        let (columns, literals): (Vec<_>, Vec<_>) = keys
            .map(|(name, id)| (storage.columns(name), storage.literal(id)))
            .chain(values.iter().map(|(name, value)| (name.clone(), to_json(value).to_string())))
            .unzip();
        self.elements.insert(id, Element { ty, ends, values });
        let (columns, literals) = (columns.join(", "), literals.join(", "));
        format!("INSERT INTO {} ({columns}) VALUES ({literals});\n", storage.table(ty))
    }

    /// Replaces each key in a result by its id, and also each `["Type", key]` with the right type.
    pub fn with_ids(&self, json: &Json) -> Json {
        let number = |text: &str, prefix| text.strip_prefix(prefix)?.parse::<i64>().ok();
        match json {
            Json::String(text) => number(text, 'k').map_or(json.clone(), Json::from),
            Json::Array(items) => {
                let items: Vec<_> = items.iter().map(|item| self.with_ids(item)).collect();
                if let [Json::String(text), second] = &items[..]
                    && let Some(second) = second.as_i64()
                {
                    if let Some(tens) = number(text, 'r') {
                        return json!(tens * 10 + second);
                    }
                    if self.elements.get(&second).is_some_and(|e| e.ty.eq_ignore_ascii_case(text)) {
                        return json!(second);
                    }
                }
                Json::Array(items)
            }
            _ => json.clone(),
        }
    }
}

/// `w` is left for rules to fill, and `c` is a cost, so never NULL.
fn random_value(rng: &mut Rng, attribute: &str) -> Value {
    let is_null = attribute == "w" || (attribute != "c" && rng.u32(..5) == 0);
    if is_null { Value::Null } else { Value::Int(rng.i64(0..4)) }
}

pub fn pick<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.u32(..items.len() as u32) as usize].clone()
}

pub fn to_json(value: &Value) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Bool(truth) => json!(truth),
        Value::Int(number) | Value::Element(number) => json!(number),
        Value::Array(items) => items.iter().map(to_json).collect(),
        Value::Object(fields) => fields.iter().map(|(k, v)| (k.clone(), to_json(v))).collect(),
        Value::Derived(..) | Value::Path { .. } => panic!("{value:?} is no column"),
    }
}
