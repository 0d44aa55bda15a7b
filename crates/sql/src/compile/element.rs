//! Elements as SQL values: a key, and a family tag where the key alone does not say enough.
//!
//! Families whose keys have the same types share columns. Each other kind of key has columns of its
//! own, which are NULL for the rest. So keys keep their types, and comparisons reach the indexes.

use gt_core::TypeId;

use crate::KeyColumns;
use crate::mapping::{Column, Mapping};
use crate::tree::{Item, Scalar};

const TAG_TYPE: &str = "integer";

/// How the query knows the element that a variable stands for.
#[derive(Clone)]
pub struct Element<'a> {
    /// The family's `TypeId`. Keys identify elements only within a family.
    tag: Scalar<'a>,
    parts: Vec<Part<'a>>,
    /// It is made of inputs.
    pub is_given: bool,
}

/// The key, if the element is of one of these families.
#[derive(Clone)]
struct Part<'a> {
    families: Vec<TypeId>,
    key: Vec<Scalar<'a>>,
    /// The columns that `key` is read from. A foreign key's type may differ from the key's own.
    columns: &'a [Column],
}

/// The columns that can hold an element of any of some families: the tag if there are several
/// families, and then each kind of key.
pub struct Shape<'a> {
    parts: Vec<(Vec<TypeId>, &'a [Column])>,
}

impl<'a> Element<'a> {
    pub fn in_table(family: TypeId, alias: &str, columns: &'a [Column]) -> Self {
        let key = columns.iter().map(|column| Scalar::column(alias, &column.name)).collect();
        let parts = vec![Part { families: vec![family], key, columns }];
        Self { tag: tag_of(family), parts, is_given: false }
    }

    pub fn families(&self) -> impl Iterator<Item = TypeId> {
        self.parts.iter().flat_map(|part| part.families.iter().copied())
    }

    pub fn spans_families(&self) -> bool {
        self.families().nth(1).is_some()
    }

    /// The key and its columns, if all its families have the same kind.
    pub fn only_key(&self) -> Option<(&[Scalar<'a>], &'a [Column])> {
        let [part] = &self.parts[..] else { return None };
        Some((&part.key, part.columns))
    }

    pub fn is_among(&self, families: &[TypeId]) -> Scalar<'a> {
        if self.families().all(|own| families.contains(&own)) {
            return Scalar::Bool(true);
        }
        let common = self.families().filter(|own| families.contains(own));
        Scalar::any(common.map(|family| self.tag.clone().equals(tag_of(family))).collect())
    }

    /// The conditions under which both are the same element. Together they are never NULL.
    pub fn same_as(&self, other: &Self) -> Vec<Scalar<'a>> {
        let mut cases = Vec::new();
        for own in &self.parts {
            if let Some(theirs) = other.part_for(&own.families) {
                let pairs = own.key.iter().zip(&theirs.key);
                cases.push((own, pairs.map(|(a, b)| a.clone().equals(b.clone())).collect()));
            }
        }
        let mut tests: Vec<_> = match cases.len() {
            0 => return vec![Scalar::Bool(false)],
            1 => cases.into_iter().flat_map(|(_, keys)| keys).collect(),
            // In a branch of a union the tag is a constant, so that just one case is left.
            _ => {
                let case = |(own, keys): (&Part, Vec<_>)| {
                    Scalar::And([vec![self.is_among(&own.families)], keys].concat())
                };
                vec![Scalar::Or(cases.into_iter().map(case).collect())]
            }
        };
        if self.spans_families() || other.spans_families() {
            tests.push(self.tag.clone().equals(other.tag.clone()));
        }
        tests
    }

    /// What it is where `is_among` holds for the shape's families.
    pub fn within(mut self, shape: &Shape<'a>) -> Self {
        let families = shape.families();
        if !self.families().any(|own| families.contains(&own)) {
            return shape.element(shape.nulls());
        }
        self.parts.iter_mut().for_each(|part| part.families.retain(|own| families.contains(own)));
        self.parts.retain(|part| !part.families.is_empty());
        let only = self.families().next().filter(|_| !self.spans_families());
        Self { tag: only.map_or(self.tag, tag_of), ..self }
    }

    /// Its key as one value, without the family. Keys of several kinds have only JSON in common.
    pub fn id(&self, shape: &Shape<'a>) -> Scalar<'a> {
        let id = |(families, columns): &(Vec<TypeId>, &[Column])| {
            let is_uniform = columns.windows(2).all(|pair| pair[0].ty == pair[1].ty);
            let is_flat = is_uniform && !columns.iter().any(Column::is_array);
            let array = if is_flat { Scalar::Array } else { Scalar::JsonArray };
            let mut key = self.typed_key(families, columns);
            if is_flat && key.len() > 1 {
                key = without_collations(key, columns);
            }
            Scalar::combine(key, Scalar::Null, array)
        };
        if let [part] = &shape.parts[..] {
            return id(part);
        }
        let arm = |part: &(Vec<TypeId>, &[Column])| {
            (self.is_among(&part.0), Scalar::Json(Box::new(id(part))))
        };
        Scalar::Case(shape.parts.iter().map(arm).collect(), Box::new(Scalar::Null))
    }

    fn part_for(&self, families: &[TypeId]) -> Option<&Part<'a>> {
        self.parts.iter().find(|part| part.families.iter().any(|own| families.contains(own)))
    }

    fn typed_key(&self, families: &[TypeId], wanted: &[Column]) -> Vec<Scalar<'a>> {
        let Some(part) = self.part_for(families) else {
            return wanted.iter().map(|column| Scalar::Null.cast(&column.ty)).collect();
        };
        let typed = |(value, (actual, wanted)): (Scalar<'a>, (&Column, &Column))| {
            if actual.ty == wanted.ty { value } else { value.cast(&wanted.ty) }
        };
        part.key.iter().cloned().zip(part.columns.iter().zip(wanted)).map(typed).collect()
    }
}

