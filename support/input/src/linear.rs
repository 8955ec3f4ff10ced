//! The right-hand side of a linear equation of first order, such as `-dx(H*u) + f*v`, as a sum of terms.

use crate::error::Result;
use crate::formula::Formula;
use crate::parser::{Syntax, parse_spelled};
use crate::reject;
use crate::text::{excerpt, suggestion};

/// The derivative along each axis.
pub const DERIVATIVES: [&str; 3] = ["dx", "dy", "dz"];
/// The most terms that a right-hand side may have.
const TERMS: usize = 200;

/// `outer · d(inner · field)`, or without an axis `outer · field`. Both factors are functions of the parameters.
#[derive(Clone, Debug)]
pub struct Term {
    /// The number of its field.
    pub field: usize,
    /// That of its derivative.
    pub axis: Option<usize>,
    /// The factor before the derivative.
    pub outer: Formula,
    /// The factor under it.
    pub inner: Formula,
}

/// Factors, each marked if it divides.
type Factors = Vec<(bool, Syntax)>;

#[derive(Clone)]
struct Draft {
    field: usize,
    axis: Option<usize>,
    outer: Factors,
    inner: Factors,
}

impl Draft {
    fn times(mut self, factors: &[(bool, Syntax)]) -> Self {
        self.outer.extend_from_slice(factors);
        self
    }

    fn negated(self) -> Self {
        self.times(&[(false, Syntax::Literal("-1".into()))])
    }
}

/// The terms of `text`, in which letter case counts.
pub fn terms(text: &str, fields: &[&str], parameters: &[&str]) -> Result<Vec<Term>> {
    let (names, syntax) = (Names { fields, parameters }, parse_spelled(text)?);
    names.check(&syntax)?;
    let term = |Draft { field, axis, outer, inner }| {
        let [outer, inner] =
            [outer, inner].map(|factors| Formula::of(&Syntax::Product(factors), parameters));
        Ok(Term { field, axis, outer: outer?, inner: inner? })
    };
    names.expand(&syntax)?.into_iter().map(term).collect()
}

/// The axis and the operand, if `syntax` is a derivative.
fn as_derivative(syntax: &Syntax) -> Option<(usize, &Syntax)> {
    let Syntax::Call(name, arguments) = syntax else { return None };
    Some((DERIVATIVES.iter().position(|known| known == name)?, arguments.first()?))
}

fn has_derivative(syntax: &Syntax) -> bool {
    syntax.any(&|part| as_derivative(part).is_some())
}

fn shown(syntax: &Syntax) -> String {
    excerpt(&syntax.to_string())
}

const SECOND_ORDER: &str = "give the first derivative a field of its own: for u_tt = c^2 u_xx, write v = \"c^2*dx(s)\" and s = \"dx(v)\", where v is u_t and s is u_x";

struct Names<'a> {
    fields: &'a [&'a str],
    parameters: &'a [&'a str],
}

