//! Rules and named patterns.

use std::rc::Rc;

use crate::{
    Action, Expr, Name, ParamId, Predicates, Query, ScalarType, VarId, Variable, derived_name,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// For a formula, the name of the definition in which its expression is written.
    pub name: Name,
    pub kind: RuleKind,
    pub comment: Option<String>,
    pub parameters: Vec<Parameter>,
    /// Parameters that are elements. They are variables of its query that must be bound.
    pub required: Vec<VarId>,
    /// The variables of all its queries, and those that it creates.
    pub variables: Vec<Variable>,
    pub query: Query,
    pub action: Action,
    /// What a match shows: the `return` list, or else the named variables of `match`.
    pub outputs: Vec<Output>,
    /// `return distinct`.
    pub is_distinct: bool,
    /// The position, among the definitions, of the one whose search path resolves its functions,
    /// operators and types. `None` in unnamed bodies, where the caller's path does.
    pub origin: Option<usize>,
    /// The same for the definitions that it calls, at any remove, whose paths it needs as well.
    pub imports: Vec<usize>,
    /// What its calls refer to. A predicate's own bodies leave it empty, and use their caller's.
    pub predicates: Rc<Predicates>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleKind {
    Rule,
    Pattern,
    /// See [`crate::Constraint::shown`].
    Constraint,
    /// See [`crate::Constraint::searched`].
    Check,
    /// An expression of a program, or a parameter's default, as a pattern that returns its value.
    /// So the engines evaluate every expression, and the interpreter none.
    Formula,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: Name,
    pub ty: ScalarType,
    /// Reads no variable and no parameter.
    pub default: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub name: Name,
    pub value: OutputValue,
    /// This is the `x_type` column that follows the output of a wildcard variable `x`. In JSON the
    /// two are one `["Type", id]`.
    pub is_type_of: Option<VarId>,
}

impl Output {
    pub fn new(name: Name, value: OutputValue) -> Self {
        Self { name, value, is_type_of: None }
    }

    /// Columns whose names nobody sees.
    pub fn numbered<'a>(values: impl Iterator<Item = &'a Expr>) -> Vec<Self> {
        let name = |number: usize| Name::unquoted(&format!("value{number}"));
        values.zip(0..).map(|(it, n)| Self::new(name(n), OutputValue::Scalar(it.clone()))).collect()
    }
    /// The column that follows a wildcard's, which is named `name`.
    pub fn type_of(name: &Name, variable: VarId) -> Self {
        let (spelled, folded) = (format!("{name}_type"), derived_name(&name.folded, "_type"));
        let value = OutputValue::Scalar(Expr::TypeName(variable));
        Self { name: Name { spelled, folded }, is_type_of: Some(variable), value }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum OutputValue {
    Element(VarId),
    Scalar(Expr),
}

impl Rule {
    /// A rule without effects, parameters or outputs.
    pub fn pattern(name: Name, variables: Vec<Variable>, query: Query) -> Self {
        let (comment, parameters, required, action, outputs, is_distinct, origin) =
            Default::default();
        let kind = RuleKind::Pattern;
        Self {
            name,
            kind,
            comment,
            parameters,
            required,
            variables,
            query,
            action,
            outputs,
            is_distinct,
            origin,
            imports: Vec::new(),
            predicates: Rc::default(),
        }
    }

    /// A pattern over the same variables and parameters, with another query and other outputs.
    pub fn asking(&self, query: Query, outputs: Vec<Output>) -> Self {
        let required = self.required.iter().copied().filter(|&it| query.declares(it)).collect();
        let pattern = Self::pattern(self.name.clone(), self.variables.clone(), query);
        Self {
            parameters: self.parameters.clone(),
            required,
            outputs,
            origin: self.origin,
            imports: self.imports.clone(),
            predicates: self.predicates.clone(),
            ..pattern
        }
    }

    /// Whether a definition has given it its name, by which a caller can ask for it.
    pub fn is_named(&self) -> bool {
        self.origin.is_some() && !matches!(self.kind, RuleKind::Formula | RuleKind::Check)
    }

    pub fn scalar_outputs(&self) -> impl Iterator<Item = &Expr> {
        pick!(&self.outputs, Output { value: OutputValue::Scalar(value), .. } => value)
    }

    /// The variables for values that tell one match from another. In a match, their values follow
    /// those of the scalar outputs.
    pub fn match_values(&self) -> impl Iterator<Item = VarId> {
        self.query.value_variables().filter(|&it| !self[it].is_hidden)
    }

    /// The variables that a rewritten match shows: those that are matched, and then the new ones.
    pub fn shown_variables(&self) -> impl Iterator<Item = VarId> {
        self.query.variables().chain(self.action.creations().map(|creation| creation.variable))
    }

    /// Whether a match depends on an element that must be given, or on a parameter without a default.
    pub fn needs_arguments(&self) -> bool {
        let is_needed = |id: ParamId| self[id].default.is_none();
        !self.required.is_empty()
            || (!self.parameters.is_empty() && self.match_parts().parameters().any(is_needed))
    }
}
