//! RSQL, as in `status==open;(total=gt=100,name=contains="a b")`.

mod print;

pub(crate) use print::print;

use super::Name;
use super::expr::{Expr, Op, Test};
use crate::Value;

/// Only guards the stack. The engine's own limit on depth is lower.
const MAX_NESTING: usize = 64;
const RESERVED: &str = "\"'();,=!<>~";

/// The spelling that is printed comes first, and a longer symbol before its own start.
const COMPARISONS: [(&str, Op); 10] = [
    ("==", Op::Eq),
    ("!=", Op::Ne),
    ("=le=", Op::Le),
    ("=ge=", Op::Ge),
    ("=lt=", Op::Lt),
    ("=gt=", Op::Gt),
    ("<=", Op::Le),
    (">=", Op::Ge),
    ("<", Op::Lt),
    (">", Op::Gt),
];

/// Text that is not RSQL.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message} at position {position}")]
#[non_exhaustive]
pub struct RsqlError {
    /// What is wrong.
    pub message: String,
    /// Where, in characters counted from 1.
    pub position: usize,
}

fn ends_word(c: char) -> bool {
    c.is_whitespace() || RESERVED.contains(c)
}

fn is_bare(text: &str) -> bool {
    !text.is_empty() && !text.contains(ends_word)
}

