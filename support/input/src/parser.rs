//! The one grammar for expressions in flags, models and cases.
//!
//! ```text
//! sum     = product (("+" | "-") product)*
//! product = signed (("*" | "/") signed)*
//! signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
//! atom    = number | name | name "(" sum ("," sum)* ")" | "(" sum ")"
//! ```

use std::fmt;

use crate::error::Result;
use crate::limits::{DIGITS, EXPONENT, EXPRESSION_DEPTH, EXPRESSION_LENGTH};
use crate::reject;
use crate::text::{excerpt, plain};

/// A parsed expression. Sums and products are flat, so only nesting makes it deep.
#[derive(Clone, Debug)]
pub enum Syntax {
    Literal(String),
    Name(String),
    Call(String, Vec<Syntax>),
    /// Terms, each marked if it is subtracted.
    Sum(Vec<(bool, Syntax)>),
    /// Factors, each marked if it divides.
    Product(Vec<(bool, Syntax)>),
    Power(Box<Syntax>, Box<Syntax>),
}

impl Syntax {
    /// Whether it, or any part of it, passes `test`.
    pub fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Literal(_) | Self::Name(_) => false,
                Self::Call(_, arguments) => arguments.iter().any(|part| part.any(test)),
                Self::Sum(parts) | Self::Product(parts) => {
                    parts.iter().any(|(_, part)| part.any(test))
                }
                Self::Power(base, exponent) => base.any(test) || exponent.any(test),
            }
    }
}

impl fmt::Display for Syntax {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operand = |part: &Self| match part {
            Self::Sum(parts) | Self::Product(parts) if parts.len() > 1 => format!("({part})"),
            _ => part.to_string(),
        };
        match self {
            Self::Literal(text) | Self::Name(text) => out.write_str(text),
            Self::Call(name, arguments) => write!(
                out,
                "{name}({})",
                arguments.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")
            ),
            Self::Sum(terms) => terms.iter().enumerate().try_for_each(|(index, (minus, term))| {
                let sign = [["", "-"], [" + ", " - "]][usize::from(index > 0)][usize::from(*minus)];
                write!(
                    out,
                    "{sign}{}",
                    if matches!(term, Self::Sum(_)) { operand(term) } else { term.to_string() }
                )
            }),
            Self::Product(factors) => {
                factors.iter().enumerate().try_for_each(|(index, (divides, factor))| {
                    write!(
                        out,
                        "{}{}",
                        [["", "1/"], ["*", "/"]][usize::from(index > 0)][usize::from(*divides)],
                        operand(factor)
                    )
                })
            }
            Self::Power(base, exponent) => write!(out, "{}^{}", operand(base), operand(exponent)),
        }
    }
}

/// Parses `text`, in which letter case does not count.
pub fn parse(text: &str) -> Result<Syntax> {
    parse_spelled(&text.to_ascii_lowercase())
}

/// The same, but a name keeps its letter case unless it is that of a function.
pub fn parse_spelled(text: &str) -> Result<Syntax> {
    if text.len() > EXPRESSION_LENGTH {
        reject!(
            "the expression is longer than the limit of {EXPRESSION_LENGTH} characters; shorten it"
        );
    }
    let characters = text.chars().map(plain).collect();
    let mut parser = Parser { characters, position: 0, depth: 0 };
    let syntax = parser.sum()?;
    match parser.peek() {
        None => Ok(syntax),
        Some(',') => parser.unexpected("an operator (decimals take a point, as in 0.5)"),
        Some(_) => parser.unexpected("an operator (products take a *, as in 2*x)"),
    }
}

struct Parser {
    characters: Vec<char>,
    position: usize,
    depth: usize,
}

impl Parser {
    fn ahead(&self, offset: usize) -> Option<char> {
        self.characters.get(self.position + offset).copied()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> String {
        let taken: Vec<char> =
            self.characters[self.position..].iter().copied().take_while(|&c| wanted(c)).collect();
        self.position += taken.len();
        taken.into_iter().collect()
    }

    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.ahead(0)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.peek();
        let found = token.chars().enumerate().all(|(offset, c)| self.ahead(offset) == Some(c));
        self.position += if found { token.len() } else { 0 };
        found
    }

