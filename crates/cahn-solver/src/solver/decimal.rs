//! Quantities as people would write them.

/// The short decimal within `slack` of `number`, if there is one: 25 for 24.999999999997.
///
/// A decimal is short if its last digit is at least a hundred times the slack.
pub(super) fn without_dust(number: f64, slack: f64) -> f64 {
    // 10²² is the largest power of ten that a float holds exactly.
    let digits = (-slack.log10() - 2.0).clamp(0.0, 22.0);
    let shift = 10_f64.powi(digits as i32);
    let short = (number * shift).round() / shift;
    if (short - number).abs() <= slack {
        // Adding zero turns a negative zero positive.
        short + 0.0
    } else {
        number
    }
}
