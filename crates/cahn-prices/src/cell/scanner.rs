//! A cursor over a cell's text.

#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    rest: &'a str,
}

/// A run of digits.
#[derive(Clone, Copy)]
pub struct Digits {
    pub value: u32,
    pub count: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text }
    }

    /// The text that has not been taken.
    pub fn rest(self) -> &'a str {
        self.rest
    }

    /// Runs a parser, and moves on only if it succeeds.
    pub fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let parsed = parse(&mut ahead)?;
        *self = ahead;
        Some(parsed)
    }

    pub fn is_done(self) -> bool {
        self.rest.is_empty()
    }

    /// Takes the next character, if it is one of these.
    #[inline]
    pub fn one_of(&mut self, characters: &str) -> Option<char> {
        let next = self
            .rest
            .chars()
            .next()
            .filter(|&next| characters.chars().any(|wanted| wanted == next))?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    /// Takes any run of these characters.
    #[inline]
    pub fn skip(&mut self, characters: &str) -> &mut Self {
        while self.one_of(characters).is_some() {}
        self
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let length = self
            .rest
            .find(|next| !wanted(next))
            .unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    pub fn digits(&mut self) -> Option<Digits> {
        let count = self.rest.bytes().take_while(u8::is_ascii_digit).count();
        if !(1..=9).contains(&count) {
            return None;
        }
        let value = self
            .rest
            .bytes()
            .take(count)
            .fold(0, |value, digit| value * 10 + u32::from(digit - b'0'));
        self.rest = &self.rest[count..];
        Some(Digits { value, count })
    }

    /// Takes a number of one or two digits.
    pub fn small_number(&mut self) -> Option<u32> {
        self.attempt(|scanner| {
            scanner
                .digits()
                .filter(|digits| digits.count <= 2)
                .map(|digits| digits.value)
        })
    }

    pub fn word(&mut self) -> &'a str {
        self.take_while(char::is_alphabetic)
    }

    /// Takes the next word, if it is one of these in any case.
    pub fn keyword(&mut self, keywords: &[&'static str]) -> Option<&'static str> {
        self.attempt(|scanner| {
            let word = scanner.word();
            keywords
                .iter()
                .copied()
                .find(|keyword| keyword.eq_ignore_ascii_case(word))
        })
    }
}
