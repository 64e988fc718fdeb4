use cahn_time::PricePoint;

use super::*;
use crate::price_model::Baseline;

const START: Time = Time::from_timestamp_nanos(1_736_121_600_000_000_000);

/// Generated hourly prices about a forecast of 40, whose errors keep `persistence` of themselves.
fn generated(hours: i64, persistence: f64) -> Series {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut series = Series::default();
    let mut error = 0.0;
    for hour in 0..hours {
        error = persistence * error + 40.0 * (rng.f64() - 0.5);
        let start = START + TimeDelta::hours(hour);
        let at = |price| PricePoint {
            start,
            end: start + TimeDelta::hours(1),
            price,
        };
        series.prices.push(at(40.0 + error));
        series.forecasts.push((None, at(40.0)));
    }
    series
}

fn options() -> FitOptions {
    FitOptions::new(Zone::UTC)
}

#[test]
fn a_fit_finds_how_long_errors_linger_and_earns_by_it() {
    let fitted = fit(&generated(1_600, 0.8), &options()).unwrap();
    let model = &fitted.model;
    // The slope of the next error on this one, over the states as often as they occur.
    let uniform = vec![1.0 / model.states() as f64; model.states()];
    let chances = model.chances_after(uniform, 0, 48);
    let next = model.expected_errors(48, 49..50);
    let mut covariance = 0.0;
    let mut variance = 0.0;
    for (state, error) in model.errors().iter().enumerate() {
        covariance += chances[state] * error * next[state];
        variance += chances[state] * error * error;
    }
    let persistence = covariance / variance;
    assert!((0.65..0.85).contains(&persistence), "{persistence}");

    let best = fitted.trials[fitted.chosen].profit;
    assert!(fitted.trials.iter().all(|trial| trial.profit <= best));
    assert!(best > fitted.profit_without_model);
    let text = model.to_json();
    assert_eq!(
        PriceModel::from_json(text.as_bytes()).unwrap().to_json(),
        text
    );
}

#[test]
fn nothing_outside_the_range_has_a_say() {
    let mut options = options();
    options.from = Some(START + TimeDelta::hours(50));
    options.until = Some(START + TimeDelta::hours(1_150));
    for has_forecast in [true, false] {
        let mut series = generated(1_200, 0.5);
        series.forecasts.retain(|_| has_forecast);
        let model = fit(&series, &options).unwrap().model;
        assert_eq!(model.baseline() == Baseline::Forecast, has_forecast);
        for index in (0..50).chain(1_150..1_200) {
            series.prices[index].price = 9_999.0;
        }
        assert_eq!(
            fit(&series, &options).unwrap().model.to_json(),
            model.to_json()
        );
    }
}

#[test]
fn a_history_with_nothing_to_learn_is_refused() {
    let refusal = |series: &Series| fit(series, &options()).unwrap_err();
    assert_eq!(refusal(&Series::default()), FitError::NoPrices);
    let message = refusal(&generated(999, 0.5)).to_string();
    assert!(message.starts_with("only 999 steps of 1h"), "{message}");

    let mut series = generated(1_200, 0.5);
    let mut short_forecast = series.clone();
    short_forecast.forecasts.truncate(300);
    let message = refusal(&short_forecast).to_string();
    assert!(message.starts_with("only 300 steps"), "{message}");

    series.forecasts = series.prices.iter().map(|&point| (None, point)).collect();
    assert_eq!(refusal(&series), FitError::NoErrors);
    for (issued_at, point) in &mut series.forecasts {
        *issued_at = Some(point.end);
    }
    assert!(matches!(
        refusal(&series),
        FitError::TooLittleData { steps: 0, .. }
    ));

    let mut daily = options();
    daily.step = Some(TimeDelta::days(1));
    assert!(matches!(fit(&series, &daily), Err(FitError::BadStep(_))));
}
