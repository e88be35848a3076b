//! RSQL, as in `status==open;(total=gt=100,name=contains="a b")`.

use super::Name;
use super::expr::{Expr, Op, Test};
use crate::Value;

/// Only guards the stack. The engine's own limit on depth is lower.
const MAX_NESTING: usize = 64;
const RESERVED: &str = "\"'();,=!<>~";

/// The error says what is wrong, and at which character.
pub(crate) fn parse(text: &str) -> Result<Expr<Name>, String> {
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

type Parsed<T> = Result<T, String>;

impl<'a> Parser<'a> {
    fn fail<T>(&self, complaint: &str) -> Parsed<T> {
        let position = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        Err(format!("{complaint} at position {position}"))
    }

    fn skip_space(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        self.rest
    }

    fn eat(&mut self, token: &str) -> bool {
        self.skip_space().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn eat_word(&mut self, word: &str) -> bool {
        let rest = self.skip_space().strip_prefix(word);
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
        let (word, rest) = rest.split_at(
            rest.find(|c: char| c.is_whitespace() || RESERVED.contains(c)).unwrap_or(rest.len()),
        );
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
        const COMPARISONS: [(&str, Op); 10] = [
            ("==", Op::Eq),
            ("!=", Op::Ne),
            ("<=", Op::Le),
            (">=", Op::Ge),
            ("<", Op::Lt),
            (">", Op::Gt),
            ("=le=", Op::Le),
            ("=ge=", Op::Ge),
            ("=lt=", Op::Lt),
            ("=gt=", Op::Gt),
        ];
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
    use serde_json::json;

    use super::parse;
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
            assert_eq!(parse(text).unwrap_err(), expected);
        }
    }
}