impl Names<'_> {
    /// Refuses a name that is unknown, and a function that stands for other derivatives.
    fn check(&self, syntax: &Syntax) -> Result<()> {
        match syntax {
            Syntax::Literal(_) => Ok(()),
            Syntax::Name(name) => self.check_name(name),
            Syntax::Call(name, arguments) => {
                let is_repeated = name.len() > 2
                    && name.starts_with('d')
                    && name[1..].chars().all(|c| "xyz2".contains(c));
                match name.as_str() {
                    "dt" => reject!(
                        "{} is a time derivative, and only the key stands for one; put in the right-hand side of that field's own equation",
                        shown(syntax)
                    ),
                    "div" | "grad" | "curl" | "rot" => {
                        reject!("{} is not known; write it out, as in dx(u) + dy(v)", shown(syntax))
                    }
                    _ if is_repeated || name.starts_with("lap") => {
                        reject!("{} is a second derivative; {SECOND_ORDER}", shown(syntax))
                    }
                    _ if as_derivative(syntax).is_some() && arguments.len() > 1 => {
                        reject!("`{name}` takes one argument (decimals take a point, as in 0.5)")
                    }
                    _ => arguments.iter().try_for_each(|part| self.check(part)),
                }
            }
            Syntax::Sum(parts) | Syntax::Product(parts) => {
                parts.iter().try_for_each(|(_, part)| self.check(part))
            }
            Syntax::Power(base, exponent) => self.check(base).and(self.check(exponent)),
        }
    }

    fn check_name(&self, name: &str) -> Result<()> {
        let known = [self.fields, self.parameters, &["pi"]].concat();
        let remedy = match (name, known.iter().find(|other| other.eq_ignore_ascii_case(name))) {
            _ if known.contains(&name) => return Ok(()),
            (_, Some(other)) => format!("letter case counts here, so write `{other}`"),
            ("x" | "y" | "z", _) => {
                "make the coefficient a parameter, which a case can then let vary in space".into()
            }
            ("t", _) => {
                "coefficients cannot vary in time, and a forcing is a [[source]] of the case".into()
            }
            _ => format!(
                "add it to [parameters], or give it an equation of its own; {}",
                suggestion(name, &known)
            ),
        };
        reject!("unknown name {}; {remedy}", excerpt(name))
    }

    fn has_field(&self, syntax: &Syntax) -> bool {
        syntax
            .any(&|part| matches!(part, Syntax::Name(name) if self.fields.contains(&name.as_str())))
    }

    fn expand(&self, syntax: &Syntax) -> Result<Vec<Draft>> {
        if !self.has_field(syntax) {
            if Formula::of(syntax, &[]).is_ok_and(|value| value.at(&[]) == 0.0) {
                return Ok(Vec::new());
            }
            reject!(
                "the term {} has no field; a forcing is a [[source]] of the case, so remove it here",
                shown(syntax)
            );
        }
        let drafts = match (syntax, as_derivative(syntax)) {
            (Syntax::Name(name), _) => {
                let field = self.fields.iter().position(|known| known == name).unwrap_or(0);
                vec![Draft { field, axis: None, outer: Vec::new(), inner: Vec::new() }]
            }
            (Syntax::Sum(parts), _) => {
                let signed = |(minus, part): &(bool, Syntax)| {
                    Ok(self
                        .expand(part)?
                        .into_iter()
                        .map(|draft| if *minus { draft.negated() } else { draft })
                        .collect::<Vec<_>>())
                };
                parts.iter().map(signed).collect::<Result<Vec<_>>>()?.concat()
            }
            (Syntax::Product(factors), _) => self.product(syntax, factors)?,
            (_, Some((_, operand))) if has_derivative(operand) => {
                reject!("{} is a second derivative; {SECOND_ORDER}", shown(syntax))
            }
            (_, Some((axis, operand))) => {
                let under = |draft: Draft| Draft {
                    axis: Some(axis),
                    inner: draft.outer,
                    outer: Vec::new(),
                    ..draft
                };
                self.expand(operand)?.into_iter().map(under).collect()
            }
            _ => return nonlinear(syntax),
        };
        if drafts.len() > TERMS {
            reject!("this has more than the limit of {TERMS} terms; collect them");
        }
        Ok(drafts)
    }

    fn product(&self, whole: &Syntax, factors: &Factors) -> Result<Vec<Draft>> {
        let (with_field, others): (Factors, Factors) =
            factors.iter().cloned().partition(|(_, factor)| self.has_field(factor));
        let [(false, operand)] = &with_field[..] else { return nonlinear(whole) };
        let (slopes, mut plain): (Factors, Factors) =
            others.into_iter().partition(|(_, factor)| has_derivative(factor));
        let drafts = self.expand(operand)?.into_iter();
        let Some((divides, mut slope)) = slopes.first().map(|(divides, slope)| (*divides, slope))
        else {
            return Ok(drafts.map(|draft| draft.times(&plain)).collect());
        };
        // A leading minus belongs to the first factor.
        if let Syntax::Sum(parts) = slope
            && let [(true, part)] = &parts[..]
        {
            plain.push((false, Syntax::Literal("-1".into())));
            slope = part;
        }
        let is_simple = |(_, of): &(usize, &Syntax)| {
            !divides && slopes.len() == 1 && !has_derivative(of) && !has_derivative(operand)
        };
        let Some((axis, of)) = as_derivative(slope).filter(is_simple) else {
            reject!(
                "in {}, the derivative of a parameter may only multiply a field, as in dy(U)*v; or make it a parameter of its own",
                shown(whole)
            );
        };
        // `dx(U) v` is `dx(U v) − U dx(v)`.
        let of = vec![(false, of.clone())];
        let both = |draft: Draft| {
            let draft = Draft { axis: Some(axis), ..draft.times(&plain) };
            [draft.clone().times(&of).negated(), Draft { inner: of.clone(), ..draft }]
        };
        Ok(drafts.flat_map(both).collect())
    }
}

