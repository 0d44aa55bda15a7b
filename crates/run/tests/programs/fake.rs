//! A model whose graph is three tanks, and an engine for it.

use std::rc::Rc;

use gt_lang::model::*;
use gt_lang::{Name, Result};
use gt_run::{Arguments, Engine, Match, Observer, Outcome, Value};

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

pub type Tanks = [u64; 3];
const CAPACITY: u64 = 3;

pub fn matches(tanks: &Tanks, rule: RuleId, number: i64) -> u64 {
    let level = tanks[number.rem_euclid(3) as usize];
    match rule {
        FILL => CAPACITY - level,
        DRAIN | LOOK | IS_WET => level,
        IS_POSITIVE => u64::from(number > 0),
        _ => 1,
    }
}

pub fn rewrite(tanks: &mut Tanks, rule: RuleId, number: i64, steps: u64) {
    let tank = number.rem_euclid(3) as usize;
    match rule {
        FILL => tanks[tank] += steps,
        DRAIN => tanks[tank] -= steps,
        STIR => tanks.rotate_left(1),
        _ => {}
    }
}

/// Each body becomes a program with one parameter, whose default is 2.
pub fn model(bodies: Vec<Statement>) -> Model {
    let int = || ScalarType::Sql("bigint".into());
    let rule = |id: RuleId| {
        let parameter = Parameter { name: Name::unquoted("n"), ty: int(), default: None };
        let can_fail = id != STIR && id < PREDECESSOR;
        Rc::new(Rule {
            name: Name::unquoted(&format!("R{}", id.0)),
            kind: match id {
                FILL | DRAIN | STIR | LOOK => RuleKind::Rule,
                IS_WET | IS_POSITIVE => RuleKind::Pattern,
                _ => RuleKind::Formula,
            },
            comment: None,
            parameters: Vec::from_iter((id < THREE).then_some(parameter)),
            variables: Vec::new(),
            precondition: Block {
                conditions: Vec::from_iter(can_fail.then_some(Expr::Null)),
                ..Block::default()
            },
            effects: Effects {
                deletions: Vec::from_iter((id < LOOK).then_some(VarId(0))),
                ..Effects::default()
            },
            outputs: Vec::new(),
            is_distinct: false,
            origin: None,
        })
    };
    let program = |body| {
        Rc::new(Program {
            name: Name::unquoted("P"),
            locals: vec![Local { name: Name::unquoted("n"), ty: int() }],
            defaults: vec![Some(Operand::Integer(2))],
            body,
        })
    };
    Model {
        metamodel: Rc::default(),
        rules: (0..=NULL.0).map(RuleId).map(rule).collect(),
        programs: bodies.into_iter().map(program).collect(),
    }
}

#[derive(Default)]
pub struct Fake {
    pub tanks: Tanks,
    pub marks: Vec<Tanks>,
    pub marks_opened: usize,
    /// Every rule that it was asked about.
    pub asked: Vec<RuleId>,
}

impl Fake {
    pub fn run(&mut self, model: &Model, max_steps: u64) -> Result<Outcome> {
        gt_run::run(model, ProgramId(0), self, max_steps, &mut Ticks(|_| Ok(())))
    }

    fn ask(&mut self, rule: RuleId, arguments: &Arguments) -> (i64, u64) {
        self.asked.push(rule);
        let number = if let [Value::Int(number)] = arguments.parameters[..] { number } else { 0 };
        (number, matches(&self.tanks, rule, number))
    }
}

impl Engine for Fake {
    fn find(&mut self, rule: RuleId, with: &Arguments, found: Option<&mut Match>) -> Result<bool> {
        let (number, matches) = self.ask(rule, with);
        if let Some(found) = found {
            found.values = vec![match rule {
                PREDECESSOR => Value::Int(number - 1),
                THREE => Value::Int(3),
                _ => Value::Null,
            }];
        }
        Ok(matches > 0)
    }

    fn apply(&mut self, rule: RuleId, with: &Arguments, _: Option<&mut Match>) -> Result<bool> {
        let (number, matches) = self.ask(rule, with);
        rewrite(&mut self.tanks, rule, number, matches.min(1));
        Ok(matches > 0)
    }

    fn apply_all(&mut self, rule: RuleId, with: &Arguments) -> Result<u64> {
        let (number, matches) = self.ask(rule, with);
        rewrite(&mut self.tanks, rule, number, matches);
        Ok(matches)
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