    fn unexpected<T>(&mut self, wanted: &str) -> Result<T> {
        let found = self.peek().map_or("the end".into(), |c| excerpt(&c.to_string()));
        reject!("found {found} at character {}, but expected {wanted}", self.position + 1)
    }

    fn chain(
        &mut self,
        [direct, inverse]: [&str; 2],
        operand: fn(&mut Self) -> Result<Syntax>,
        join: fn(Vec<(bool, Syntax)>) -> Syntax,
    ) -> Result<Syntax> {
        let mut parts = vec![(false, operand(self)?)];
        loop {
            let inverted = self.eat(inverse);
            if !inverted && !self.eat(direct) {
                return Ok(if parts.len() == 1 { parts.remove(0).1 } else { join(parts) });
            }
            parts.push((inverted, operand(self)?));
        }
    }

    fn sum(&mut self) -> Result<Syntax> {
        self.chain(
            ["+", "-"],
            |this| this.chain(["*", "/"], Self::signed, Syntax::Product),
            Syntax::Sum,
        )
    }

    fn signed(&mut self) -> Result<Syntax> {
        self.depth += 1;
        if self.depth > EXPRESSION_DEPTH {
            reject!("the expression nests deeper than the limit of {EXPRESSION_DEPTH}; flatten it");
        }
        let syntax = if self.eat("-") {
            Syntax::Sum(vec![(true, self.signed()?)])
        } else if self.eat("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.eat("^") || self.eat("**") {
                Syntax::Power(base.into(), self.signed()?.into())
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(syntax)
    }

    fn closed(&mut self, inner: Syntax) -> Result<Syntax> {
        if self.eat(")") { Ok(inner) } else { self.unexpected("an operator or `)`") }
    }

    fn atom(&mut self) -> Result<Syntax> {
        match self.peek() {
            Some('0'..='9' | '.') => self.literal(),
            Some('a'..='z' | 'A'..='Z') => {
                let name = self.take_while(|c| c.is_ascii_alphanumeric() || c == '_');
                if !self.eat("(") {
                    return Ok(Syntax::Name(name));
                }
                let mut arguments = vec![self.sum()?];
                while self.eat(",") {
                    arguments.push(self.sum()?);
                }
                self.closed(Syntax::Call(name.to_ascii_lowercase(), arguments))
            }
            _ if self.eat("(") => {
                let inner = self.sum()?;
                self.closed(inner)
            }
            _ => self.unexpected("a number, a name or `(`"),
        }
    }

    fn literal(&mut self) -> Result<Syntax> {
        let mantissa = self.take_while(|c| c.is_ascii_digit() || c == '.');
        if mantissa == "." || mantissa.matches('.').count() > 1 {
            reject!("{} is not a number; write it like 1234.5", excerpt(&mantissa));
        }
        if mantissa.len() > DIGITS {
            reject!("a number has more than the limit of {DIGITS} digits; round it");
        }
        let signed = matches!(self.ahead(1), Some('+' | '-'));
        let digit_follows = self.ahead(1 + usize::from(signed)).is_some_and(|c| c.is_ascii_digit());
        // Fortran writes 1D-3.
        if !(matches!(self.ahead(0), Some('e' | 'd' | 'E' | 'D')) && digit_follows) {
            return Ok(Syntax::Literal(mantissa));
        }
        let sign = if self.ahead(1) == Some('-') { "-" } else { "" };
        self.position += 1 + usize::from(signed);
        match self.take_while(|c| c.is_ascii_digit()).parse::<i32>() {
            Ok(exponent @ ..=EXPONENT) => {
                Ok(Syntax::Literal(format!("{mantissa}e{sign}{exponent}")))
            }
            _ => reject!("an exponent is larger than the limit of {EXPONENT}; rescale the number"),
        }
    }
}
