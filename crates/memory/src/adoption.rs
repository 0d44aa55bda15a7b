//! What rewriting needs to know of types that are not kept in plain tables of gt's own.

use std::ops::Index;

use gt_core::{AttrId, End, EndColumns, Entails, Expr, Metamodel, Result, Storage, TypeId};

use crate::plan::{key_as_sql, key_types};
use crate::scope::{Scope, filter_inputs};
use crate::usage::Usage;
use crate::{Compiled, Host, Native, Requirement, ValueType};

pub(crate) struct Adoption {
    types: Vec<Traits>,
    /// Some type has a filter to evaluate, or generated attributes.
    pub has_derived: bool,
    /// Some deletion may do more than take edges along.
    pub has_consequences: bool,
}

/// Of one exact type.
#[derive(Default)]
pub(crate) struct Traits {
    /// A new element's key comes from its attributes or its source, and is no fresh id.
    pub derives_key: bool,
    pub mirrors: Vec<Mirror>,
    /// Of losing the element at each end.
    pub entails: [Entails; 2],
    pub generated: Vec<(AttrId, Formula)>,
    pub filter: Option<Formula>,
    /// Whether one key is less than another, given the columns of both. Integers need none.
    pub precedes: Option<Compiled>,
    /// The columns of its table's unique indexes, as far as a rewrite could break them.
    pub unique_keys: Vec<Vec<AttrId>>,
}

/// The columns that hold one end of an adopted edge, and so must follow the edge.
pub(crate) struct Mirror {
    pub pointer: EndColumns,
    /// Per column, where its type is not that of what it refers to.
    pub conversions: Vec<Option<Compiled>>,
}

/// An expression over one row.
pub(crate) struct Formula {
    pub compiled: Compiled,
    pub inputs: Vec<AttrId>,
}

impl Adoption {
    pub fn new(
        metamodel: &Metamodel,
        usage: &Usage,
        scope: &Scope,
        host: &mut dyn Host,
    ) -> Result<Self> {
        let mut types: Vec<_> = metamodel.type_ids().map(|_| Traits::default()).collect();
        for &ty in &scope.held_types {
            let traits = &mut types[ty.index()];
            traits.derives_key = metamodel[ty].storage != Storage::Table;
            if metamodel[ty].edge.is_some() && metamodel.fault(ty).is_none() {
                traits.entails = End::BOTH.map(|end| metamodel.loss(ty, end).entails);
            }
            if scope.filtered.contains(&ty) {
                traits.filter = filter(metamodel, ty, host)?;
            }
            if traits.derives_key && (usage.merged.contains(&ty) || usage.droppable.contains(&ty)) {
                traits.precedes = key_order(&key_types(metamodel, ty, host)?, host)?;
            }
        }
        for pointer in &scope.pointers {
            let pairs = pointer.columns.iter().zip(&pointer.referenced);
            let conversions =
                pairs.map(|(&to, &from)| conversion(from, to, host)).collect::<Result<_>>()?;
            types[pointer.edge.index()]
                .mirrors
                .push(Mirror { pointer: pointer.clone(), conversions });
        }
        for (ty, constraint) in &scope.constraints {
            if let Requirement::Unique { ends, attributes } = &constraint.requirement
                && ends.is_empty()
            {
                types[ty.index()].unique_keys.push(attributes.clone());
            }
        }
        for (id, compiled, inputs) in &scope.generated {
            for ty in &metamodel[metamodel[*id].owner].descendants {
                let formula = Formula { compiled: *compiled, inputs: inputs.clone() };
                types[ty.index()].generated.push((*id, formula));
            }
        }
        Ok(Self {
            has_derived: !scope.generated.is_empty() || !scope.filtered.is_empty(),
            has_consequences: types.iter().any(|it| it.entails != [Entails::Nothing; 2]),
            types,
        })
    }
}

impl Index<TypeId> for Adoption {
    type Output = Traits;

    #[inline]
    fn index(&self, ty: TypeId) -> &Traits {
        &self.types[ty.index()]
    }
}

fn conversion(from: AttrId, to: AttrId, host: &mut dyn Host) -> Result<Option<Compiled>> {
    let (from, to) = (host.attribute_type(from)?, host.attribute_type(to)?);
    (from != to).then(|| host.compile(None, "$1", &[from], Some(to))).transpose()
}

fn key_order(types: &[ValueType], host: &mut dyn Host) -> Result<Option<Compiled>> {
    let row = |first: usize| {
        Vec::from_iter((first..first + types.len()).map(|n| format!("${n}"))).join(", ")
    };
    let sql = match types {
        [ValueType { native: Native::Int2 | Native::Int4 | Native::Int8, .. }] => return Ok(None),
        [_] => "$1 < $2".to_owned(),
        _ => format!("ROW({}) < ROW({})", row(1), row(1 + types.len())),
    };
    host.compile(None, &sql, &types.repeat(2), None).map(Some)
}

fn filter(metamodel: &Metamodel, ty: TypeId, host: &mut dyn Host) -> Result<Option<Formula>> {
    let Some(filter) = metamodel.adopted_table(ty).and_then(|table| table.filter.as_ref()) else {
        return Ok(None);
    };
    let inputs = filter_inputs(metamodel, ty);
    let input = |id: &AttrId| format!("${}", inputs.partition_point(|other| other <= id));
    let key: Vec<_> = metamodel.key(ty).iter().map(input).collect();
    let key = key_as_sql(&key, &key_types(metamodel, ty, host)?);
    let sql = filter.to_sql(metamodel, host.schema(), &mut |expr| match expr {
        Expr::Attribute(_, attributes) => attributes.first().map(input),
        Expr::Id(_) => Some(key.clone()),
        _ => None,
    });
    let types: Vec<_> = inputs.iter().map(|&id| host.attribute_type(id)).collect::<Result<_>>()?;
    let compiled = host.compile(None, &format!("({sql}) AND true"), &types, None)?;
    Ok(Some(Formula { compiled, inputs }))
}
