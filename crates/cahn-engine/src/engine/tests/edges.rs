//! Plans on the very edge of what is within reach, decided one period at a time.

use super::*;
use crate::engine::Status;

/// Settings for a contract that must close its last hour at `final_stock`.
fn ending(hours: u32, final_stock: f64) -> String {
    let end = cahn_time::stamp(hour(hours.into()));
    format!("contract_end = '{end}'\nfinal_stock = {final_stock}\n")
}

/// Rolls through the prices, with every decision proven optimal.
#[track_caller]
fn roll_optimally(settings: &str, prices: &[f64]) -> Vec<Decision> {
    let decisions = Desk::new(settings).prices(prices).roll();
    assert_eq!(decisions.len(), prices.len());
    for decision in &decisions {
        assert_eq!(decision.status, Status::Optimal, "{decision:?}");
    }
    decisions
}

fn earned_to_the_cent(settings: &str, prices: &[f64]) -> String {
    format!("{:.2}", earned(&roll_optimally(settings, prices)))
}

#[test]
fn a_final_stock_is_met_through_an_interpolated_withdrawal() {
    let settings = "capacity = 100\ninitial_stock = 80\nvendors.spot.sell.max_rate = 50\n\
        ratchets.interpolate = true\n\
        ratchets.table = [{ stock = 0, withdrawal = 10 }, { stock = 100, withdrawal = 40 }]\n";
    let settings = format!("{settings}{}", ending(2, 40.0));
    assert_eq!(earned_to_the_cent(&settings, &[10.0, 20.0]), "714.29");
}

#[test]
fn a_final_stock_is_met_through_an_interpolated_injection() {
    let settings = "capacity = 40\ninitial_stock = 20\n\
        vendors.spot.buy.max_rate = 6\nvendors.spot.sell.max_rate = 7\n\
        ratchets.interpolate = true\n\
        ratchets.table = [{ stock = 0, injection = 0 }, { stock = 20, injection = 2 }]\n";
    let settings = format!("{settings}{}", ending(2, 20.0));
    assert_eq!(earned_to_the_cent(&settings, &[30.0, 10.0]), "36.36");
}

#[test]
fn a_leaking_store_is_emptied_through_steps() {
    let settings = "capacity = 100\ninitial_stock = 60\nself_discharge = 0.01\n\
        vendors.spot.buy.max_rate = 40\nvendors.spot.sell.max_rate = 100\n\
        ratchets.table = [{ stock = 0, withdrawal = 10 }, { stock = 60, withdrawal = 30 }]\n";
    let settings = format!("{settings}{}", ending(4, 0.0));
    assert_eq!(
        earned_to_the_cent(&settings, &[10.0, 50.0, 30.0, 40.0]),
        "1487.90"
    );
}

#[test]
fn a_leaking_store_is_filled_at_the_last_moment() {
    let settings = "capacity = 200\ninitial_stock = 20\nself_discharge = 0.05\n\
        vendors.spot.buy.max_rate = 20\nratchets.table = [{ stock = 0, injection = 20 }]\n";
    let decisions = roll_optimally(&format!("{settings}{}", ending(2, 50.0)), &[20.0, 10.0]);
    assert_near(&stocks(&decisions), &[30.0 / 0.95, 50.0]);
}

#[test]
fn a_plan_that_just_reaches_a_step_is_kept_from_solve_to_solve() {
    let settings = "capacity = 40\ninitial_stock = 20\nself_discharge = 0.01\n\
        ratchets.table = [{ stock = 0, injection = 14, withdrawal = 12 }, \
        { stock = 19, injection = 20 }, { stock = 30, withdrawal = 5 }]\n\
        rules = [{ kind = 'tiers', trade = 'buy.spot', \
        tiers = [{ up_to_rate = 12 }, { fee = -3, fixed_cost = 9 }] }]\n";
    let prices = [37.0, 48.0, 39.0, 37.0, 35.0, 38.0, 44.0, 40.0, 57.0];
    assert_eq!(
        earned_to_the_cent(&format!("{settings}{}", rates(20.0)), &prices),
        "1207.12"
    );
}

#[test]
fn a_stock_that_misses_a_step_by_its_last_digit_has_that_step() {
    let settings = format!(
        "capacity = 100\ninitial_stock = {}\n{}\
        ratchets.table = [{{ stock = 0, withdrawal = 10 }}, {{ stock = 60, withdrawal = 30 }}]",
        60.0_f64.next_down(),
        rates(50.0),
    );
    assert_near(&net_sales(&roll_optimally(&settings, &[10.0])), &[30.0]);
}

