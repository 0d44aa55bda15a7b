//! A model whose graph is three tanks, and an engine for it.

use std::rc::Rc;

use gt_core::*;
use gt_run::{Arguments, Element, Engine, Key, Match, Observer, Outcome, Streak, Trace, Value};

/// Each takes a tank's number. `FILL` and `DRAIN` have one match per unit of room or content.
pub const FILL: RuleId = RuleId(0);
pub const DRAIN: RuleId = RuleId(1);
/// Has no `match`, and so cannot fail.
pub const STIR: RuleId = RuleId(2);
/// A rule without effects, and a pattern. They match as `DRAIN` does.
pub const LOOK: RuleId = RuleId(3);
pub const IS_WET: RuleId = RuleId(4);
/// A pattern and a formula over a number.
pub const IS_POSITIVE: RuleId = RuleId(5);
pub const PREDECESSOR: RuleId = RuleId(6);
/// Formulas without parameters.
pub const THREE: RuleId = RuleId(7);
pub const NULL: RuleId = RuleId(8);
/// These match one tank, their variable `TANK`: `POUR` one with room, the patterns a wet one. Each
/// returns the tank's level, and `LEVELS` is `distinct`.
pub const POUR: RuleId = RuleId(9);
pub const WET_TANKS: RuleId = RuleId(10);
pub const LEVELS: RuleId = RuleId(11);
pub const TANK: VarId = VarId(0);
/// A tank's key is its number. `TANK` may also be of the other family, which has no elements.
pub const NO_TANKS: TypeId = TypeId(0);
pub const TANKS: TypeId = TypeId(1);

/// The locals of every program.
pub const PARAMETER: LocalId = LocalId(0);
pub const SOME_TANK: LocalId = LocalId(1);
pub const NUMBER: LocalId = LocalId(2);

pub type Tanks = [u64; 3];
const CAPACITY: u64 = 3;

pub fn matches(tanks: &Tanks, rule: RuleId, number: i64) -> u64 {
    let level = tanks[number.rem_euclid(3) as usize];
    match rule {
        POUR => u64::from(level < CAPACITY),
        WET_TANKS | LEVELS => level.min(1),
        FILL => CAPACITY - level,
        DRAIN | LOOK | IS_WET => level,
        IS_POSITIVE => u64::from(number > 0),
        _ => 1,
    }
}

pub fn rewrite(tanks: &mut Tanks, rule: RuleId, number: i64, steps: u64) {
    let tank = number.rem_euclid(3) as usize;
    match rule {
        FILL | POUR => tanks[tank] += steps,
        DRAIN => tanks[tank] -= steps,
        STIR => tanks.rotate_left(1),
        _ => {}
    }
}

/// Each body becomes a program whose parameters are a number and a tank, by default 2 and 1.
pub fn model(bodies: Vec<Statement>) -> Model {
    let int = || ScalarType::Sql("bigint".into());
    let rule = |id: RuleId| {
        let parameter = Parameter { name: Name::unquoted("n"), ty: int(), default: None };
        let can_fail = id != STIR && id < PREDECESSOR;
        let variables = Vec::from_iter((id >= POUR).then_some(TANK));
        Rc::new(Rule {
            name: Name::unquoted(&format!("R{}", id.0)),
            kind: match id {
                FILL | DRAIN | STIR | LOOK | POUR => RuleKind::Rule,
                IS_WET | IS_POSITIVE | WET_TANKS | LEVELS => RuleKind::Pattern,
                _ => RuleKind::Formula,
            },
            comment: None,
            parameters: Vec::from_iter((id < THREE).then_some(parameter)),
            required: Vec::new(),
            variables: variables
                .iter()
                .map(|_| Variable { types: vec![NO_TANKS, TANKS], ..Variable::default() })
                .collect(),
            query: variables
                .into_iter()
                .map(Atom::Element)
                .chain(can_fail.then_some(Atom::Test(Expr::Null)))
                .collect(),
            action: Action::new(Vec::from_iter(
                (id < LOOK || id == POUR).then_some(Effect::Delete(VarId(0))),
            )),
            outputs: gt_core::Output::numbered((id == LEVELS).then_some(&Expr::Null).into_iter()),
            is_distinct: id == LEVELS,
            origin: None,
            imports: Vec::new(),
            predicates: Default::default(),
        })
    };
    let program = |body| {
        Rc::new(Program {
            name: Name::unquoted("P"),
            results: Vec::new(),
            locals: [
                LocalType::Scalar(int()),
                LocalType::Element(vec![NO_TANKS, TANKS]),
                LocalType::Scalar(int()),
            ]
            .map(|ty| Local { name: Name::unquoted("n"), ty })
            .into(),
            defaults: vec![Some(Operand::Integer(2)), Some(Operand::Integer(1))],
            body,
        })
    };
    let ty = |id| Type {
        storage: gt_core::Storage::Table,
        name: Name::unquoted("T"),
        comment: None,
        is_abstract: false,

        supertypes: vec![],
        ancestors: vec![id],
        descendants: vec![id],
        family: id,
        attributes: vec![],
        edge: None,
        table: "t".into(),
    };
    let mut metamodel = Metamodel::default();
    metamodel.types = [NO_TANKS, TANKS].map(ty).into();
    metamodel.tabulate_losses();
    Model {
        metamodel: Rc::new(metamodel),
        rules: (0..=LEVELS.0).map(RuleId).map(rule).collect(),
        programs: bodies.into_iter().map(program).collect(),
        ..Model::default()
    }
}

