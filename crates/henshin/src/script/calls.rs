//! The functions and methods that a script may call.

use gt_lang::print::outline::{Operator, Phrase};

use super::syntax::{Read, Tree};
use super::{Sort, Translator, Value, concatenate};

fn unknown<T>(name: &str) -> Read<T> {
    Err(format!("gt has nothing for this use of \"{name}\""))
}

impl Translator<'_> {
    pub(super) fn function(self, name: &str, arguments: &[Tree]) -> Read<Value> {
        match (name, &self.values(arguments)?[..]) {
            ("String", [value]) => Ok(Value::new(value.as_text()?, Sort::Text)),
            _ => unknown(name),
        }
    }

    /// Without `arguments` it is a property.
    pub(super) fn member(
        self,
        owner: &Tree,
        name: &str,
        arguments: Option<&[Tree]>,
    ) -> Read<Value> {
        let class = match owner {
            Tree::Name(class) if self.bindings.value(class).is_none() => class.as_str(),
            _ => "",
        };
        match (class, name, arguments) {
            ("Math", "PI", None) => Value::number(std::f64::consts::PI),
            ("Math", "E", None) => Value::number(std::f64::consts::E),
            ("Math", _, Some(arguments)) => math(name, &self.values(arguments)?),
            ("Aggregations", _, Some([Tree::Name(list), default @ ..])) => {
                self.aggregation(name, list, &self.values(default)?)
            }
            (_, "length", None) => method(self.value(owner)?, name, &[]),
            (_, "equals", Some([other])) => {
                let (owner, other) = self.operands(owner, other)?;
                owner.equals(&other)
            }
            (_, _, Some(arguments)) => method(self.value(owner)?, name, &self.values(arguments)?),
            (_, _, None) => self.value(owner).and(unknown(name)),
        }
    }

    fn aggregation(self, name: &str, list: &str, default: &[Value]) -> Read<Value> {
        let over = |function| self.bindings.aggregate(function, list);
        let (value, default) = match (name, default) {
            ("COUNT", []) => return over("count"),
            ("SUM", []) => return over("sum")?.as_number(),
            ("MIN", [] | [_]) => (over("min")?, default.first()),
            ("MAX", [] | [_]) => (over("max")?, default.first()),
            ("AVG", [] | [_]) => (over("avg")?, default.first()),
            _ => return unknown(name),
        };
        match default {
            Some(default) => Ok(Value::new(value.or(default.as_number()?.phrase), Sort::Decimal)),
            None => Ok(value),
        }
    }

    fn values(self, trees: &[Tree]) -> Read<Vec<Value>> {
        trees.iter().map(|it| self.value(it)).collect()
    }
}

fn math(name: &str, arguments: &[Value]) -> Read<Value> {
    let are_integers = arguments.iter().all(|it| it.sort == Sort::Integer);
    let all = |convert: fn(&Value) -> Read<Phrase>| -> Read<Vec<_>> {
        arguments.iter().map(convert).collect()
    };
    let of_doubles = |it| Ok(Value::new(Phrase::call(it, &all(Value::as_double)?), Sort::Double));
    let of_any = |function| match are_integers {
        true => Ok(Value::new(Phrase::call(function, &all(Value::as_integer)?), Sort::Integer)),
        false => of_doubles(function),
    };
    let whole = |function, value| {
        Ok(Value::new(Phrase::call(function, &[value]).cast("bigint"), Sort::Integer))
    };
    match (name, arguments) {
        ("abs", [_]) => of_any("abs"),
        ("min", [_, ..]) => of_any("least"),
        ("max", [_, ..]) => of_any("greatest"),
        ("floor", [value]) => whole("floor", value.as_double()?),
        ("ceil", [value]) => whole("ceil", value.as_double()?),
        // JavaScript rounds a half upwards, and SQL does not.
        ("round", [value]) => {
            whole("floor", value.as_double()?.join(Operator::Add, &Value::number(0.5)?.phrase))
        }
        ("pow", [_, _]) => of_doubles("power"),
        ("sqrt", [_]) => of_doubles("sqrt"),
        ("exp", [_]) => of_doubles("exp"),
        ("log", [_]) => of_doubles("ln"),
        ("sin", [_]) => of_doubles("sin"),
        ("cos", [_]) => of_doubles("cos"),
        ("random", []) => of_doubles("random"),
        _ => unknown(name),
    }
}

