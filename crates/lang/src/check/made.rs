//! Predicates that are made for one place in a rule.

use gt_core::*;

use super::inference::TypeSet;
use super::scope::Scope;
use crate::diagnostic::Located;

/// What it takes to call one.
pub struct Made {
    pub predicate: PredicateId,
    /// The outer variables that its bodies read.
    inputs: Vec<VarId>,
    /// The rule's own, or NULL for those that its bodies do not read.
    parameters: Vec<Expr>,
    /// The number of its columns after the inputs.
    width: usize,
}

pub struct MadeBody {
    pub query: Query,
    pub columns: Vec<OutputValue>,
}

impl MadeBody {
    /// A body that declares two elements and shows them, and then some values.
    pub fn between(ends: [VarId; 2], atoms: Vec<Atom>, values: Vec<Expr>) -> Self {
        let declared = &ends[..if ends[0] == ends[1] { 1 } else { 2 }];
        let query = declared.iter().copied().map(Atom::Element).chain(atoms).collect();
        let values = values.into_iter().map(OutputValue::Scalar);
        Self { query, columns: ends.map(OutputValue::Element).into_iter().chain(values).collect() }
    }

    fn free_variables(&self) -> Vec<VarId> {
        let values = self.columns.iter().filter_map(|it| match it {
            OutputValue::Scalar(value) => Some(Part::Expr(value)),
            OutputValue::Element(_) => None,
        });
        Parts::of([Part::Query(&self.query)].into_iter().chain(values)).free_variables()
    }
}

impl Made {
    /// The columns after these are left open.
    pub fn call(&self, columns: &[VarId]) -> PatternCall {
        let mut arguments = Vec::from_iter(self.inputs.iter().chain(columns).copied().map(Some));
        arguments.resize(arguments.len().max(self.inputs.len() + self.width), None);
        PatternCall {
            predicate: self.predicate,
            parameters: self.parameters.clone(),
            arguments,
            inputs: self.inputs.len(),
            kind: CallKind::Open,
            caption: None,
        }
    }
}

