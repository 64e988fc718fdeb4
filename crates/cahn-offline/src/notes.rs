//! What a command says beside its result. It goes to standard error, unless a caller collects it.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, Write};

thread_local! {
    /// `Some` while this thread is inside [`collect_notes`].
    static COLLECTED: RefCell<Option<Vec<Note>>> = const { RefCell::new(None) };
}

/// One line for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What it says.
    pub text: String,
    /// Whether the result may mislead someone who has not read it.
    pub is_warning: bool,
}

/// Says how an input was read, or what was assumed.
pub fn note(message: impl Display) {
    say(message.to_string(), false);
}

/// Says that some input was left out, or that a result is less than it seems.
pub fn warn(message: impl Display) {
    say(message.to_string(), true);
}

/// Runs `work`, and returns the notes that it makes on this thread instead of printing them.
pub fn collect_notes<T>(work: impl FnOnce() -> T) -> (T, Vec<Note>) {
    let outer = COLLECTED.replace(Some(Vec::new()));
    let result = work();
    (result, COLLECTED.replace(outer).unwrap_or_default())
}

fn say(text: String, is_warning: bool) {
    COLLECTED.with_borrow_mut(|collected| match collected {
        Some(notes) => notes.push(Note { text, is_warning }),
        None => print_line(text),
    });
}

/// Unlike `eprintln!`, it does not panic when standard error is closed.
fn print_line(mut line: String) {
    // Standard error has no buffer, and a reader should never see half a line.
    line.push('\n');
    let _ = io::stderr().lock().write_all(line.as_bytes());
}
