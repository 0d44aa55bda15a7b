//! Values, and the identity of elements.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use gt_core::{Result, TypeId};

/// A value of some PostgreSQL type. Which type is known from where the value stands.
/// `==` compares representations, so NULL equals NULL, and numeric 1.0 differs from 1.00.
#[derive(Clone, Debug, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Rc<str>),
    /// The bits of another type that PostgreSQL passes by value, such as a date.
    Word(u64),
    /// The bytes of any other type. Only PostgreSQL can read them.
    Bytes(Rc<[u8]>),
}

/// Tells an element from the others of its family.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    /// One column of an integer type, as in all of gt's own tables.
    Int(i64),
    /// Any other key, column by column.
    Columns(Rc<Vec<Value>>),
    /// Stands in for the key of a new element until its table has given it one.
    Pending(u32),
}

/// An element, in a form that holds on either engine.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Element {
    pub family: TypeId,
    pub key: Key,
}

impl Key {
    pub fn new(columns: &[Value]) -> Self {
        match columns {
            [Value::Int(id)] => Key::Int(*id),
            _ => Key::Columns(Rc::new(columns.to_vec())),
        }
    }

    /// NULL where it has no such column, so that a key of the wrong width finds nothing.
    pub fn column(&self, position: usize) -> Value {
        match self {
            Key::Int(id) if position == 0 => Value::Int(*id),
            Key::Columns(columns) => columns.get(position).cloned().unwrap_or_default(),
            Key::Int(_) | Key::Pending(_) => Value::Null,
        }
    }
}

impl Value {
    pub fn is_null(&self) -> bool {
        matches!(self, Value::Null)
    }

    /// The bytes that it points to.
    pub fn payload(&self) -> usize {
        self.representation().2.len()
    }

    pub(crate) fn representation(&self) -> (u8, u64, &[u8]) {
        match self {
            Value::Null => (0, 0, &[]),
            Value::Bool(value) => (1, u64::from(*value), &[]),
            Value::Int(value) => (2, value.cast_unsigned(), &[]),
            Value::Float(value) => (3, value.to_bits(), &[]),
            Value::Text(text) => (4, 0, text.as_bytes()),
            Value::Word(bits) => (5, *bits, &[]),
            Value::Bytes(bytes) => (6, 0, bytes),
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.representation() == other.representation()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.representation().hash(state);
    }
}

/// An element as its type's table has it, with some of its attributes.
pub struct Row<'a> {
    pub key: Key,
    /// An edge's source and target.
    pub ends: Option<[Key; 2]>,
    pub values: &'a [Value],
}

/// Takes the rows that a statement yields.
pub type OnRow<'a> = &'a mut dyn FnMut(&[Value]) -> Result<()>;
