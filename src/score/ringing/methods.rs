//! The methods that are known by name.

use super::notation::{self, Change};

/// The notation of a bob and of a single. Each takes the place of as many changes at the end of a lead.
pub(super) type Calls = [&'static str; 2];

const USUAL: Calls = ["14", "1234"];
/// On five bells the usual single would leave them all where they are.
const ON_FIVE: Calls = ["145", "123"];
const GRANDSIRE: Calls = ["3.1", "3.123"];

pub(super) struct NamedMethod {
    pub name: &'static str,
    pub stage: u8,
    pub notation: &'static str,
    /// Absent where the calls fall within the lead.
    pub calls: Option<Calls>,
}

const fn method(name: &'static str, stage: u8, notation: &'static str, calls: Option<Calls>) -> NamedMethod {
    NamedMethod { name, stage, notation, calls }
}

pub(super) static METHODS: [NamedMethod; 10] = [
    method("Plain Bob Doubles", 5, "5.1.5.1.5,125", Some(ON_FIVE)),
    method("Grandsire Doubles", 5, "3,1.5.1.5.1", Some(GRANDSIRE)),
    method("Stedman Doubles", 5, "3.1.5.3.1.3,1", None),
    method("Plain Bob Minor", 6, "-16-16-16,12", Some(USUAL)),
    method("Kent Treble Bob Minor", 6, "34-34.16-12-16-12-16,16", Some(USUAL)),
    method("Cambridge Surprise Minor", 6, "-36-14-12-36-14-56,12", Some(USUAL)),
    method("Grandsire Triples", 7, "3,1.7.1.7.1.7.1", Some(GRANDSIRE)),
    method("Stedman Triples", 7, "3.1.7.3.1.3,1", None),
    method("Plain Bob Major", 8, "-18-18-18-18,12", Some(USUAL)),
    method("Yorkshire Surprise Major", 8, "-38-14-58-16-12-38-14-78,12", Some(USUAL)),
];

/// By its name in any letter case, in full or as it is called in the tower: "Bob Doubles", "Cambridge Minor".
pub(super) fn named(name: &str) -> Option<&'static NamedMethod> {
    let words = |name: &str| {
        name.to_lowercase()
            .split(|letter: char| !letter.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let is_called = |method: &&NamedMethod| {
        let short = method.name.replace("Plain ", "").replace("Treble Bob ", "").replace("Surprise ", "");
        [method.name, &short].into_iter().any(|its_own| words(its_own) == words(name))
    };
    METHODS.iter().find(is_called)
}

/// The known method that has this lead, however it was written.
pub(super) fn with_lead(lead: &[Change], stage: u8) -> Option<&'static NamedMethod> {
    let has_it = |method: &&NamedMethod| notation::parse(method.notation, stage).is_ok_and(|its_own| its_own == lead);
    METHODS.iter().filter(|method| method.stage == stage).find(has_it)
}

/// The calls of a method that is not known. Grandsire on any stage starts with thirds and has its own.
pub(super) fn usual_calls(lead: &[Change], stage: u8) -> Option<Calls> {
    let hunting = |place: u8| format!(".{}.1", notation::symbol(place - 1)).repeat(usize::from(stage) - 1);
    let is_grandsire =
        stage % 2 == 1 && notation::parse(&format!("3.1{}", hunting(stage)), stage).is_ok_and(|it| it == lead);
    match stage {
        ..=3 => None,
        _ if is_grandsire => Some(GRANDSIRE),
        5 => Some(ON_FIVE),
        _ => Some(USUAL),
    }
}
