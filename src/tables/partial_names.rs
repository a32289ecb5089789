//! What founders and tuners call the partials, in English, Dutch, German and French.

use crate::bell::Partial;

/// In the order of [`Partial::ALL`], in lower case, without accents, spaces or hyphens.
const NAMES: [&str; 12] = [
    "hum humnote humtone suboctave undertone grondtoon ondertoon onderoctaaf unterton unteroktave unteroktav suboktave \
     summton bourdon sousoctave octaveinferieure octavegrave",
    "prime fundamental fund second secondpartial priem prim primton grundton fondamental fondamentale principal",
    "tierce third minorthird majorthird terts kleineterts groteterts terz mollterz durterz kleineterz grosseterz \
     tiercemineure tiercemajeure",
    "quint fifth perfectfifth kwint reinekwint quinte quintejuste",
    "nominal nom octave octaaf nominaal bovenoctaaf oktave oktav oberoktave oberoktav nominale octavesuperieure",
    "deciem tenth majortenth upperthird uppermajorthird grotedeciem dezime dezim durdezime grossedezime decime dixieme \
     tiercesuperieure",
    "undeciem eleventh undezime undezim undecime onzieme",
    "duodeciem superquint twelfth upperfifth upperquint duodezime duodezim duodecime oberquinte douzieme superquinte \
     quintesuperieure",
    "doubleoctave octavenominal octnom octnominal octavenom upperoctave superoctave dubbeloctaaf dubbeleoctaaf \
     doppeloktave doppeloktav",
    "upperundeciem upperfourth doubleundeciem dubbelundeciem doppelundezime doubleonzieme",
    "uppersixth doubletredeciem dubbeltredeciem doppeltredezime doubletreizieme",
    "tripleoctave tripeloctaaf drievoudigoctaaf tripeloktave tripeloktav",
];

/// The partial of that name. A remark may follow it, as in `hum (2,0)` or `Prime / fundamental`, and so may the letter
/// or number of a doublet's mode.
pub(super) fn partial(text: &str) -> Option<Partial> {
    let text = spelt_out(&text.chars().take(80).collect::<String>().to_lowercase());
    text.split(['(', ')', '[', ']', '/', ',']).find_map(|name| {
        let words = name.split(|c: char| !c.is_alphabetic()).filter(|word| word.chars().count() > 1);
        let letters = plain(&words.collect::<String>());
        let place = NAMES.iter().position(|names| names.split_whitespace().any(|name| name == letters))?;
        Some(Partial::ALL[place])
    })
}

/// Undoes the short forms of English tuners' tables, whose lone letter would be taken for a doublet's or a unit.
pub(super) fn spelt_out(lower_case: &str) -> String {
    let short_forms = [("s", "quint", "superquint"), ("o", "nom", "octnom")];
    let spell = |(letter, rest, whole): (&str, &str, &str)| {
        let after_letter = lower_case.trim_start().strip_prefix(letter)?.trim_start_matches(['\'', '’', '-', '.', ' ']);
        Some(format!("{whole}{}", after_letter.strip_prefix(rest)?))
    };
    short_forms.into_iter().find_map(spell).unwrap_or_else(|| lower_case.to_owned())
}

fn plain(text: &str) -> String {
    text.to_lowercase().replace(['é', 'è', 'ê', 'ë'], "e").replace('ß', "ss").replace('\u{301}', "")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_partial_is_known_by_its_own_name() {
        assert_eq!(Partial::NAMES.map(partial), Partial::ALL.map(Some));
    }
}
