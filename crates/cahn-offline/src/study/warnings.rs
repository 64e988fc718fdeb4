//! The doubts about many variants, in a few lines.

use super::Variant;
use crate::config::describe;

/// Doubts that differ only in their figures.
struct Kind<'a> {
    /// Their letters, without the figures.
    words: String,
    /// The first variant that has one.
    variant: &'a Variant,
    /// Its wording there.
    doubt: &'a str,
    /// How many variants have one.
    count: usize,
    is_always_the_same: bool,
}

/// Each kind of doubt about one asset's variants, said once.
pub(crate) fn warnings(variants: &[Variant]) -> Vec<String> {
    let mut kinds: Vec<Kind<'_>> = Vec::new();
    for variant in variants {
        for doubt in &variant.doubts {
            let words: String = doubt.chars().filter(|it| it.is_alphabetic()).collect();
            match kinds.iter_mut().find(|kind| kind.words == words) {
                Some(kind) => {
                    kind.count += 1;
                    kind.is_always_the_same &= kind.doubt == doubt;
                }
                None => kinds.push(Kind {
                    words,
                    variant,
                    doubt,
                    count: 1,
                    is_always_the_same: true,
                }),
            }
        }
    }
    kinds.iter().map(|it| it.say(variants.len())).collect()
}

impl Kind<'_> {
    fn say(&self, variants: usize) -> String {
        let Self { variant, doubt, .. } = *self;
        let settings = describe(&variant.changes);
        match self.count {
            count if count >= variants && self.is_always_the_same => doubt.into(),
            1 => format!("with {settings}, {doubt}"),
            count => format!("in {count} variants, such as the one with {settings}, {doubt}"),
        }
    }
}
