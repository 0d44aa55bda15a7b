//! The part of JavaScript that gt reads: one expression, without assignments or `new`.

/// It bounds the height of the tree, since each operator takes a token.
const MOST_TOKENS: usize = 400;
const MOST_DEPTH: usize = 40;

/// From the loosest to the tightest.
const OPERATORS: [&[&str]; 6] = [
    &["||"],
    &["&&"],
    &["==", "!=", "===", "!=="],
    &["<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "%"],
];

/// A symbol comes before those that it starts with. `++` and `--` are here to be refused.
const SYMBOLS: &str = "=== !== == != <= >= && || ++ -- < > + - * / % ! ? : ( ) [ ] , . ;";

/// The error says what gt cannot read.
pub type Read<T> = Result<T, String>;

#[derive(Clone, Debug, PartialEq)]
pub enum Tree {
    Number(f64),
    String(String),
    Name(String),
    Array(Vec<Tree>),
    Unary(&'static str, Box<Tree>),
    Binary(&'static str, Box<[Tree; 2]>),
    Conditional(Box<[Tree; 3]>),
    /// `owner.name`, or `owner.name(arguments)`.
    Member(Box<Tree>, String, Option<Vec<Tree>>),
    Call(String, Vec<Tree>),
}

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Leaf(Tree),
    Symbol(&'static str),
}

pub fn parse(text: &str) -> Read<Tree> {
    let mut tokens = tokens(text)?;
    tokens.pop_if(|it| *it == Token::Symbol(";"));
    tokens.reverse();
    let mut parser = Parser { tokens, depth: 0 };
    let tree = parser.expression()?;
    if parser.tokens.is_empty() { Ok(tree) } else { Err(parser.unexpected()) }
}

/// The names that it may read. None if it is no JavaScript that gt reads.
pub fn names(text: &str) -> Vec<String> {
    let (mut names, mut is_member) = (Vec::new(), false);
    for token in tokens(text).unwrap_or_default() {
        let was_member = std::mem::replace(&mut is_member, token == Token::Symbol("."));
        if let (Token::Leaf(Tree::Name(name)), false) = (token, was_member) {
            names.push(name);
        }
    }
    names
}

fn tokens(text: &str) -> Read<Vec<Token>> {
    let is_letter = |c: char| c.is_alphanumeric() || matches!(c, '_' | '$');
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        if tokens.len() >= MOST_TOKENS {
            return Err(format!("it has more than {MOST_TOKENS} words and symbols"));
        }
        let digits = rest.strip_prefix('.').unwrap_or(rest);
        let (token, length) = if digits.starts_with(|c: char| c.is_ascii_digit()) {
            number(rest)?
        } else if matches!(first, '"' | '\'') {
            string(rest, first)?
        } else if is_letter(first) {
            let length = rest.find(|c| !is_letter(c)).unwrap_or(rest.len());
            (Token::Leaf(Tree::Name(rest[..length].to_owned())), length)
        } else {
            let symbol = SYMBOLS.split(' ').find(|it| rest.starts_with(it));
            let symbol =
                symbol.ok_or_else(|| format!("gt does not read \"{first}\" in JavaScript"))?;
            (Token::Symbol(symbol), symbol.len())
        };
        tokens.push(token);
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

fn number(text: &str) -> Read<(Token, usize)> {
    let ends = |&(at, c): &(usize, char)| {
        let is_exponent_sign = matches!(c, '+' | '-') && text[..at].ends_with(['e', 'E']);
        !(c.is_ascii_alphanumeric() || c == '.' || is_exponent_sign)
    };
    let written = &text[..text.char_indices().find(ends).map_or(text.len(), |it| it.0)];
    // JavaScript reads 010 as 8.
    let is_octal = matches!(written.as_bytes(), [b'0', b'0'..=b'9', ..]);
    match written.parse::<f64>() {
        Ok(value) if value.is_finite() && !is_octal => {
            Ok((Token::Leaf(Tree::Number(value)), written.len()))
        }
        _ => Err(format!("gt does not read the number {written}")),
    }
}

fn string(text: &str, quote: char) -> Read<(Token, usize)> {
    let (mut value, mut letters) = (String::new(), text.char_indices().skip(1));
    while let Some((at, letter)) = letters.next() {
        value.push(match letter {
            _ if letter == quote => return Ok((Token::Leaf(Tree::String(value)), at + 1)),
            '\\' => match letters.next().map_or(' ', |it| it.1) {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'u' => {
                    let digits = String::from_iter(letters.by_ref().take(4).map(|it| it.1));
                    let code = u32::from_str_radix(&digits, 16).ok().and_then(char::from_u32);
                    code.ok_or_else(|| format!("gt does not read the escape \\u{digits}"))?
                }
                other if other.is_ascii_punctuation() => other,
                other => return Err(format!("gt does not read the escape \\{other}")),
            },
            _ => letter,
        });
    }
    Err("a string has no end".to_owned())
}

struct Parser {
    /// The next one is last.
    tokens: Vec<Token>,
    depth: usize,
}

impl Parser {
    fn expression(&mut self) -> Read<Tree> {
        self.nested(|parser| {
            let condition = parser.binary(0)?;
            if parser.eat(&["?"]).is_none() {
                return Ok(condition);
            }
            let then = parser.expression()?;
            parser.expect(":")?;
            Ok(Tree::Conditional(Box::new([condition, then, parser.expression()?])))
        })
    }

    fn nested(&mut self, part: impl FnOnce(&mut Self) -> Read<Tree>) -> Read<Tree> {
        if self.depth >= MOST_DEPTH {
            return Err(format!("it is nested more than {MOST_DEPTH} levels deep"));
        }
        self.depth += 1;
        part(self).inspect(|_| self.depth -= 1)
    }

    fn binary(&mut self, level: usize) -> Read<Tree> {
        let Some(operators) = OPERATORS.get(level) else { return self.unary() };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = self.eat(operators) {
            left = Tree::Binary(operator, Box::new([left, self.binary(level + 1)?]));
        }
        Ok(left)
    }

    fn unary(&mut self) -> Read<Tree> {
        if let Some(operator) = self.eat(&["!", "-", "+"]) {
            return Ok(Tree::Unary(operator, Box::new(self.nested(Self::unary)?)));
        }
        let mut tree = self.primary()?;
        while self.eat(&["."]).is_some() {
            let is_name = |it: &mut Token| matches!(it, Token::Leaf(Tree::Name(_)));
            let Some(Token::Leaf(Tree::Name(name))) = self.tokens.pop_if(is_name) else {
                return Err(self.unexpected());
            };
            let arguments = self.eat(&["("]).map(|_| self.list(")")).transpose()?;
            tree = Tree::Member(Box::new(tree), name, arguments);
        }
        Ok(tree)
    }

    fn primary(&mut self) -> Read<Tree> {
        if self.eat(&["("]).is_some() {
            let inner = self.expression()?;
            return self.expect(")").map(|()| inner);
        } else if self.eat(&["["]).is_some() {
            return self.list("]").map(Tree::Array);
        }
        match self.tokens.pop_if(|it| matches!(it, Token::Leaf(_))) {
            Some(Token::Leaf(Tree::Name(name))) if name == "new" => {
                Err("gt cannot make an object with \"new\"".to_owned())
            }
            Some(Token::Leaf(Tree::Name(name))) if self.eat(&["("]).is_some() => {
                Ok(Tree::Call(name, self.list(")")?))
            }
            Some(Token::Leaf(leaf)) => Ok(leaf),
            _ => Err(self.unexpected()),
        }
    }

    fn list(&mut self, closer: &'static str) -> Read<Vec<Tree>> {
        let mut items = Vec::new();
        while self.eat(&[closer]).is_none() {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(self.expression()?);
        }
        Ok(items)
    }

    fn eat(&mut self, symbols: &[&'static str]) -> Option<&'static str> {
        let found = symbols.iter().find(|it| self.tokens.last() == Some(&Token::Symbol(it)))?;
        self.tokens.pop();
        Some(found)
    }

    fn expect(&mut self, symbol: &'static str) -> Read<()> {
        self.eat(&[symbol]).map(drop).ok_or_else(|| self.unexpected())
    }

    fn unexpected(&self) -> String {
        match self.tokens.last() {
            None => "it ends too soon".to_owned(),
            Some(Token::Symbol(symbol)) => format!("gt does not read \"{symbol}\" there"),
            Some(Token::Leaf(_)) => "it is more than one expression".to_owned(),
        }
    }
}