#[derive(Default)]
pub struct Fake {
    pub tanks: Tanks,
    pub marks: Vec<Tanks>,
    pub marks_opened: usize,
    /// Every rule that it was asked about.
    pub asked: Vec<RuleId>,
    pub trace: Trace,
}

impl Fake {
    pub fn run(&mut self, model: &Model, max_steps: u64) -> Result<Outcome> {
        gt_run::run(model, ProgramId(0), self, max_steps, &mut Ticks(|_| Ok(())))
    }

    /// The tank of each match.
    fn ask(&mut self, rule: RuleId, with: &Arguments) -> Vec<i64> {
        self.asked.push(rule);
        let mut numbers = match with.parameters[..] {
            [Value::Int(number)] => vec![number],
            _ if rule >= POUR => vec![0, 1, 2],
            _ => vec![0],
        };
        numbers.retain(|&number| with.variables.iter().all(|(_, it)| *it == tank(number)));
        let repeat = |number| vec![number; matches(&self.tanks, rule, number) as usize];
        numbers.into_iter().flat_map(repeat).collect()
    }

    fn describe(&self, rule: RuleId, number: i64) -> Match {
        let value = match rule {
            PREDECESSOR => Value::Int(number - 1),
            THREE => Value::Int(3),
            POUR | WET_TANKS | LEVELS => Value::Int(self.tanks[number as usize] as i64),
            _ => Value::Null,
        };
        Match { elements: vec![Some(tank(number))], values: vec![value] }
    }

    fn step(&mut self, rule: RuleId, number: i64) {
        self.trace.begin_match(rule);
        rewrite(&mut self.tanks, rule, number, 1);
    }

    fn first(&mut self, rule: RuleId, with: &Arguments, found: Option<&mut Match>) -> Option<i64> {
        let number = *self.ask(rule, with).first()?;
        if let Some(found) = found {
            *found = self.describe(rule, number);
        }
        Some(number)
    }
}

fn tank(number: i64) -> Element {
    Element { family: TANKS, key: Key::Int(number) }
}

impl Engine for Fake {
    fn find(&mut self, rule: RuleId, with: &Arguments, found: Option<&mut Match>) -> Result<bool> {
        Ok(self.first(rule, with, found).is_some())
    }

    fn find_all(
        &mut self,
        rule: RuleId,
        with: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        self.ask(rule, with).into_iter().try_for_each(|number| visit(&self.describe(rule, number)))
    }

    fn apply(&mut self, rule: RuleId, with: &Arguments, found: Option<&mut Match>) -> Result<bool> {
        Ok(self.first(rule, with, found).map(|number| self.step(rule, number)).is_some())
    }

    /// Three at most, so that a loop takes several streaks.
    fn apply_repeatedly(&mut self, rule: RuleId, with: &Arguments, most: u64) -> Result<Streak> {
        let most = most.min(3);
        let steps = (0..most).take_while(|_| self.apply(rule, with, None).unwrap()).count() as u64;
        Ok(Streak { steps, has_ended: steps < most })
    }

    fn apply_all(&mut self, rule: RuleId, with: &Arguments) -> Result<u64> {
        let numbers = self.ask(rule, with);
        numbers.iter().for_each(|&number| self.step(rule, number));
        Ok(numbers.len() as u64)
    }

    fn record_into(&mut self, trace: Trace) {
        self.trace = trace;
    }

    fn mark(&mut self) -> Result<()> {
        self.marks_opened += 1;
        self.marks.push(self.tanks);
        Ok(())
    }

    fn undo(&mut self) -> Result<()> {
        self.tanks = self.marks.pop().expect("a mark is open");
        Ok(())
    }

    fn keep(&mut self) -> Result<()> {
        self.marks.pop().expect("a mark is open");
        Ok(())
    }
}

pub struct Ticks<F: FnMut(u64) -> Result<()>>(pub F);

impl<F: FnMut(u64) -> Result<()>> Observer for Ticks<F> {
    fn tick(&mut self, steps: u64) -> Result<()> {
        self.0(steps)
    }
}
