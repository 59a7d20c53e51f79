//! Turns grep's extended regular expressions into the syntax of `regex-syntax`.

/// What is wrong with a pattern.
type Result<T> = std::result::Result<T, &'static str>;

/// Also before the CR of a CRLF.
pub const LINE_END: &str = r"(?:\r?$)";
/// The largest count that GNU grep takes in braces.
const MOST_REPEATS: u32 = 32767;

// The classes of glibc's UTF-8 locales, in which a no-break space is punctuation.
const BLANK: &str = r"\t \x{1680}\x{2000}-\x{2006}\x{2008}-\x{200A}\x{205F}\x{3000}";
const BREAKS: &str = r"\n-\r\x{2028}\x{2029}";
const CONTROL: &str = r"\p{Control}\x{2028}\x{2029}";
const ALNUM: &str = r"\p{Alphabetic}\p{Nd}";

/// A pattern that matches just these bytes.
pub fn literal(mut bytes: &[u8], is_unicode: bool) -> String {
    let mut out = String::new();
    while !bytes.is_empty() {
        let len = character_len(bytes, is_unicode);
        match &bytes[..len] {
            [byte @ 0x80..=0xFF] => out.push_str(&format!(r"(?-u:\x{byte:02X})")),
            character => regex_syntax::escape_into(&String::from_utf8_lossy(character), &mut out),
        }
        bytes = &bytes[len..];
    }
    out
}

pub fn translate(mut rest: &[u8], is_unicode: bool) -> Result<String> {
    let mut out = String::new();
    // Where in `out` each open group starts, and where the thing that a repeat would apply to does.
    let (mut groups, mut operand) = (Vec::new(), None);
    while !rest.is_empty() {
        if let Some((repeat, len)) = repeat(rest, operand.is_some())? {
            // The group keeps a second repeat from reading as "lazy".
            if let Some(start) = operand {
                out.insert_str(start, "(?:");
                out.push(')');
                out.push_str(&repeat);
            }
            rest = &rest[len..];
            continue;
        }
        let start = out.len();
        let (text, len);
        (text, len, operand) = match rest {
            [b'(', ..] => {
                groups.push(start);
                ("(?:".into(), 1, None)
            }
            [b')', ..] if !groups.is_empty() => (")".into(), 1, groups.pop()),
            [b'|', ..] => ("|".into(), 1, None),
            _ => atom(rest, is_unicode).map(|(text, len)| (text, len, Some(start)))?,
        };
        out.push_str(&text);
        rest = &rest[len..];
    }
    if groups.is_empty() { Ok(out) } else { Err("unclosed group") }
}

/// Any of these translated patterns, with those that start alike grouped under their start.
pub fn tree(mut patterns: Vec<&str>, depth: usize) -> String {
    const DEEPEST: usize = 16;
    // A repeat is always in a group with its operand, so a letter at the start stands alone.
    let start = |pattern: &str| {
        let is_plain = |first: &char| first.is_ascii_alphanumeric() && !pattern.contains('|');
        pattern.chars().next().filter(is_plain).filter(|_| depth < DEEPEST)
    };
    patterns.sort_unstable();
    let groups =
        patterns.chunk_by(|a, b| start(a) == start(b)).map(|group| match start(group[0]) {
            Some(first) if group.len() > 1 => {
                format!("{first}(?:{})", tree(group.iter().map(|it| &it[1..]).collect(), depth + 1))
            }
            _ => group.join("|"),
        });
    groups.collect::<Vec<_>>().join("|")
}

/// What matches one character or one place, and its length.
fn atom(text: &[u8], is_unicode: bool) -> Result<(String, usize)> {
    Ok(match text {
        [b'\\', rest @ ..] => escape(rest, is_unicode).map(|(text, len)| (text, len + 1))?,
        // Any bytes, so that a line in Latin-1 matches too.
        [b'.', b'*' | b'+', ..] => ("(?-u:.)".into(), 1),
        [b'.', ..] => (".".into(), 1),
        [b'^', ..] => ("^".into(), 1),
        [b'$', ..] => (LINE_END.into(), 1),
        [b'[', ..] => bracket(text, is_unicode)?,
        _ => {
            let len = character_len(text, is_unicode);
            (literal(&text[..len], is_unicode), len)
        }
    })
}

/// What follows a backslash, and its length.
fn escape(text: &[u8], is_unicode: bool) -> Result<(String, usize)> {
    let as_typed = |len: usize| match text.get(..len).map(str::from_utf8) {
        Some(Ok(typed)) => Ok((format!(r"\{typed}"), len)),
        _ => Err("incomplete escape sequence"),
    };
    let set = |start: &str, name| Ok((format!("{start}{}]", class(name, is_unicode)?), 1));
    match text {
        [] => Err("trailing backslash"),
        [b'1'..=b'9', ..] => Err("backreferences are not supported"),
        [b'`' | b'A', ..] => Ok(("^".into(), 1)),
        [b'\'' | b'z', ..] => Ok(("$".into(), 1)),
        [b'w', ..] => set("[_", b"alnum"),
        [b'W', ..] => set("[^_", b"alnum"),
        [b's', ..] => set("[", b"space"),
        [b'S', ..] => set("[^", b"space"),
        [b'x' | b'u' | b'U' | b'p' | b'P', b'{', ..] => {
            as_typed(text.iter().position(|&byte| byte == b'}').map_or(usize::MAX, |end| end + 1))
        }
        [b'p' | b'P', ..] => as_typed(2),
        [b'x', ..] => as_typed(3),
        [b'u', ..] => as_typed(5),
        [b'U', ..] => as_typed(9),
        [next, ..] if next.is_ascii_alphanumeric() || b"<>".contains(next) => as_typed(1),
        _ => {
            let len = character_len(text, is_unicode);
            Ok((literal(&text[..len], is_unicode), len))
        }
    }
}