pub(crate) fn parse(text: &str) -> Parsed<Expr<Name>> {
    let mut parser = Parser { text, rest: text };
    let expr = parser.any(0)?;
    if parser.skip_space().is_empty() {
        Ok(expr)
    } else {
        parser.fail("expected `;`, `,`, `and`, `or` or the end")
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

type Parsed<T> = Result<T, RsqlError>;

impl<'a> Parser<'a> {
    fn fail<T>(&self, complaint: &str) -> Parsed<T> {
        let position = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        Err(RsqlError { message: complaint.to_owned(), position })
    }

    fn skip_space(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        self.rest
    }

    fn eat(&mut self, token: &str) -> bool {
        self.skip_space().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn eat_word(&mut self, word: &str) -> bool {
        let parts = self.skip_space().split_at_checked(word.len());
        let rest =
            parts.filter(|(start, _)| start.eq_ignore_ascii_case(word)).map(|(_, rest)| rest);
        rest.filter(|rest| rest.starts_with(|c: char| c.is_whitespace() || c == '('))
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn any(&mut self, depth: usize) -> Parsed<Expr<Name>> {
        let mut expr = self.all(depth)?;
        while self.eat(",") || self.eat_word("or") {
            expr = expr.or(self.all(depth)?);
        }
        Ok(expr)
    }

    fn all(&mut self, depth: usize) -> Parsed<Expr<Name>> {
        let mut expr = self.term(depth)?;
        while self.eat(";") || self.eat_word("and") {
            expr = expr.and(self.term(depth)?);
        }
        Ok(expr)
    }

    fn term(&mut self, depth: usize) -> Parsed<Expr<Name>> {
        if !self.eat("(") {
            return self.comparison();
        }
        if depth == MAX_NESTING {
            return self.fail("parentheses are nested over the limit of 64");
        }
        let inner = self.any(depth + 1)?;
        if self.eat(")") { Ok(inner) } else { self.fail("expected `)`") }
    }

    fn bare(&mut self, what: &str) -> Parsed<&'a str> {
        let rest = self.skip_space();
        let (word, rest) = rest.split_at(rest.find(ends_word).unwrap_or(rest.len()));
        self.rest = rest;
        if word.is_empty() { self.fail(&format!("expected {what}")) } else { Ok(word) }
    }

    fn value(&mut self) -> Parsed<String> {
        let mut chars = self.skip_space().chars();
        let Some(quote @ ('"' | '\'')) = chars.next() else {
            return self.bare("a value").map(str::to_owned);
        };
        let mut value = String::new();
        while let Some(c) = chars.next() {
            match c {
                '\\' => value.extend(chars.next()),
                _ if c == quote => {
                    self.rest = chars.as_str();
                    return Ok(value);
                }
                _ => value.push(c),
            }
        }
        self.fail("the quote is never closed")
    }

    fn values(&mut self) -> Parsed<Vec<Value>> {
        if !self.eat("(") {
            return Ok(vec![self.value()?.into()]);
        }
        let mut values = Vec::new();
        while !self.eat(")") {
            if !values.is_empty() && !self.eat(",") {
                return self.fail("expected `,` or `)`");
            }
            values.push(self.value()?.into());
        }
        Ok(values)
    }

    fn comparison(&mut self) -> Parsed<Expr<Name>> {
        let name = Name::from(self.bare("a field")?.to_owned());
        let test = |test| Expr::Test(name.clone(), test);
        if let Some((_, op)) = COMPARISONS.iter().find(|(token, _)| self.eat(token)) {
            return Ok(test(Test::Compare(*op, self.value()?.into())));
        }
        let start = Parser { text: self.text, rest: self.skip_space() };
        let Some((operator, rest)) =
            self.rest.strip_prefix('=').and_then(|rest| rest.split_once('='))
        else {
            return self.fail("expected an operator such as `==`");
        };
        self.rest = rest;
        Ok(match operator {
            "in" => test(Test::In(self.values()?)),
            "out" => test(Test::In(self.values()?)).negated(),
            "between" => match <[Value; 2]>::try_from(self.values()?) {
                Ok([low, high]) => {
                    test(Test::Compare(Op::Ge, low)).and(test(Test::Compare(Op::Le, high)))
                }
                Err(_) => return start.fail("`=between=` takes two values"),
            },
            "like" | "ilike" => test(Test::like(&self.value()?, operator == "ilike")),
            "contains" | "starts" | "ends" => {
                test(Test::holds(&self.value()?, operator != "starts", operator != "ends", true))
            }
            "null" => match self.value()?.as_str() {
                "true" => test(Test::IsNull),
                "false" => test(Test::IsNull).negated(),
                _ => return start.fail("`=null=` takes true or false"),
            },
            _ => return start.fail("unknown operator"),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::string::string_regex;
    use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
    use serde_json::json;

    use super::*;
    use crate::filter::wire::write_filter;

    #[test]
    fn and_binds_tighter_than_or_in_both_spellings() {
        let leaf =
            |field: &str, op: &str, value: &str| json!({"field": field, "op": op, "value": value});
        let expected = json!({"or": [leaf("a", "eq", "1"), {"and": [leaf("b", "gte", "x \"y\""), leaf("c.d", "lt", "é")]}]});
        for text in [r#"a==1,b=ge="x \"y\"";c.d=lt=é"#, r#" a == 1 or (b >= 'x "y"' and(c.d<é)) "#]
        {
            assert_eq!(write_filter(&parse(text).unwrap()), expected);
        }
    }

    fn runner() -> TestRunner {
        let config = Config { cases: 3000, failure_persistence: None, ..Config::default() };
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
    }

    #[test]
    fn any_text_is_refused_in_place_or_read_and_printed_back() {
        let token = r#"[ab]|é|==|!=|<=?|=(in|out|gt|like|contains|between|null)=|true| and | OR |[;,()"'\\% ]|\PC"#;
        let term = r#"\(?[ab.](==|<|=in=|=out=|=ilike=|=starts=)(x|'[a"%_ ;]{0,3}'|"\\["\\]"|\(x,''\))\)?"#;
        for pattern in [format!("({token}){{0,12}}"), format!("{term}([;,]{term}){{0,3}}")] {
            let outcome = runner().run(&string_regex(&pattern).unwrap(), |text| {
                match parse(&text) {
                    Ok(expr) => assert_eq!(parse(&print(&expr).unwrap()), Ok(expr)),
                    Err(error) => assert!((1..=text.chars().count() + 1).contains(&error.position)),
                }
                Ok(())
            });
            outcome.unwrap();
        }
    }

    #[test]
    fn any_filter_of_comparisons_round_trips() {
        let test = prop_oneof![
            (0..6_usize, any::<String>())
                .prop_map(|(op, text)| Test::Compare(COMPARISONS[op].1, text.into())),
            vec(any::<String>().prop_map(Value::from), 0..3).prop_map(Test::In),
            (any::<String>(), any::<bool>())
                .prop_map(|(text, folds)| Test::holds(&text, true, false, folds)),
            Just(Test::IsNull),
        ];
        let leaf = ("[a-z.é]{1,4}", test).prop_map(|(name, test)| Expr::Test(name.into(), test));
        let filters = leaf.prop_recursive(3, 12, 3, |inner| {
            let join = |with: fn(_, _) -> _| {
                vec(inner.clone(), 2..4)
                    .prop_map(move |terms| terms.into_iter().reduce(with).unwrap())
            };
            prop_oneof![join(Expr::and), join(Expr::or)]
        });
        let outcome = runner().run(&filters, |expr| {
            assert_eq!(parse(&print(&expr).unwrap()), Ok(expr));
            Ok(())
        });
        outcome.unwrap();
    }

    #[test]
    fn errors_give_the_position() {
        for (text, expected) in [
            ("", "expected a field at position 1"),
            ("é==1;", "expected a field at position 6"),
            ("a=1", "expected an operator such as `==` at position 2"),
            ("a=is=1", "unknown operator at position 2"),
            ("a==\"x", "the quote is never closed at position 4"),
            ("(a==1", "expected `)` at position 6"),
            ("a=in=(1 2)", "expected `,` or `)` at position 9"),
            ("a=between=(1)", "`=between=` takes two values at position 2"),
            ("a==1 b==2", "expected `;`, `,`, `and`, `or` or the end at position 6"),
            (&"(".repeat(100_000), "parentheses are nested over the limit of 64 at position 66"),
        ] {
            assert_eq!(parse(text).unwrap_err().to_string(), expected);
        }
    }
}