impl<'a> Shape<'a> {
    pub fn new(mapping: &'a Mapping, families: impl IntoIterator<Item = TypeId>) -> Self {
        let mut parts: Vec<(Vec<TypeId>, &[Column])> = Vec::new();
        for family in families {
            let key = &mapping[family].key;
            let is_alike =
                |other: &[Column]| other.iter().map(|c| &c.ty).eq(key.iter().map(|c| &c.ty));
            match parts.iter_mut().find(|(_, columns)| is_alike(columns)) {
                Some((sharing, _)) if sharing.contains(&family) => {}
                Some((sharing, _)) => sharing.push(family),
                None => parts.push((vec![family], key)),
            }
        }
        Self { parts }
    }

    pub fn families(&self) -> Vec<TypeId> {
        self.parts.iter().flat_map(|(families, _)| families.iter().copied()).collect()
    }

    fn is_tagged(&self) -> bool {
        self.families().len() > 1
    }

    /// Its columns, under names that start with `prefix`.
    pub fn columns(&self, prefix: &str) -> Vec<Column> {
        let keys: Vec<_> = self.parts.iter().flat_map(|(_, columns)| *columns).collect();
        let key = |(at, column): (usize, &&Column)| Column {
            name: if keys.len() == 1 { prefix.to_owned() } else { format!("{prefix}_{}", at + 1) },
            ty: column.ty.clone(),
        };
        let tag = Column { name: format!("{prefix}_family"), ty: TAG_TYPE.to_owned() };
        self.is_tagged()
            .then_some(tag)
            .into_iter()
            .chain(keys.iter().enumerate().map(key))
            .collect()
    }

    /// Where its columns stand in a result, if the first is at `start`.
    pub fn positions(&self, start: usize) -> KeyColumns {
        let family = self.is_tagged().then_some(start);
        let mut next = start + usize::from(self.is_tagged());
        let mut families = Vec::new();
        for (sharing, columns) in &self.parts {
            families.extend(sharing.iter().map(|&family| (family, next..next + columns.len())));
            next += columns.len();
        }
        KeyColumns { family, families }
    }

    /// What its columns hold for an element.
    pub fn values(&self, element: &Element<'a>) -> Vec<Scalar<'a>> {
        let keys = self.parts.iter().flat_map(|(families, columns)| {
            let key = element.typed_key(families, columns);
            if families.len() > 1 { without_collations(key, columns) } else { key }
        });
        self.is_tagged().then(|| element.tag.clone()).into_iter().chain(keys).collect()
    }

    pub fn nulls(&self) -> Vec<Scalar<'a>> {
        self.columns("").iter().map(|column| Scalar::Null.cast(&column.ty)).collect()
    }

    /// `values`, under the names of `columns`.
    pub fn items(&self, element: &Element<'a>, prefix: &str) -> Vec<Item<'a>> {
        let pairs = self.values(element).into_iter().zip(self.columns(prefix));
        pairs.map(|(value, column)| Item { value, name: Some(column.name) }).collect()
    }

    /// The element in a subquery that selects `items`.
    pub fn read(&self, alias: &str, prefix: &str) -> Element<'a> {
        self.element(self.columns(prefix).iter().map(|column| Scalar::column(alias, &column.name)))
    }

    /// The inverse of `values`.
    pub fn element(&self, values: impl IntoIterator<Item = Scalar<'a>>) -> Element<'a> {
        let mut values = values.into_iter();
        let tag = match self.families()[..] {
            [family] => tag_of(family),
            _ => values.next().unwrap_or(Scalar::Null),
        };
        let parts = self.parts.iter().map(|(families, columns)| Part {
            families: families.clone(),
            key: values.by_ref().take(columns.len()).collect(),
            columns,
        });
        Element { tag, parts: parts.collect(), is_given: false }
    }

    /// An element made of inputs. `input` is asked for a family's key column, or else for the tag.
    pub fn given(
        &self,
        mut input: impl FnMut(Option<(TypeId, usize)>, &str) -> Scalar<'a>,
    ) -> Element<'a> {
        let mut values = Vec::from_iter(self.is_tagged().then(|| input(None, TAG_TYPE)));
        for (families, columns) in &self.parts {
            for (at, column) in columns.iter().enumerate() {
                let each = families.iter().map(|&family| input(Some((family, at)), &column.ty));
                values.push(Scalar::combine(each.collect(), Scalar::Null, Scalar::Coalesce));
            }
        }
        Element { is_given: true, ..self.element(values) }
    }
}

/// Two columns' collations would conflict where their values meet.
fn without_collations<'a>(key: Vec<Scalar<'a>>, columns: &[Column]) -> Vec<Scalar<'a>> {
    let plain = |(value, column): (Scalar<'a>, &Column)| {
        if column.is_collatable() { Scalar::DefaultCollation(Box::new(value)) } else { value }
    };
    key.into_iter().zip(columns).map(plain).collect()
}

fn tag_of<'a>(family: TypeId) -> Scalar<'a> {
    Scalar::Integer(family.0.into())
}
