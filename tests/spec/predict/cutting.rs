//! spec/codecs/predict-tokens.md, "Cutting bytes into tokens".

use super::token::{CLOCK, COMMA_CLOCK, LOWER_HEX, NEGATIVE, NUMBER, Token, UPPER_HEX};

pub fn cut(mut rest: &[u8], two: bool) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut in_word = false;
    let mut expected = None;
    while let Some(&first) = rest.first() {
        let prefix = !in_word && rest.starts_with(b"0x");
        let token = if first >= 0xF0 {
            Token::high_byte(first)
        } else if prefix {
            Token::text(b"0x")
        } else {
            hex(rest, in_word, expected)
                .or_else(|| comma_clock(rest).filter(|_| two))
                .or_else(|| decimal(rest, in_word))
                .unwrap_or_else(|| if is_gap(first) { gap(rest, two) } else { word(rest) })
        };

        let bytes = token.bytes();
        rest = rest.strip_prefix(&bytes[..]).expect("a token stands for the bytes it was cut from");
        in_word = !is_gap(bytes[bytes.len() - 1]);
        expected = match token.kind() {
            kind @ (LOWER_HEX | UPPER_HEX) => Some(kind),
            _ if prefix => Some(LOWER_HEX),
            _ if bytes == b"-" => expected,
            _ => None,
        };
        tokens.push(token);
    }
    tokens
}

pub fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || (0x80..=0xEF).contains(&byte)
}

fn is_gap(byte: u8) -> bool {
    byte < 0x80 && !byte.is_ascii_alphanumeric()
}

/// The bytes at the start that pass `test`, up to `most` of them.
fn run(bytes: &[u8], most: usize, test: fn(&u8) -> bool) -> &[u8] {
    &bytes[..bytes.iter().take(most).take_while(|byte| test(byte)).count()]
}

fn hex(rest: &[u8], in_word: bool, expected: Option<usize>) -> Option<Token> {
    let digits = run(rest, 16, u8::is_ascii_hexdigit);
    let ends = digits.len() == 16 || rest.get(digits.len()).is_none_or(|&byte| is_gap(byte));
    let small = digits.iter().any(u8::is_ascii_lowercase);
    let capital = digits.iter().any(u8::is_ascii_uppercase);
    let mixed = digits.iter().any(u8::is_ascii_digit) && (small || capital);
    let likely = expected.is_some() || (!in_word && digits.len() >= 4 && mixed);
    let kind = match (small, capital) {
        (true, true) => return None,
        (true, false) => LOWER_HEX,
        (false, true) => UPPER_HEX,
        (false, false) => expected?,
    };
    (!digits.is_empty() && ends && likely).then(|| Token::from_digits(kind, digits, &[]))
}

fn decimal(rest: &[u8], in_word: bool) -> Option<Token> {
    let (kind, whole, after) = match *rest {
        [a, b, b':', c, d, b':', e, f, ..] if [a, b, c, d, e, f].iter().all(u8::is_ascii_digit) => {
            (CLOCK, vec![a, b, c, d, e, f], &rest[8..])
        }
        _ => {
            let negative = !in_word && rest[0] == b'-';
            let rest = &rest[usize::from(negative)..];
            let whole = run(rest, 16, u8::is_ascii_digit);
            (if negative { NEGATIVE } else { NUMBER }, whole.to_vec(), &rest[whole.len()..])
        }
    };
    if whole.is_empty() {
        return None;
    }
    let room = 32 - Token::from_digits(kind, &whole, &[]).point();
    let fraction = run(after.strip_prefix(b".").unwrap_or_default(), room, u8::is_ascii_digit);
    Some(Token::from_digits(kind, &whole, fraction))
}

fn comma_clock(rest: &[u8]) -> Option<Token> {
    decimal(rest, true).filter(|token| token.kind() == CLOCK)?;
    let after = rest[8..].strip_prefix(b",")?;
    let fraction = run(after, usize::MAX, u8::is_ascii_digit);
    let fits =
        [3, 6, 9].contains(&fraction.len()) && !b",.\r\n".contains(after.get(fraction.len())?);
    let whole = [0, 1, 3, 4, 6, 7].map(|i| rest[i]);
    fits.then(|| Token::from_digits(COMMA_CLOCK, &whole, fraction))
}

fn gap(rest: &[u8], two: bool) -> Token {
    let gap = run(rest, 15, |&byte| is_gap(byte));
    let returns = |i: usize| two && gap[i - 1] == b'\r' && gap[i] != b'\n';
    let ends = |&i: &usize| {
        gap[i - 1] == b'\n' || returns(i) || matches!(rest[i..], [b'-', b'0'..=b'9', ..])
    };
    Token::text(&gap[..(1..gap.len()).find(ends).unwrap_or(gap.len())])
}

fn word(rest: &[u8]) -> Token {
    let word = run(rest, 15, |&byte| is_letter(byte));
    let ends = |&i: &usize| word[i - 1].is_ascii_lowercase() && word[i].is_ascii_uppercase();
    Token::text(&word[..(1..word.len()).find(ends).unwrap_or(word.len())])
}
