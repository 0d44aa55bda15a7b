//! Henshin's names as gt's.

use gt_core::{Name, derived_name};
use gt_lang::print::outline::name_for;
use rustc_hash::FxHashSet;

use crate::model::{Parameter, Reason};

/// The names that are taken in one rule, one program or one graph.
#[derive(Clone, Default)]
pub struct Names {
    folded: FxHashSet<String>,
    /// Results have these as their keys.
    spelled: FxHashSet<String>,
    /// Henshin's own, which no name that gt makes up may take away.
    reserved: FxHashSet<String>,
}

impl Names {
    pub fn reserving<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let reserved = names.into_iter().map(str::to_ascii_lowercase).collect();
        Self { reserved, ..Self::default() }
    }

    /// A name of Henshin's. It keeps its spelling if it can, in quotes if another differs in case.
    pub fn keep(&mut self, text: &str) -> Name {
        self.keep_if(text, &mut |_| true).unwrap_or_else(|| self.invent(text))
    }

    pub fn keep_if(&mut self, text: &str, is_free: &mut dyn FnMut(&Name) -> bool) -> Option<Name> {
        let ways = [name_for(text), Name::quoted(text)].into_iter().filter(|_| legal(text) == text);
        ways.into_iter().find(|it| self.claim(it, is_free))
    }

    /// The first of `base`, `base_2`, `base_3` and so on that is free.
    pub fn invent(&mut self, base: &str) -> Name {
        self.invent_if(base, &mut |_| true)
    }

    pub fn invent_if(&mut self, base: &str, is_free: &mut dyn FnMut(&Name) -> bool) -> Name {
        let (base, mut number) = (legal(base), 1_u64);
        let mut name = name_for(&base);
        while self.reserved.contains(&name.spelled.to_ascii_lowercase())
            || !self.claim(&name, is_free)
        {
            gt_core::checkpoint();
            number += 1;
            name = name_for(&derived_name(&base, &format!("_{number}")));
        }
        name
    }

    fn claim(&mut self, name: &Name, is_free: &mut dyn FnMut(&Name) -> bool) -> bool {
        let is_taken = self.folded.contains(&name.folded) || self.spelled.contains(&name.spelled);
        !is_taken
            && is_free(name)
            && self.folded.insert(name.folded.clone())
            && self.spelled.insert(name.spelled.clone())
    }
}

/// The text itself where gt can take it as a name, and else one like it.
fn legal(text: &str) -> String {
    let text = text.replace(char::is_control, "_");
    let is_reserved = text.is_empty() || text == "_" || text.to_lowercase().starts_with("gt_");
    derived_name(&if is_reserved { format!("h_{text}") } else { text }, "")
}

/// `Account` gives `account`, and `EClass` gives `eClass`.
pub fn lower_first(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect()
}

/// Says so if the parameter could not keep its name.
pub fn renaming(parameter: &Parameter, name: &Name) -> Option<Reason> {
    let text = || format!("parameter \"{}\" is called \"{name}\"", parameter.name);
    (name.spelled != parameter.name).then(|| Reason::new(parameter.id, text()))
}
