//! OSC 1.0's address patterns: `?`, `*`, `[a-z]`, `[!a]` and `{this,that}`, none of which crosses a `/`.
//!
//! rosc has a matcher, but its `[r-t]` takes any number of letters, and so misses `[r-t]trike`.

pub(super) fn is_pattern(address: &str) -> bool {
    address.contains(['?', '*', '[', '{'])
}

/// `address` is plain ASCII. An unclosed bracket matches nothing.
pub(super) fn matches(mut pattern: &str, address: &str) -> bool {
    // Every place in the address that the pattern so far can have reached, so nothing is ever tried twice.
    let mut places = vec![0];
    while let Some(first) = pattern.chars().next().filter(|_| !places.is_empty()) {
        let length = match first {
            '[' => pattern.find(']').map(|end| end + 1),
            '{' => pattern.find('}').map(|end| end + 1),
            _ => Some(first.len_utf8()),
        };
        let Some((piece, rest)) = length.map(|length| pattern.split_at(length)) else { return false };
        let onward = |&at: &usize| lengths(piece, &address[at..]).into_iter().map(move |length| at + length);
        (places, pattern) = (places.iter().flat_map(onward).collect(), rest);
        places.sort_unstable();
        places.dedup();
    }
    places.contains(&address.len())
}

/// The lengths of the beginnings of `text` that one piece of a pattern matches.
fn lengths(piece: &str, text: &str) -> Vec<usize> {
    let part = text.split('/').next().unwrap_or_default();
    let one = |fits: &dyn Fn(u8) -> bool| part.bytes().take(1).filter(|&letter| fits(letter)).map(|_| 1).collect();
    match piece.as_bytes() {
        b"*" => (0..=part.len()).collect(),
        b"?" => one(&|_| true),
        [b'[', b'!', set @ .., b']'] => one(&|letter| !is_in(letter, set)),
        [b'[', set @ .., b']'] => one(&|letter| is_in(letter, set)),
        [b'{', .., b'}'] => {
            piece[1..piece.len() - 1].split(',').filter(|it| part.starts_with(it)).map(str::len).collect()
        }
        _ => text.starts_with(piece).then_some(piece.len()).into_iter().collect(),
    }
}

fn is_in(letter: u8, mut set: &[u8]) -> bool {
    loop {
        let (low, high, rest) = match set {
            [low, b'-', high, rest @ ..] => (low, high, rest),
            [only, rest @ ..] => (only, only, rest),
            [] => return false,
        };
        if (*low.min(high)..=*low.max(high)).contains(&letter) {
            return true;
        }
        set = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_as_the_specification_says() {
        let matching = ["/*/strike", "/tierce/*e", "/tierce/s*r*e*", "/t?erce/{release,strike}", "/tierce/[r-t]trike"];
        for pattern in matching.into_iter().chain(["/tierce/[!a-r]trike", "/tierce/{s,str}ike", "/tierce/[s-]trike"]) {
            assert!(matches(pattern, "/tierce/strike"), "{pattern}");
        }
        for pattern in ["/*", "/tierce?strike", "/tierce/[!s]trike", "/tierce/{strike", "/tierce/strike?", "/*/é*"] {
            assert!(!matches(pattern, "/tierce/strike"), "{pattern}");
        }
    }
}
