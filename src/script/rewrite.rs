//! Gives mathematical notation its usual meaning where Rhai's grammar would give it another, or
//! none.

use super::tokens::{Kind, Tokens};

const KEYWORDS: [&str; 9] = [
    "if", "else", "return", "in", "while", "until", "switch", "throw", "break",
];
/// The keywords that begin an expression with a block.
const BLOCKS: [&str; 6] = ["if", "switch", "loop", "while", "for", "else"];
const DEEPEST: i32 = 100;

/// On failure, the line and what to write.
pub fn mend(tokens: &mut Tokens) -> Result<(), (usize, String)> {
    let mut powers = Vec::new();
    let mut depth = 0;
    for k in 0..tokens.0.len() {
        depth += tokens.nesting(k);
        let advice = match tokens.at(k) {
            _ if depth > DEEPEST => Some(format!(
                "brackets are nested more than {DEEPEST} deep; name the inner parts with `let`"
            )),
            "^" | "²" | "³" => Some(format!(
                "`{}` is not a power in Rhai; write `**`, as in `x**2`",
                tokens.at(k)
            )),
            "×" | "·" | "∗" => {
                Some(format!("`{}` is not an operator; write `*`", tokens.at(k)))
            }
            number
                if tokens.is(k, Kind::Number)
                    && tokens.0.get(k + 1).is_some_and(|next| {
                        next.gap.is_empty() && (next.kind == Kind::Word || next.text == "(")
                    }) =>
            {
                Some(format!(
                    "a product needs its sign; write `{number} * {}`",
                    tokens.at(k + 1)
                ))
            }
            _ => None,
        };
        if let Some(advice) = advice {
            return Err((tokens.0[k].line, advice));
        }
        if tokens.at(k) == "-"
            && !ends_value(tokens, k.wrapping_sub(1))
            && tokens.at(after_operand(tokens, k + 1)) == "**"
        {
            powers.push((k, after_power(tokens, k + 1) - 1));
        }
    }
    for k in 0..tokens.0.len() {
        // `x<-1` would be read as a reserved arrow.
        let spaced = tokens.at(k) == "-" && tokens.before(k) == "<";
        let token = &mut tokens.0[k];
        token.gap.extend(spaced.then_some(' '));
        if token.kind == Kind::Number {
            token.text = complete_number(&token.text);
        }
    }
    // Rhai reads −x**2 as (−x)**2.
    for (minus, last) in powers {
        tokens.0[minus].text.push('(');
        tokens.0[last].text.push(')');
    }
    Ok(())
}

/// `.5`, `1.` and `1.e-3` get their missing zeros, and `1E3` its small letter.
fn complete_number(text: &str) -> String {
    if text.starts_with("0x") {
        return text.to_owned();
    }
    let text = text.replace('E', "e").replace(".e", ".0e");
    format!(
        "{}{text}{}",
        if text.starts_with('.') { "0" } else { "" },
        if text.ends_with('.') { "0" } else { "" }
    )
}

/// Whether a minus sign after this token subtracts. After `}` it may do either, and brackets are
/// right for both.
fn ends_value(tokens: &Tokens, index: usize) -> bool {
    tokens
        .0
        .get(index)
        .is_some_and(|token| token.may_end_value() && !KEYWORDS.contains(&token.text.as_str()))
}

/// The index after the operand at `index`, with its signs, calls, indices and properties.
fn after_operand(tokens: &Tokens, mut index: usize) -> usize {
    while matches!(tokens.at(index), "-" | "+") {
        index += 1;
    }
    if BLOCKS.contains(&tokens.at(index)) {
        loop {
            // A block in the condition stands where a value is due, and the one that is sought
            // after a value.
            let is_body = |k: usize| {
                tokens.at(k) == "{"
                    && (ends_value(tokens, k - 1) || matches!(tokens.before(k), "}" | "else"))
            };
            while index < tokens.0.len() && !is_body(index) {
                index = tokens.after_group(index);
            }
            index = tokens.after_group(index);
            if tokens.at(index) != "else" {
                break;
            }
        }
    } else {
        index = tokens.after_group(index);
    }
    loop {
        index = match tokens.at(index) {
            "(" | "[" | "?[" => tokens.after_group(index),
            "!" if tokens.at(index + 1) == "(" => index + 1,
            "." | "?." | "::" if tokens.is(index + 1, Kind::Word) => index + 2,
            _ => return index,
        };
    }
}

fn after_power(tokens: &Tokens, index: usize) -> usize {
    let mut end = after_operand(tokens, index);
    while tokens.at(end) == "**" {
        end = after_operand(tokens, end + 1);
    }
    end
}
