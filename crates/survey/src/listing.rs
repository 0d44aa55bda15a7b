//! Every element in one generic shape.

use gt_core::{AttrId, End, Result, TypeId, quote};

use crate::{Survey, attribute_column, text};

/// A PostgreSQL function takes at most 100 arguments.
const PAIRS_PER_CALL: usize = 50;

const NO_ELEMENT: &str = "NULL::text, NULL::jsonb";

impl Survey<'_> {
    /// Per type, the elements whose most specific type it is, as `(kind, type, id, container_type,
    /// container, src_type, src, trg_type, trg, attrs)`. Ids and `attrs` are `jsonb`, the rest `text`.
    pub fn element_queries(&self) -> Result<Vec<String>> {
        let containments = self.containments();
        self.usable_types().into_iter().map(|ty| self.listing(ty, &containments)).collect()
    }

    /// Per type, the elements whose most specific type it is, by key. The columns are those of
    /// [`Compiler::elements`], with all the type's attributes.
    pub fn export_queries(&self) -> Result<Vec<(TypeId, String)>> {
        let query = |ty: TypeId| {
            let key = self.own_key(ty).of("e");
            let ends = End::BOTH.into_iter().flat_map(|end| self.end_key(ty, end).of("e").0);
            let values = self.metamodel[ty].attributes.iter().map(|&it| self.value(ty, it));
            let columns: Vec<String> = key.0.iter().cloned().chain(ends).chain(values).collect();
            let (from, is_exact) = (self.rows_with_attributes(ty)?, self.is_exactly(ty, &key)?);
            let (columns, order) = (columns.join(", "), key.list());
            Ok((ty, format!("SELECT {columns}\nFROM {from}\nWHERE {is_exact}\nORDER BY {order}")))
        };
        let types = self.usable_types().into_iter();
        types.filter(|&ty| !self.metamodel[ty].is_abstract).map(query).collect()
    }

    fn listing(&self, ty: TypeId, containments: &[TypeId]) -> Result<String> {
        let declared = &self.metamodel[ty];
        let key = self.own_key(ty).of("e");
        let kind = match &declared.edge {
            Some(_) => "edge",
            None if self.metamodel.surface(ty).is_relation => "relation",
            None => "node",
        };
        let mut columns = vec![text(kind), self.name_of(ty), key.json()];
        let mut from = self.rows_with_attributes(ty)?;
        match self.container_of(ty, &key, containments)? {
            Some(container) => {
                from +=
                    &format!("\nLEFT JOIN LATERAL ({container}) AS container (type, id) ON true");
                columns.push("container.type, container.id".to_owned());
            }
            None => columns.push(NO_ELEMENT.to_owned()),
        }
        for end in End::BOTH {
            let key = self.end_key(ty, end).of("e");
            columns.push(match &declared.edge {
                Some(edge) => {
                    let name = self.specific_name(edge.ends[end.index()].ty, &key)?;
                    format!("{name}, {}", key.json())
                }
                None => NO_ELEMENT.to_owned(),
            });
        }
        columns.push(self.attributes_object(ty));
        let is_exact = self.is_exactly(ty, &key)?;
        Ok(format!("SELECT {}\nFROM {from}\nWHERE {is_exact}", columns.join(", ")))
    }

    /// The type's rows as `e`, joined to those with its inherited attributes.
    fn rows_with_attributes(&self, ty: TypeId) -> Result<String> {
        let mut from = String::new();
        for &owner in self.metamodel[ty].ancestors.iter().rev() {
            let own: Vec<AttrId> = self.metamodel.own_attributes(owner).collect();
            let alias = alias(ty, owner);
            if owner == ty {
                from = self.rows(ty, &own, &alias)?;
            } else if !own.is_empty() {
                let link = self.own_key(owner).of(&alias).equals(&self.own_key(ty).of("e"));
                from += &format!("\nLEFT JOIN {} ON {link}", self.rows(owner, &own, &alias)?);
            }
        }
        Ok(from)
    }

    fn value(&self, ty: TypeId, attribute: AttrId) -> String {
        format!("{}.{}", alias(ty, self.metamodel[attribute].owner), attribute_column(attribute))
    }

    fn attributes_object(&self, ty: TypeId) -> String {
        let pair = |&attribute: &AttrId| {
            let name = quote::literal(&self.metamodel[attribute].name.spelled);
            format!("{name}, {}", self.value(ty, attribute))
        };
        let pairs: Vec<String> = self.metamodel[ty].attributes.iter().map(pair).collect();
        let object = |pairs: &[String]| format!("jsonb_build_object({})", pairs.join(", "));
        let objects: Vec<_> = pairs.chunks(PAIRS_PER_CALL).map(object).collect();
        if objects.is_empty() { object(&[]) } else { objects.join(" || ") }
    }
}

fn alias(ty: TypeId, owner: TypeId) -> String {
    if owner == ty { "e".to_owned() } else { format!("e{}", owner.index()) }
}