impl Scope<'_> {
    /// Forgets even the numbers of the variables that `inner` declares. Only predicates may use them.
    pub fn apart<T>(&mut self, inner: impl FnOnce(&mut Self) -> Located<T>) -> Located<T> {
        let count = self.variables.len();
        let result = self.enclose(inner)?;
        self.extent.size += self.variables.len() - count;
        self.truncate(count);
        Ok(result)
    }

    /// A pattern that shows the variables which it requires, and then the columns.
    pub fn predicate_body(
        &self,
        required: Vec<VarId>,
        query: Query,
        columns: Vec<OutputValue>,
    ) -> Rule {
        let inputs = required.iter().map(|&it| self.shown(it));
        let output =
            |(value, number)| Output::new(Name::unquoted(&format!("column{number}")), value);
        Rule {
            parameters: self.parameters.clone(),
            outputs: inputs.chain(columns).zip(1..).map(output).collect(),
            required,
            origin: self.origin,
            imports: self.imports(),
            ..Rule::pattern(self.name.clone(), self.variables.clone(), query)
        }
    }

    pub fn shown(&self, variable: VarId) -> OutputValue {
        match self.variables[variable.index()].is_value() {
            true => OutputValue::Scalar(Expr::Value(variable)),
            false => OutputValue::Element(variable),
        }
    }

    /// The arguments that hand the rule's parameters on to bodies which have the same.
    pub fn parameters_read_by(&self, bodies: &[Rule]) -> Vec<Expr> {
        let read = Vec::from_iter(bodies.iter().flat_map(|body| body.match_parts().parameters()));
        let ids = (0..self.parameters.len() as u32).map(ParamId);
        ids.map(|id| if read.contains(&id) { Expr::Parameter(id) } else { Expr::Null }).collect()
    }

    fn new_predicate(&mut self, what: &str) -> PredicateId {
        self.made_count += 1;
        let key = format!(
            "{} {} {what} {}",
            quote::identifier(&self.name.folded),
            self.form,
            self.made_count
        );
        self.library.reserve(&self.name, key)
    }

    /// One with the inputs and parameters of another, whose bodies are yet to come.
    pub fn reserve(&mut self, what: &str, like: &Made) -> Made {
        let (inputs, parameters) = (like.inputs.clone(), like.parameters.clone());
        Made { predicate: self.new_predicate(what), inputs, parameters, width: 0 }
    }

    pub fn make(&mut self, what: &str, bodies: Vec<MadeBody>) -> Made {
        let mut inputs = Vec::from_iter(bodies.iter().flat_map(MadeBody::free_variables));
        inputs.sort_unstable();
        inputs.dedup();
        let predicate = self.new_predicate(what);
        self.define(Made { predicate, inputs, parameters: Vec::new(), width: 0 }, bodies)
    }

    pub fn define(&self, made: Made, bodies: Vec<MadeBody>) -> Made {
        let body = |MadeBody { query, columns }| {
            let own = query.atoms.into_iter().filter(|it| !matches!(it, Atom::Outer(_)));
            let query = made.inputs.iter().map(|&it| self.declaration_of(it)).chain(own).collect();
            self.predicate_body(made.inputs.clone(), query, columns)
        };
        let bodies = Vec::from_iter(bodies.into_iter().map(body));
        let column = |(at, first): (usize, &Output)| {
            let variables = bodies.iter().filter_map(|body| body.output_variable(at));
            let types = variables.flat_map(|it| self.variables[it.index()].types.clone());
            let types = TypeSet::below(self.metamodel, types).tops(self.metamodel);
            PredicateColumn { name: first.name.clone(), types }
        };
        let columns = Vec::from_iter(bodies[0].outputs.iter().enumerate().map(column));
        let (parameters, width) =
            (self.parameters_read_by(&bodies), columns.len() - made.inputs.len());
        self.library.define(made.predicate, |it| {
            (it.columns, it.inputs, it.rows) = (columns, made.inputs.len(), Rows::Union(bodies));
        });
        Made { parameters, width, ..made }
    }

    pub fn make_paths(&mut self, steps: &Made, nodes: &[TypeId], shortest: Shortest) -> Made {
        let (made, inputs) = (self.reserve("paths", steps), steps.inputs.len());
        let mut columns = self.library.predicates()[steps.predicate].columns[..inputs].to_vec();
        columns.extend(PathColumn::ALL.map(|it| PredicateColumn {
            name: Name::unquoted(it.as_str()),
            types: if matches!(it, PathColumn::Start | PathColumn::End) {
                nodes.to_vec()
            } else {
                Vec::new()
            },
        }));
        self.library.define(made.predicate, |it| {
            (it.columns, it.inputs, it.rows) =
                (columns, inputs, Rows::Shortest(Box::new(shortest)));
        });
        Made { width: PathColumn::ALL.len(), ..made }
    }

    /// Declares a variable for one of its columns of values, counted from the first after the inputs.
    pub fn value_of(
        &mut self,
        made: &Made,
        column: usize,
        ty: Option<ScalarType>,
        at: usize,
        atoms: &mut Vec<Atom>,
    ) -> Located<VarId> {
        let inferred = ScalarType::Column(made.predicate, made.inputs.len() + column);
        let variable = self.declare_value(None, ty.unwrap_or(inferred), at)?;
        atoms.push(Atom::Value(variable));
        Ok(variable)
    }

    /// A query for the same matches, to which conditions can be added that apply after its limit.
    pub fn after_limit(&mut self, query: Query) -> Query {
        let declared = Vec::from_iter(query.variables().chain(query.value_variables()));
        let columns = declared.iter().map(|&it| self.shown(it)).collect();
        let structure =
            query.filtered(|it| matches!(it, Atom::Element(_) | Atom::Value(_) | Atom::Edge(_)));
        let call = self.make("first matches", vec![MadeBody { query, columns }]).call(&declared);
        let outer = call.needs().into_iter().filter(|it| !self.variables[it.index()].is_value());
        let call = Atom::Call(PatternCall { kind: CallKind::Limited, ..call.clone() });
        outer.map(Atom::Outer).chain(structure.atoms).chain([call]).collect()
    }
}
