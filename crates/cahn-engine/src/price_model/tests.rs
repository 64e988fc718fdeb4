use cahn_time::Time;
use serde_json::{Value, json};

use super::*;

/// A model file of version 1, with made-up figures: three levels, two trends, and spikes three
/// times as likely from 18:00 to 19:00 in Berlin.
pub(crate) const V1: &str = include_str!("fixtures/v1.json");

pub(crate) fn fixture() -> PriceModel {
    PriceModel::from_json(V1.as_bytes()).unwrap()
}

/// The fixture with the value at a JSON pointer replaced.
pub(crate) fn edited(pointer: &str, value: Value) -> Result<PriceModel, ModelError> {
    let mut file: Value = serde_json::from_str(V1).unwrap();
    *file.pointer_mut(pointer).unwrap() = value;
    PriceModel::from_json(file.to_string().as_bytes())
}

#[test]
fn version_1_is_written_as_it_was_read() {
    assert_eq!(fixture().to_json(), V1);
}

#[test]
fn a_file_saved_by_an_editor_reads_the_same() {
    let windows = format!("\u{feff}{}", V1.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [windows.as_bytes(), &utf16] {
        assert_eq!(PriceModel::from_json(bytes).unwrap().to_json(), V1);
    }
}

#[test]
fn the_hours_weights_follow_the_zones_clocks() {
    let model = fixture();
    let chance_of_spike = |time: &str| {
        let step = model.grid().step_at(time.parse::<Time>().unwrap());
        let chances = model.moves_into(step).advance(&[0., 0., 1., 0., 0., 0.]);
        chances[4] + chances[5]
    };
    let tripled = 0.15 / (0.95 + 0.15);
    assert!((chance_of_spike("2025-01-06T17:00:00Z") - tripled).abs() < 1e-12);
    assert!((chance_of_spike("2025-07-07T16:00:00Z") - tripled).abs() < 1e-12);
    assert!((chance_of_spike("2025-07-07T17:00:00Z") - 0.05).abs() < 1e-12);
}

#[test]
fn expected_errors_agree_with_the_chances_carried_forward() {
    let model = fixture();
    for (known, steps) in [(10, 10..11), (10, 13..19), (15, 15..18), (20, 17..19)] {
        let expected = model.expected_errors(known, steps.clone());
        for (state, found) in expected.into_iter().enumerate() {
            let mut certain = vec![0.0; model.states()];
            certain[state] = 1.0;
            let mut total = 0.0;
            for step in steps.clone() {
                let chances = model.chances_after(certain.clone(), known, step);
                let errors = chances.iter().zip(model.errors());
                total += errors.map(|(chance, error)| chance * error).sum::<f64>();
            }
            assert!((found - total / steps.clone().count() as f64).abs() < 1e-12);
        }
    }
}

#[test]
fn a_faulty_file_is_refused_by_its_place_and_value() {
    let faults = [
        ("/version", json!(2), "version: 2 is unknown"),
        ("/step", json!("7m"), "step: 7m does not divide"),
        ("/step", json!("0s"), "does not divide"),
        ("/timezone", json!("Berlin!"), "timezone: "),
        ("/baseline", json!("forcast"), "did you mean `forecast`"),
        ("/smoothing_steps", json!(u64::MAX), "smoothing_steps: 1844"),
        ("/trend_half_life_steps", json!(0), "0 is outside 1 to 6"),
        ("/scale_offset", json!(0), "scale_offset: 0.0 is outside"),
        ("/level_edges/1", json!(-0.2), "-0.2 follows -0.2"),
        ("/trend_edges", json!([]), "states: there are 6 entries"),
        ("/states/1/trend", json!(0), "states[1]: this row must be"),
        ("/states/2/error", json!(1e300), "states[2].error: 1e300"),
        ("/states/2/error", json!("1"), "states[2].error: invalid"),
        ("/states/0/next_level/0", json!(0.5), "sum to 0.9000"),
        ("/states/0/next_level", json!([2, -1, 0]), "2.0 is outside"),
        ("/trend_moves/3/next_trend", json!([1]), "where 2 belong"),
        ("/hour_weights", json!([[1, 1, 1]]), "where 24 belong"),
        ("/hour_weights/5/0", json!(0), "hour_weights[5]: 0.0"),
        ("/training", json!({"stat": 1}), "unknown field `stat`"),
        ("", json!({}), "not a price model"),
    ];
    for (pointer, value, wanted) in faults {
        let message = edited(pointer, value).unwrap_err().to_string();
        assert!(message.contains(wanted), "{pointer}: {message}");
    }
    for length in (0..V1.len() - 2).step_by(37) {
        assert!(PriceModel::from_json(&V1.as_bytes()[..length]).is_err());
    }
    assert!(PriceModel::from_json(format!("{V1}{V1}").as_bytes()).is_err());
}