/// Henshin's engine gives a string the methods of both Java and JavaScript.
fn method(owner: Value, name: &str, arguments: &[Value]) -> Read<Value> {
    if (name, arguments.len()) == ("toString", 0) {
        return Ok(Value::new(owner.as_text()?, Sort::Text));
    } else if owner.sort != Sort::Text {
        return unknown(name);
    }
    let own = || owner.phrase.clone();
    let text = |it: &Value| it.clone().expect(Sort::Text).map(|it| it.phrase);
    let (zero, one) = (Phrase::integer(0), Phrase::integer(1));
    let place = |part| Ok::<_, String>(Phrase::call("strpos", &[own(), text(part)?]));
    let lower = |it: Phrase| Phrase::call("lower", &[it]);
    let (phrase, sort) = match (name, arguments) {
        ("concat", [other]) => return concatenate(&owner, other),
        ("length", []) => (Phrase::call("length", &[own()]), Sort::Integer),
        ("indexOf", [part]) => (place(part)?.join(Operator::Subtract, &one), Sort::Integer),
        ("toUpperCase", []) => (Phrase::call("upper", &[own()]), Sort::Text),
        ("toLowerCase", []) => (lower(own()), Sort::Text),
        ("trim", []) => {
            (Phrase::call("btrim", &[own(), Value::string(" \t\r\n")?.phrase]), Sort::Text)
        }
        ("charAt", [index]) => {
            let start = index.as_integer()?.cast("int").join(Operator::Add, &one);
            (Phrase::call("substr", &[own(), start, one]), Sort::Text)
        }
        ("substring", [_] | [_, _]) => (substring(own(), arguments)?, Sort::Text),
        ("isEmpty", []) => (own().join(Operator::Equal, &Value::string("")?.phrase), Sort::Boolean),
        ("contains" | "includes", [part]) => {
            (place(part)?.join(Operator::Greater, &zero), Sort::Boolean)
        }
        ("startsWith", [part]) => {
            (Phrase::call("starts_with", &[own(), text(part)?]), Sort::Boolean)
        }
        ("endsWith", [part]) => {
            let end = Phrase::call("right", &[own(), Phrase::call("length", &[text(part)?])]);
            (end.join(Operator::Equal, &text(part)?), Sort::Boolean)
        }
        ("equalsIgnoreCase", [other]) => {
            (lower(own()).join(Operator::Equal, &lower(text(other)?)), Sort::Boolean)
        }
        _ => return unknown(name),
    };
    // Henshin fails on a method of null. Here it gives NULL, which only a condition has to mind.
    let meets_null = owner.may_be_null || arguments.iter().any(|it| it.may_be_null);
    Ok(Value::new(phrase, sort).null_if(meets_null && sort == Sort::Boolean))
}

/// JavaScript takes a negative bound for 0, and the two bounds in either order.
fn substring(text: Phrase, bounds: &[Value]) -> Read<Phrase> {
    let bounds = bounds.iter().map(Value::as_integer).collect::<Read<Vec<_>>>()?;
    let constants = bounds.iter().map(|it| it.to_string().parse::<u16>().ok().map(i64::from));
    let [start, end] = match constants.collect::<Option<Vec<_>>>() {
        Some(all) => [all.iter().min().map(|it| it + 1), all.iter().max().copied()]
            .map(|it| Phrase::integer(it.unwrap_or_default())),
        None => {
            let zero = [Phrase::integer(0)];
            let natural =
                |all: &[Phrase]| Phrase::call("greatest", &[all, &zero].concat()).cast("int");
            let least = natural(&[Phrase::call("least", &bounds)]);
            [least.join(Operator::Add, &Phrase::integer(1)), natural(&bounds)]
        }
    };
    let head = if bounds.len() == 2 { Phrase::call("left", &[text, end]) } else { text };
    Ok(Phrase::call("substr", &[head, start]))
}
