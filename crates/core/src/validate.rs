//! Checks what every back end takes for granted of a rule. Debug builds do so after each lowering.

use crate::{
    Action, Atom, AttrId, Effect, Expr, Metamodel, Output, OutputValue, Part, PatternEdge, Rule,
    VarId, Walk,
};

impl Rule {
    /// Returns the rule. In a debug build it first panics if the rule is malformed.
    pub fn validated(self, metamodel: &Metamodel) -> Self {
        debug_assert_eq!(self.validate(metamodel), Ok(()), "{}", self.print(metamodel));
        self
    }

    /// The first thing that is wrong with it.
    pub fn validate(&self, metamodel: &Metamodel) -> Result<(), String> {
        let mut declared = Vec::from_iter(self.parts().declared_variables());
        declared.extend(self.action.parts().creations().map(|it| it.variable));
        declared.sort_unstable();
        let has_types = |it: &VarId| {
            self.variables.get(it.index()).is_some_and(|it| it.types.is_empty() == it.is_value())
        };
        require(declared.iter().all(has_types), "a variable has no type")?;
        require(declared.is_sorted_by(|a, b| a < b), "a variable is declared twice")?;
        require(
            self.required.iter().all(|&it| self.query.declares(it)),
            "a required variable is not matched",
        )?;
        let is_matched =
            |it: &Output| !matches!(it.value, OutputValue::Element(it) if !self.query.declares(it));
        require(self.outputs.iter().all(is_matched), "an output is not matched")?;
        let is_in_order = |level: &&Action| level.effects.is_sorted_by_key(Effect::rank);
        require(self.action.levels().iter().all(is_in_order), "effects are out of order")?;
        let mut parts = vec![Part::Query(&self.query)];
        parts.extend(self.scalar_outputs().map(Part::Expr));
        parts.extend(self.action.effects.iter().map(Part::Effect));
        Validator { metamodel, rule: self, matched: Vec::new(), new: Vec::new() }.siblings(parts)
    }
}

fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

/// Knows the variables that are in scope.
struct Validator<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    matched: Vec<VarId>,
    new: Vec<VarId>,
}

impl Validator<'_> {
    /// What a query or a creation declares is known to the parts that follow it in the same parent.
    fn siblings(&mut self, parts: Vec<Part>) -> Result<(), String> {
        let (matched, new) = (self.matched.len(), self.new.len());
        for part in parts {
            let outer = self.matched.len();
            if let Part::Query(query) = part {
                require(
                    query.outer_variables().all(|it| self.matched.contains(&it)),
                    "an outer variable is not bound outside",
                )?;
                self.matched.extend(query.variables().chain(query.value_variables()));
                let uses = query.atoms.iter().flat_map(|it| Part::Atom(it).used_variables());
                let is_listed = |it: VarId| {
                    self.rule[it].is_value() || query.pattern_variables().any(|own| own == it)
                };
                require(
                    { uses }.all(is_listed),
                    "a pattern uses a variable that it does not list",
                )?;
            }
            self.part(part)?;
            if let Part::Atom(Atom::Walk(walk)) = part {
                self.matched.push(walk.edge);
            }
            self.siblings(part.children())?;
            if !matches!(part, Part::Query(_)) {
                self.matched.truncate(outer);
            }
            self.new.extend(pick!([part], Part::Effect(Effect::Create(it)) => it.variable));
        }
        self.matched.truncate(matched);
        self.new.truncate(new);
        Ok(())
    }

    fn part(&self, part: Part) -> Result<(), String> {
        let Self { metamodel, rule, .. } = *self;
        let may_be_new = matches!(part, Part::Effect(_));
        let is_known =
            |it: &VarId| self.matched.contains(it) || may_be_new && self.new.contains(it);
        require(part.used_variables().iter().all(is_known), "a variable is out of scope")?;
        if let Part::Atom(
            Atom::Edge(PatternEdge { readings, .. }) | Atom::Walk(Walk { readings, .. }),
        ) = part
        {
            require(
                readings.iter().all(|it| metamodel[it.ty].edge.is_some()),
                "a node type is read as an edge",
            )
        } else if let Part::Expr(Expr::Parameter(id)) = part {
            require(id.index() < rule.parameters.len(), "a parameter does not exist")
        } else if let Part::Expr(Expr::Attribute(variable, among)) = part {
            let fits = |&it: &AttrId| metamodel.can_be(&rule[*variable].types, metamodel[it].owner);
            // A callee that is written out may ask for a subtype which the caller has ruled out.
            let may_be_absent = !rule.imports.is_empty();
            require(may_be_absent || among.iter().any(fits), "a variable cannot have an attribute")
        } else if let Part::Effect(Effect::Create(new)) = part {
            require(
                new.ends.is_some() == metamodel[new.ty].edge.is_some(),
                "only a new edge has ends",
            )
        } else if let Part::Effect(effect) = part {
            require(
                effect.removes().is_none_or(|it| self.matched.contains(&it)),
                "a new element is removed",
            )
        } else {
            Ok(())
        }
    }
}