fn character_len(bytes: &[u8], is_unicode: bool) -> usize {
    let start = bytes[..bytes.len().min(4)].utf8_chunks().next().filter(|_| is_unicode);
    start.and_then(|chunk| chunk.valid().chars().next()).map_or(1, char::len_utf8)
}

/// `*`, `+`, `?`, `{2}`, `{2,}`, `{,5}` or `{2,5}`, and its length. Any other brace is an ordinary
/// character.
fn repeat(text: &[u8], has_operand: bool) -> Result<Option<(String, usize)>> {
    let rest = match text {
        [sign @ (b'*' | b'+' | b'?'), ..] => return Ok(Some((char::from(*sign).into(), 1))),
        [b'{', rest @ ..] => rest,
        _ => return Ok(None),
    };
    let len = rest.iter().take_while(|byte| byte.is_ascii_digit() || **byte == b',').count();
    if rest.get(len) != Some(&b'}') {
        return Ok(None);
    }
    let inside = String::from_utf8_lossy(&rest[..len]);
    let (least, most) = inside.split_once(',').unwrap_or((&inside, &inside));
    let bound = |digits: &str| (!digits.is_empty()).then(|| digits.parse().unwrap_or(u32::MAX));
    let (is_misspelt, least, most) =
        (len == 0 || most.contains(','), bound(least).unwrap_or(0), bound(most));
    if is_misspelt || most.is_some_and(|most| most < least) {
        return if has_operand { Err("invalid count in braces") } else { Ok(None) };
    }
    if most.unwrap_or(least) > MOST_REPEATS {
        return Err("a count in braces is over 32767");
    }
    let most = most.map(|most| most.to_string()).unwrap_or_default();
    Ok(Some((format!("{{{least},{most}}}"), len + 2)))
}

/// A bracket expression, and its length. Inside one, a backslash is an ordinary character.
fn bracket(text: &[u8], is_unicode: bool) -> Result<(String, usize)> {
    let first = if text.get(1) == Some(&b'^') { 2 } else { 1 };
    let (mut out, mut at) = (String::from(&"[^"[..first]), first);
    let starts_range = |at: usize| matches!(text[at..], [b'-', next, ..] if next != b']');
    let mut is_plain = true;
    while at == first || text.get(at) != Some(&b']') {
        let start = element(&text[at..], is_unicode)?;
        out.push_str(&start.text);
        at += start.len;
        is_plain &= start.len == 1;
        if starts_range(at) {
            let end = element(&text[at + 1..], is_unicode)?;
            out.extend(["-", &end.text]);
            at += 1 + end.len;
            is_plain = false;
            if start.is_class || end.is_class || starts_range(at) {
                return Err("invalid range end");
            }
        }
    }
    match &text[first..at] {
        [b':', name @ .., b':'] if is_plain && name.iter().any(|&byte| byte != b':') => {
            Err("a character class is spelt [[:space:]], not [:space:]")
        }
        _ => Ok((out + "]", at + 1)),
    }
}

/// A character or a class inside brackets.
struct Element {
    text: String,
    len: usize,
    is_class: bool,
}

fn element(text: &[u8], is_unicode: bool) -> Result<Element> {
    const UNCLOSED: &str = "unclosed character class";
    let character = |bytes: &[u8]| match bytes {
        [byte] => format!(r"\x{byte:02X}"),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    match text {
        [] => Err(UNCLOSED),
        [b'[', kind @ (b':' | b'=' | b'.'), rest @ ..] => {
            let end = rest.windows(2).position(|pair| pair == [*kind, b']']).ok_or(UNCLOSED)?;
            let name = &rest[..end];
            let text = match kind {
                b':' => class(name, is_unicode)?,
                _ if end == character_len(name, is_unicode) => character(name),
                _ => return Err("invalid collation character"),
            };
            Ok(Element { text, len: end + 4, is_class: *kind != b'.' })
        }
        _ => {
            let len = character_len(text, is_unicode);
            Ok(Element { text: character(&text[..len]), len, is_class: false })
        }
    }
}

/// A named class, as it stands inside brackets. The crate's own POSIX classes hold only ASCII.
fn class(name: &[u8], is_unicode: bool) -> Result<String> {
    let name = String::from_utf8_lossy(name);
    let wide = match &*name {
        "alnum" => ALNUM.into(),
        "alpha" => format!("[{ALNUM}--0-9]"),
        "blank" => BLANK.into(),
        "cntrl" => CONTROL.into(),
        "digit" | "xdigit" => format!("[:{name}:]"),
        "graph" => format!(r"[^{CONTROL}\p{{Unassigned}}{BLANK}]"),
        "lower" => r"\p{Lowercase}\x{1C5}\x{1C8}\x{1CB}\x{1F2}".into(),
        "print" => format!(r"[^{CONTROL}\p{{Unassigned}}]"),
        "punct" => format!(r"[^{CONTROL}\p{{Unassigned}}{BLANK}{ALNUM}]"),
        "space" => format!("{BLANK}{BREAKS}"),
        "upper" => r"\p{Uppercase}\p{Lt}".into(),
        _ => return Err("invalid character class name"),
    };
    Ok(if is_unicode { wide } else { format!("[:{name}:]") })
}
