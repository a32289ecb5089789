//! A `<direction>`: what is printed, and what the notation program says that it means.

use roxmltree::Node;

use super::xml::Element;

pub(super) struct Marking<'a> {
    /// Its symbols and texts.
    pub marks: Vec<Node<'a, 'a>>,
    /// All its words, in lower case.
    pub text: String,
    pub sound: Option<Node<'a, 'a>>,
}

impl<'a> Marking<'a> {
    /// `element` may also be a `<sound>` that stands alone.
    pub fn of(element: Node<'a, 'a>) -> Self {
        let marks: Vec<_> = element.all("direction-type").flat_map(|kind| kind.children()).collect();
        let words = marks.iter().filter(|mark| mark.name() == "words").map(|mark| mark.words().to_lowercase());
        let sound = if element.name() == "sound" { Some(element) } else { element.child("sound") };
        Self { text: words.collect::<Vec<_>>().join(" "), marks, sound }
    }

    pub fn mark(&self, name: &str) -> Option<Node<'a, 'a>> {
        self.marks.iter().copied().find(|mark| mark.name() == name)
    }

    pub fn sounds(&self, attribute: &str) -> Option<&'a str> {
        self.sound?.attribute(attribute)
    }

    /// Its words without their punctuation.
    pub fn words(&self) -> Vec<&str> {
        self.text.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()).collect()
    }
}
