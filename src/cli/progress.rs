//! The bar of a command that decides many periods. It shows only on a terminal.

use cahn_engine::backtest::Output;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub(super) struct Progress(ProgressBar);

impl Progress {
    pub(super) fn new(periods: usize) -> Self {
        let template = "{wide_bar} {human_pos}/{human_len} periods, {eta} left";
        let style = ProgressStyle::with_template(template);
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(periods as u64).with_style(style);
        Self(bar.with_finish(ProgressFinish::AndClear))
    }

    /// Counts a decision. The last one clears the bar, to make room for the notes that follow.
    pub(super) fn count(&self, output: Output<'_>) {
        if matches!(output, Output::Decision(_)) {
            self.0.inc(1);
            if Some(self.0.position()) == self.0.length() {
                self.0.finish_and_clear();
            }
        }
    }
}
