//! The checker accepts a sound plan, and rejects each kind of broken one.

use cahn_solver::problem::{Cap, Constraint, Curve, Plan, Problem, Ratchet, Side};

use crate::support::{BUY, SELL, battery};

/// One period of a plan.
struct Row {
    quantities: Vec<f64>,
    spill: f64,
    stock: f64,
}

fn row(quantities: [f64; 2], spill: f64, stock: f64) -> Row {
    Row {
        quantities: quantities.into(),
        spill,
        stock,
    }
}

/// Checks "buy 2 at 10, then sell 2 at 30", after a change to the problem or the plan.
fn check(change: impl FnOnce(&mut Problem, &mut Vec<Row>)) -> Result<f64, String> {
    let mut problem = battery(3.0, 4.0, [10.0, 30.0]);
    let mut rows = vec![row([2.0, 0.0], 0.0, 2.0), row([0.0, 2.0], 0.0, 0.0)];
    change(&mut problem, &mut rows);
    let mut plan = Plan::default();
    for row in &rows {
        plan.push(&row.quantities, row.spill, row.stock);
    }
    problem
        .check(&plan)
        .map_err(|violation| violation.to_string())
}

#[track_caller]
fn rejects(expected: &str, change: impl FnOnce(&mut Problem, &mut Vec<Row>)) {
    let message = check(change).unwrap_err();
    assert!(message.contains(expected), "{message}");
}

/// Asks for no purchase in period 0, which the plan makes.
fn no_first_purchase(problem: &mut Problem) -> &mut Constraint {
    problem.constraints[0].any_of.truncate(1);
    &mut problem.constraints[0]
}

#[test]
fn a_sound_plan_earns_its_cash_less_its_costs() {
    assert_eq!(check(|_, _| ()), Ok(40.0));
    assert_eq!(
        check(|problem, _| problem.periods[0].offers[BUY].fixed_cost = 3.0),
        Ok(37.0)
    );
    assert_eq!(
        check(|problem, _| problem.periods[0].offers[SELL].fixed_cost = 3.0),
        Ok(40.0)
    );
    assert_eq!(
        check(|problem, _| problem.periods[0].stock.holding_cost = 1.0),
        Ok(38.0)
    );
    assert_eq!(
        check(|problem, _| no_first_purchase(problem).penalty = Some(7.0)),
        Ok(33.0)
    );
    assert_eq!(
        check(|problem, _| problem.periods[0].stock.value =
            Some(Curve::new([(0.0, 0.0), (4.0, 10.0)]))),
        Ok(45.0)
    );
}

#[test]
fn the_wrong_shape_is_rejected() {
    rejects("the plan has 1 periods", |_, rows| rows.truncate(1));
    rejects("period 1: 1 quantities for 2 offers", |_, rows| {
        rows[1].quantities.truncate(1)
    });
    rejects("the problem is invalid", |problem, _| {
        problem.initial_stock = -1.0
    });
}

#[test]
fn a_quantity_not_on_offer_is_rejected() {
    let expected = "of buy.spot is outside its bounds";
    rejects(expected, |problem, _| {
        problem.periods[0].offers[BUY].max = 1.999_999
    });
    rejects(expected, |problem, _| {
        problem.periods[0].offers[BUY].min = 2.000_001
    });
    rejects(expected, |problem, _| {
        problem.periods[0].offers[BUY].lot = 0.3
    });
    rejects(expected, |_, rows| rows[0].quantities[BUY] = -2.0);
    rejects(expected, |_, rows| rows[0].quantities[BUY] = f64::NAN);
}

#[test]
fn a_broken_balance_is_rejected() {
    let expected = "period 0: the stock is";
    rejects(expected, |_, rows| rows[0].stock = 2.000_001);
    rejects(expected, |_, rows| rows[0].stock = f64::NAN);
    rejects(expected, |problem, _| {
        problem.periods[0].offers[BUY].efficiency = 0.9
    });
    rejects(expected, |problem, _| problem.periods[0].stock.inflow = 1.0);
    rejects(expected, |problem, _| problem.periods[0].stock.demand = 1.0);
    rejects("a spill of 1", |_, rows| {
        rows[0] = row([3.0, 0.0], 1.0, 2.0)
    });
}

#[test]
fn selling_more_than_the_period_opens_with_is_rejected() {
    rejects("period 0: the sales take 1", |_, rows| {
        rows[0].quantities = vec![3.0, 1.0]
    });
    rejects("period 1: the sales take 2", |problem, _| {
        problem.periods[1].stock.loss = 0.1
    });
}

#[test]
fn a_stock_out_of_bounds_is_rejected() {
    rejects("period 0: a stock of 2", |problem, _| {
        problem.periods[0].stock.max = 1.9
    });
    rejects("period 1: a stock of 0", |problem, _| {
        problem.periods[1].stock.min = 0.1
    });
}

#[test]
fn a_change_past_its_ratchet_is_rejected() {
    let steps = Ratchet::Steps(Curve::new([(0.0, 3.0), (2.0, 1.0)]));
    assert!(check(|problem, _| problem.periods[0].stock.max_rise = Some(steps.clone())).is_ok());
    rejects("past its ratchet at 2", |problem, _| {
        problem.periods[1].stock.max_fall = Some(steps)
    });
    rejects("past its ratchet at 0", |problem, _| {
        problem.periods[0].stock.max_rise = Some(Ratchet::constant(1.9))
    });
}

#[test]
fn a_broken_constraint_or_cap_is_rejected() {
    rejects(
        "constraint 0: none of its conditions holds",
        |problem, _| no_first_purchase(problem).penalty = None,
    );
    assert!(check(|problem, _| problem.caps.push(Cap::new(0..2, Some(Side::Sell), 2.0))).is_ok());
    rejects("cap 0: 4 is traded", |problem, _| {
        problem.caps.push(Cap::new(0..2, None, 3.9))
    });
}
