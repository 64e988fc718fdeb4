//! Assets with a daily limit, whose plans are not always proven. Each decision follows a restart.

use fastrand::Rng;

use super::*;
use crate::engine::{SolvedModel, Status};

const REAL_BATTERY: &str = "
horizon = '48h'
capacity = 113
buy_efficiency = 0.94
sell_efficiency = 0.94
self_discharge = 0.0001
degradation_cost = 2
daily_limit = { cycles = 1.3 }
ratchets.interpolate = true
ratchets.table = [{ stock = 70, injection = 47 }, { stock = 113, injection = 15 }]
vendors.spot.buy.max_rate = 50
vendors.spot.sell.max_rate = 50
";
const FINE_LOTS: &str = "vendors.spot.buy.lot_rate = 0.1\nvendors.spot.sell.lot_rate = 0.1\n";

const TWO_VENDORS_AND_A_RULE: &str = "
capacity = 7.3
buy_efficiency = 0.93
daily_limit = { throughput = 17.7 }
rules = [{ kind = 'min_run', trade = 'sell.spot', periods = 3 }]
vendors.spot.buy = { max_rate = 2.9, min_rate = 1.1 }
vendors.spot.sell = { max_rate = 2.3, min_rate = 0.7, fixed_cost = 4 }
vendors.otc.sell = { max_rate = 1.3, min_rate = 0.9, price = 55 }
";

fn prices(hours: usize, seed: u64) -> Vec<f64> {
    let mut random = Rng::with_seed(seed);
    (0..hours).map(|_| (120.0 * random.f64()).round()).collect()
}

#[test]
fn solving_again_never_gives_up_a_better_plan() {
    let with_lots = format!("{REAL_BATTERY}{FINE_LOTS}");
    let mut followed = 0;
    for settings in [with_lots.as_str(), TWO_VENDORS_AND_A_RULE] {
        for seed in 0..4 {
            let decisions = Desk::new(settings).prices(&prices(24, seed)).roll();
            for [before, after] in decisions.array_windows() {
                let promised = before.horizon_payoff - before.payoff;
                assert!(
                    after.horizon_payoff >= promised - 1e-3,
                    "{} plans {}, after {promised}, with seed {seed} and {settings}",
                    after.id,
                    after.horizon_payoff
                );
                followed += usize::from(after.status == Status::Feasible);
            }
        }
    }
    assert!(
        followed > 0,
        "every plan was proven, so none could have been lost"
    );
}

#[test]
fn no_guess_at_the_multipliers_changes_the_optimum() {
    let mut started_warm = 0;
    for seed in 0..4 {
        let mut desk = Desk::new(REAL_BATTERY).prices(&prices(60, seed));
        while let Some(decision) = desk.poll() {
            let mut inputs = decision.inputs.unwrap();
            started_warm += usize::from(!inputs.multipliers.is_empty());
            let warm = SolvedModel::new(&desk.asset, &inputs).unwrap();
            assert!(warm.is_optimal());
            let wild = vec![f64::NAN, -3.0, 1e300, 500.0, 1e-9];
            for guess in [Vec::new(), vec![400.0, 0.01], wild] {
                inputs.multipliers = guess;
                let other = SolvedModel::new(&desk.asset, &inputs).unwrap();
                let difference = other.solution().payoff - warm.solution().payoff;
                assert!(difference.abs() < 1e-3, "seed {seed}: {difference}");
            }
        }
    }
    assert!(started_warm > 100, "{started_warm}");
}

#[test]
fn a_decision_that_follows_an_earlier_plan_is_reproduced_from_its_inputs() {
    let mut followed = 0;
    for seed in 0..4 {
        let mut desk = Desk::new(&format!("{REAL_BATTERY}{FINE_LOTS}")).prices(&prices(48, seed));
        while let Some(decision) = desk.poll() {
            let inputs = decision.inputs.unwrap();
            let solved = SolvedModel::new(&desk.asset, &inputs).unwrap();
            assert_eq!(
                solved.quantities(0),
                decision.trades.quantities(&desk.asset)
            );
            followed += usize::from(inputs.earlier_plan.is_some());
        }
    }
    assert!(followed > 0, "no decision followed an earlier plan");
}

#[test]
fn in_fine_lots_the_bid_curve_is_close_to_the_exact_one_at_the_present_price() {
    for seed in 0..10 {
        let start = format!("{REAL_BATTERY}initial_stock = 60\n");
        let exact = Desk::new(&start).prices(&prices(48, seed)).decide();
        let in_lots = Desk::new(&(start + FINE_LOTS))
            .prices(&prices(48, seed))
            .decide();
        assert_eq!(exact.status, Status::Optimal);
        let error = in_lots.marginal_value.unwrap() - exact.marginal_value.unwrap();
        assert!(error.abs() < 0.01, "seed {seed}: off by {error}");

        let curve = in_lots.bid_curve.as_ref().unwrap();
        assert!(!curve.is_exact);
        let [below, above] = [-0.01, 0.01].map(|shift| {
            let price = in_lots.price.map(|price| price + shift);
            curve
                .steps
                .iter()
                .rfind(|step| step.from_price <= price)
                .unwrap()
                .net_sale
        });
        let decided = net_sales(std::slice::from_ref(&in_lots))[0];
        assert!(
            below - 0.11 <= decided && decided <= above + 0.11,
            "seed {seed}: {curve:?}"
        );
        for step in &curve.steps {
            assert_near(&[step.net_sale], &[(step.net_sale * 10.0).round() / 10.0]);
        }
    }
}

#[test]
fn a_tight_limit_on_sales_values_leftover_stock_at_the_cheap_hours() {
    let rising: Vec<f64> = (0..24).map(|hour| 10.0 * f64::from(hour)).collect();
    let end_value = |limit: &str| {
        let settings = format!("end_value = 'auto'\ndaily_limit = {{ {limit} }}");
        let mut desk = Desk::new(&settings).prices(&rising);
        let inputs = desk.decide().inputs.unwrap();
        desk.asset.model(&inputs).frame.end_value
    };
    // Three hours are an eighth of the day, and the first hour's price is left out.
    assert_eq!(end_value("sold = 3"), Some(30.0));
    assert_eq!(end_value("sold = 12"), Some(120.0));
    assert_eq!(end_value("bought = 3"), Some(120.0));
}
