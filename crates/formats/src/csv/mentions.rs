//! The nodes that a list of edges brings with it, where no table has described them.

use gt_core::Result;
use gt_lang::DeclaredTypes;

use super::Context;
use crate::infer::marks::is_stand_in;
use crate::infer::names::default_name;
use crate::load::Labels;
use crate::{Item, Kind, id_in_label};

pub struct Mentions<'a> {
    /// The names of the types that take such nodes. Without a metamodel, any will.
    stand_ins: Option<Vec<&'a str>>,
    seen: Labels<()>,
}

impl<'a> Mentions<'a> {
    pub fn new(context: Context<'a>) -> Self {
        let stand_ins = |metamodel: &'a DeclaredTypes| {
            let types = metamodel.types.iter().filter(|it| context.ty.is_none() && is_stand_in(it));
            types.map(|it| it.name.spelled.as_str()).collect()
        };
        Self { stand_ins: context.metamodel.map(stand_ins), seen: Labels::default() }
    }

    pub fn brings(&self, space: Option<&str>) -> bool {
        let name = space.unwrap_or(default_name(&Kind::Node));
        self.stand_ins.as_ref().is_none_or(|all| all.iter().any(|it| it.eq_ignore_ascii_case(name)))
    }

    pub fn visit_ends(
        &mut self,
        item: &Item,
        visit: &mut dyn FnMut(&Item) -> Result<()>,
    ) -> Result<()> {
        let Kind::Edge(labels, _) = &item.kind else { return Ok(()) };
        let mut ends = labels.iter().zip(&item.end_spaces);
        ends.try_for_each(|(label, space)| self.visit(item.at, space.as_deref(), label, visit))
    }

    /// Visits the node, the first time that it is mentioned. Its id space names its type.
    pub fn visit(
        &mut self,
        at: usize,
        space: Option<&str>,
        label: &str,
        visit: &mut dyn FnMut(&Item) -> Result<()>,
    ) -> Result<()> {
        if !self.brings(space) || !self.seen.insert_in(space, label, ()) {
            return Ok(());
        }
        visit(&Item {
            at,
            label: Some(label.into()),
            space: space.map(Into::into),
            id: id_in_label(label, false),
            type_names: space.into_iter().map(Into::into).collect(),
            is_mentioned: true,
            ..Item::default()
        })
    }
}