fn nonlinear<T>(syntax: &Syntax) -> Result<T> {
    reject!(
        "{} is not linear in the fields; linearise it about a background, which is a parameter: u*dx(u) becomes U*dx(u) + dx(U)*u",
        shown(syntax)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIELDS: [&str; 2] = ["h", "u"];

    /// The value of `text` where `H = 2 + x`, `h = 5 + 3x` and `u = 7 − 4x`, at `x = 0`.
    fn value(text: &str) -> f64 {
        let of_term = |term: &Term| {
            let under =
                |x: f64| term.inner.at(&[2.0 + x]) * [5.0 + 3.0 * x, 7.0 - 4.0 * x][term.field];
            term.outer.at(&[2.0])
                * term.axis.map_or(under(0.0), |_| (under(1e-4) - under(-1e-4)) / 2e-4)
        };
        terms(text, &FIELDS, &["H"]).unwrap().iter().map(of_term).sum()
    }

    #[test]
    fn the_terms_add_up_to_the_expression() {
        for (text, right) in [
            ("-dx(H*u)", 1.0),
            ("-H*DX(u)", 8.0),
            ("(h - 2*(u - dx(h/H)))/H", -4.25),
            ("-dx(H^2)*u/2", -14.0),
            ("0", 0.0),
            ("-(-h)*3 + 0", 15.0),
        ] {
            assert!((value(text) - right).abs() < 1e-6, "{text}: {}", value(text));
        }
    }

    #[test]
    fn a_refusal_shows_the_term_and_what_to_write() {
        for (text, words) in [
            ("h + u*dx(u)", "`u*dx(u)` is not linear"),
            ("H/h", "`H/h` is not linear"),
            ("sin(h)", "`sin(h)` is not linear"),
            ("dx(H*dx(u))", "`dx(H*dx(u))` is a second derivative"),
            ("dxx(u)", "second derivative"),
            ("U", "write `u`"),
            ("y*u", "a parameter"),
            ("u + H", "`H` has no field"),
            ("dx(H)*dx(u)", "only multiply a field"),
            ("dt(h)", "time derivative"),
        ] {
            let error = terms(text, &FIELDS, &["H"]).unwrap_err().to_string();
            assert!(error.contains(words), "{text}: {error}");
        }
    }

    #[test]
    fn random_text_is_refused_or_means_the_same_when_it_is_shown() {
        let tokens = ["h", "u", "H", "2", "+", "-", "*", "/", "^", "(", ")", "dx(", "sqrt(", ","];
        let (mut random, mut accepted) = (fastrand::Rng::with_seed(3), 0);
        for _ in 0..100_000 {
            let text: String =
                (0..random.usize(..10)).map(|_| random.choice(tokens).unwrap()).collect();
            if terms(&text, &FIELDS, &["H"]).is_ok() {
                let (a, b) = (value(&text), value(&parse_spelled(&text).unwrap().to_string()));
                assert!(!a.is_finite() || (a - b).abs() <= 1e-6 * (1.0 + a.abs()), "{text}");
                accepted += 1;
            }
        }
        assert!(accepted > 1000, "{accepted}");
    }
}