#[test]
fn a_capped_plan_stays_clear_of_a_step_whose_rate_it_does_not_want() {
    let settings = "period = '1d'\nhorizon = '5d'\nrates_per = 'day'\ncapacity = 40\n\
        initial_stock = 28\nself_discharge = 0.001\ndaily_limit.bought = 24\n\
        vendors.spot.buy.max_rate = 16\nvendors.spot.sell.max_rate = 20\n\
        ratchets.table = [{ stock = 0, injection = 4, withdrawal = 0 }, \
        { stock = 4, injection = 12, withdrawal = 12 }, \
        { stock = 36, injection = 16, withdrawal = 20 }, \
        { stock = 40, injection = 8, withdrawal = 12 }]\n";
    let settings = format!("{settings}{}", ending(5 * 24, 20.0));
    assert_eq!(
        earned_to_the_cent(&settings, &[43.0, 43.0, 78.0, 23.0, 74.0]),
        "1646.79"
    );
}

#[test]
fn a_target_on_a_step_is_not_met_from_just_below_it() {
    // From 3 the store can only fall by 2. From any less it could be emptied in time.
    let settings = "capacity = 10\ninitial_stock = 3\n\
        ratchets.table = [{ stock = 0, withdrawal = 4 }, { stock = 3, withdrawal = 2 }]\n\
        calendar = [{ by = '2025-01-07', min_stock = 3 }]\nhorizon = '25h'\n";
    let settings = format!("{settings}{}{}", rates(4.0), ending(25, 0.0));
    let first = Desk::new(&settings).prices(&[10.0; 25]).roll().remove(0);
    assert_eq!(first.status, Status::Degraded);
    let warning = &first.warnings[0];
    assert_eq!(warning.code, WarningCode::TargetShort);
    assert!(
        warning.message.ends_with("by less than 0.0001"),
        "{warning:?}"
    );
}

#[test]
fn a_demand_that_takes_all_that_a_ratchet_lets_in_is_met_past_the_horizon() {
    for interpolate in [false, true] {
        let settings = format!(
            "capacity = 100\ndemand_rate = 10\n{}ratchets.interpolate = {interpolate}\n\
            ratchets.table = [{{ stock = 0, injection = 10 }}, {{ stock = 20, injection = 40 }}]\n\
            calendar = [{{ by = '2025-03-14', max_stock = 60 }}]\n",
            rates(40.0),
        );
        let decisions = roll_optimally(&settings, &[30.0, 10.0, 20.0]);
        assert_near(&stocks(&decisions), &[0.0; 3]);
    }
}

#[test]
fn a_lease_with_interpolated_ratchets_and_fuel_is_handed_back_empty() {
    let settings = "horizon = '60h'\ncapacity = 1000000\nholding_cost = 0.001\n\
        vendors.spot.buy = { max_rate = 80000, fee = 0.02, fuel = 0.012 }\n\
        vendors.spot.sell = { max_rate = 120000, fee = 0.02, fuel = 0.002 }\n\
        ratchets.interpolate = true\n\
        ratchets.table = [{ stock = 0, injection = 67000, withdrawal = 60000 }, \
        { stock = 250000, withdrawal = 110000 }, { stock = 438000, injection = 55000 }, \
        { stock = 800000, injection = 40000 }]\n";
    let settings = format!("{settings}{}", ending(60, 0.0));
    for seed in 0..5 {
        // Generated prices that rise to the end, so that the store is emptied as late as it can be.
        let mut random = fastrand::Rng::with_seed(seed);
        let prices: Vec<f64> = (0..60)
            .map(|hour| 2.0 + f64::from(hour) / 20.0 + 0.3 * random.f64())
            .collect();
        let decisions = roll_optimally(&settings, &prices);
        assert_eq!(decisions[59].closing_stock, 0.0, "seed {seed}");
        assert!(
            stocks(&decisions).iter().any(|&stock| stock > 900_000.0),
            "seed {seed}"
        );
    }
}

#[test]
fn only_a_spent_budget_is_blamed_on_the_budget() {
    use cahn_solver::solver::SolveError;

    use crate::engine::planner::failure_code;

    let spent = SolveError::OverBudget(String::new());
    assert_eq!(failure_code(&spent), WarningCode::OverBudget);
    assert_eq!(
        failure_code(&SolveError::Numerical),
        WarningCode::SolveFailed
    );
}
