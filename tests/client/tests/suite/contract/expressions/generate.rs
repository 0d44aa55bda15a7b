//! Well-typed expressions over two samples, `a` and `b`, whose values lie at their types' edges.
//!
//! The order of evaluation is unspecified, so no operator that PostgreSQL may reorder or fold (`and`,
//! `or`, `in`, `between`) has an operand that can fail, and every operator has one that is no constant.

use fastrand::Rng;

pub struct Column {
    pub name: &'static str,
    pub ty: &'static str,
    /// Separated by commas.
    values: &'static str,
}

const fn column(name: &'static str, ty: &'static str, values: &'static str) -> Column {
    Column { name, ty, values }
}

pub const COLUMNS: [Column; 10] = [
    column("i2", "smallint", "0,1,-1,2,-7,181,32767,-32768"),
    column("i4", "integer", "0,1,-1,3,-7,46341,16777217,2147483647,-2147483648"),
    column("i8", "bigint", "0,1,-1,5,9007199254740993,9223372036854775807,-9223372036854775808"),
    column("f4", "real", "0,-0,1,0.1,-2.5,16777216,3e38,1e-38,NaN,Infinity,-Infinity"),
    column(
        "f8",
        "double precision",
        "0,-0,1,0.1,2.5,-3.5,1e150,1e308,5e-324,NaN,Infinity,-Infinity",
    ),
    column("n", "numeric", "0,0.00,1,1.0,-2.5,0.1,1e20,NaN,Infinity"),
    column("t", "text", ",a,A,a ,b,B,ab,é,Z,10, 7,ß"),
    column("v", "varchar(3)", ",a,A,a ,B,é,10"),
    column("c", "char(3)", ",a,A,b,é"),
    column("flag", "boolean", "true,false"),
];

const COMPARISONS: [&str; 8] =
    ["=", "<>", "<", "<=", ">", ">=", "is distinct from", "is not distinct from"];

pub struct Generator {
    pub rng: Rng,
    pub collations: Vec<&'static str>,
}

type Operand = fn(&mut Generator, usize) -> String;

impl Generator {
    /// One value per column, as SQL.
    pub fn row(&mut self) -> String {
        let value = |column: &Column| {
            let values: Vec<_> = column.values.split(',').collect();
            values.get(self.rng.usize(..=values.len())).map_or("NULL".into(), |v| format!("'{v}'"))
        };
        COLUMNS.iter().map(value).collect::<Vec<String>>().join(", ")
    }

    pub fn integer(&mut self, depth: usize) -> String {
        let Some(below) = depth.checked_sub(1) else { return self.attribute(&["i2", "i4", "i8"]) };
        let (x, y) = (self.integer(below), self.integer(below));
        let operator = self.pick(&["+", "-", "*", "/", "%"]);
        match self.rng.u8(..10) {
            0..=3 => format!("({x} {operator} {y})"),
            4 => format!("({x} {operator} {})", self.pick(&["0", "-1", "2", "3000000000"])),
            5 => format!("{}({x})", self.pick(&["-", "abs"])),
            6 => format!("({})::{}", self.number(below), self.pick(&["int2", "int4", "int8"])),
            7 => format!("length({})", self.text(below)),
            _ => self.choice(below, Self::integer),
        }
    }

    pub fn number(&mut self, depth: usize) -> String {
        let Some(below) = depth.checked_sub(1) else {
            return self.attribute(&["i2", "i4", "i8", "f4", "f8", "f8", "n"]);
        };
        let (x, y) = (self.number(below), self.number(below));
        let operator = self.pick(&["+", "-", "*", "/"]);
        match self.rng.u8(..9) {
            0..=3 => format!("({x} {operator} {y})"),
            4 => format!("({x} {operator} {})", self.pick(&["0", "0.5", "-1", "1e10"])),
            5 => format!("{}({x})", self.pick(&["-", "abs", "round", "floor", "sqrt"])),
            6 => format!("({x})::{}", self.pick(&["float4", "float8", "numeric", "numeric(4, 1)"])),
            _ => self.choice(below, Self::number),
        }
    }

    pub fn text(&mut self, depth: usize) -> String {
        let Some(below) = depth.checked_sub(1) else {
            return self.attribute(&["t", "t", "v", "c"]);
        };
        let (x, y) = (self.text(below), self.text(below));
        match self.rng.u8(..6) {
            0 | 1 => format!("({x} || {y})"),
            2 => format!("{}({x})", self.pick(&["upper", "lower"])),
            3 => format!("({x})::{}", self.pick(&["text", "varchar(1)", "char(2)"])),
            4 => format!("({})::text", self.number(below)),
            _ => self.choice(below, Self::text),
        }
    }

    pub fn condition(&mut self, depth: usize) -> String {
        let Some(below) = depth.checked_sub(1) else { return self.attribute(&["flag"]) };
        let comparison = self.pick(&COMPARISONS);
        match self.rng.u8(..9) {
            0 => format!("({} {comparison} {})", self.integer(below), self.integer(below)),
            1 | 2 => format!("({} {comparison} {})", self.number(below), self.number(below)),
            3 => format!("({} {comparison} {})", self.text(below), self.text(below)),
            4 | 5 => {
                let collation = self.collations[self.rng.usize(..self.collations.len())];
                let (x, y) = (self.text(below), self.text(0));
                format!("(({x} collate {collation}) {comparison} {y})")
            }
            6 => {
                let test = self.pick(&["is null", "is not null", "is true", "is not false"]);
                format!("({} {test})", self.condition(below))
            }
            7 => {
                let [x, y, z] = [(); 3].map(|()| self.number(0));
                match self.rng.bool() {
                    true => format!("({x} between {y} and {z})"),
                    false => format!("({x} not in ({y}, {z}))"),
                }
            }
            _ => {
                let (x, y, z) = (self.condition(0), self.number(0), self.number(0));
                format!("(not ({x} {} {y} {comparison} {z}))", self.pick(&["and", "or"]))
            }
        }
    }

    /// A form that gives one of its operands, and must not evaluate one that it does not need.
    fn choice(&mut self, depth: usize, operand: Operand) -> String {
        let (x, y) = (operand(self, depth), operand(self, depth));
        match self.rng.u8(..4) {
            0 => format!("(case when {} then {x} else {y} end)", self.condition(depth)),
            1 => format!("(case when {} then {x} end)", self.condition(depth)),
            2 => format!("coalesce({x}, {y})"),
            _ => format!("{}({x}, {y})", self.pick(&["nullif", "greatest", "least"])),
        }
    }

    fn attribute(&mut self, names: &[&'static str]) -> String {
        format!("{}.{}", self.pick(&["a", "b"]), self.pick(names))
    }

    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.rng.usize(..options.len())]
    }
}
