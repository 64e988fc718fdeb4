//! A store behind a meter that it shares with generation and load.

use super::*;
use crate::engine::Status;

/// A 1 MW store behind a meter of 10 MW each way.
pub(super) const SITE: &str = "max_buy_rate = 1\nmax_sell_rate = 1\nsite.generation = 'PV'\n\
    vendors.spot.buy.max_rate = 10\nvendors.spot.sell.max_rate = 10\n";

/// Hourly rates from the start, issued at the hour `issued`.
pub(super) fn profile(name: &str, issued: f64, rates: &[f64]) -> Value {
    json!({
        "type": "profile", "name": name, "issued_at": hour(issued), "start": START,
        "step": "1h", "rates": rates,
    })
}

fn site(settings: &str, prices: &[f64], sun: &[f64]) -> Desk {
    let mut desk = Desk::new(&format!("{SITE}{settings}")).prices(prices);
    desk.publish(profile("PV", -1.0, sun)).unwrap();
    desk
}

/// The store's flow, the meter's, and the curtailment.
fn flows(decision: &Decision) -> [f64; 3] {
    let site = decision.site.unwrap();
    [
        site.store_flow,
        site.meter_flow.unwrap(),
        site.curtailment.unwrap(),
    ]
}

#[test]
fn sun_passes_the_charger_and_the_rest_leaves_in_the_same_hour() {
    let settings = "capacity = 5\nbuy_efficiency = 0.9\nsite.export_limit = 0.7";
    let decisions = site(settings, &[10.0, 90.0, 80.0], &[2.0, 0.0, 0.0]).roll();
    assert_near(&flows(&decisions[0]), &[-1.0, 0.7, 0.3]);
    assert_near(&stocks(&decisions), &[0.9, 0.2, 0.0]);
    assert_near(&net_sales(&decisions), &[0.7, 0.7, 0.2]);
    assert_near(
        &[earned(&decisions), decisions[0].horizon_payoff],
        &[86.0; 2],
    );
    assert!(decisions[0].binding.contains(&"export_limit".into()));
}

#[test]
fn with_no_imports_the_store_charges_only_from_its_plant() {
    let decisions = site("site.import_limit = 0", &[-50.0, 90.0], &[0.4, 0.0]).roll();
    assert_near(&flows(&decisions[0]), &[-0.4, 0.0, 0.0]);
    assert_near(&[earned(&decisions)], &[36.0]);
}

#[test]
fn at_a_negative_price_it_curtails_in_order_to_import() {
    let decisions = site("", &[-50.0, 90.0], &[3.0, 0.0]).roll();
    assert_near(&flows(&decisions[0]), &[-1.0, -1.0, 3.0]);
}

#[test]
fn fees_fall_on_the_meter_and_wear_on_the_store() {
    let settings = "degradation_cost = 1\nvendors.spot.sell.fee = 2\nvendors.spot.buy.fee = 100";
    let decisions = site(settings, &[10.0, 50.0], &[3.0, 0.0]).roll();
    let payoffs: Vec<_> = decisions.iter().map(|it| it.payoff).collect();
    assert_near(&payoffs, &[2.0 * 8.0 - 1.0, 48.0 - 1.0]);
}

#[test]
fn the_store_covers_a_load_past_the_import_limit() {
    let settings = "site.load = 'L'\nsite.import_limit = 2";
    let mut desk = site(settings, &[90.0, 10.0, 10.0], &[0.0; 3]);
    desk.publish(profile("L", -1.0, &[0.0, 2.5, 3.0])).unwrap();
    let decisions = desk.roll();
    assert_near(&stocks(&decisions), &[1.0, 0.5, 0.0]);
    assert_near(&net_sales(&decisions), &[-1.0, -2.0, -2.0]);
    assert_near(&[decisions[2].site.unwrap().unserved_load], &[0.5]);
    assert_near(
        &[warning(&decisions[0], WarningCode::DemandUnmet).unwrap()],
        &[0.5],
    );
}

#[test]
fn a_missing_profile_is_not_zero() {
    let mut desk = Desk::new(SITE).prices(&[10.0, 20.0, 90.0]);
    let mut later = profile("PV", -1.0, &[0.0, 0.0]);
    later["start"] = json!(hour(1.0));
    desk.publish(later).unwrap();
    let decisions = desk.roll();
    assert_eq!(decisions[0].status, Status::Held);
    assert_eq!(decisions[0].site.unwrap().meter_flow, None);
    assert!(warning(&decisions[0], WarningCode::MissingProfile).is_some());
    assert_near(&net_sales(&decisions), &[0.0, -1.0, 1.0]);
}

#[test]
fn the_later_issue_wins_in_any_order() {
    let mut desk = site("", &[10.0], &[2.0]);
    desk.publish(profile("PV", -5.0, &[7.0])).unwrap();
    assert_near(&net_sales(&desk.roll()), &[2.0]);
}

#[test]
fn what_is_metered_restates_the_cash_and_the_stock() {
    let mut desk = site(
        "site.import_limit = 0",
        &[10.0, 90.0, 5.0],
        &[3.0, 0.0, 0.0],
    );
    assert_near(&flows(&desk.decide()), &[-1.0, 2.0, 0.0]);
    desk.publish(profile("PV", 1.0, &[0.25])).unwrap();
    let second = desk.decide();
    assert_near(&[second.opening_stock, second.trades.sold()], &[0.25, 0.25]);
    desk.decide();
    assert_near(&[desk.engine.state().realised_profit()], &[22.5]);

    // A correction starts again from what was decided.
    desk.publish(profile("PV", 2.0, &[4.0])).unwrap();
    desk.engine.follow_profiles(&desk.markets);
    assert_near(&[desk.engine.state().stock()], &[0.75]);
}

#[test]
fn an_outage_stops_the_store_and_a_vendors_stops_the_meter() {
    let outage = json!({"type": "outage", "start": START, "end": hour(1.0)});
    let mut desk = site("", &[10.0, 90.0], &[2.0, 0.0]);
    desk.tell(outage.clone());
    assert_near(&flows(&desk.decide()), &[0.0, 2.0, 0.0]);

    let mut of_vendor = outage;
    of_vendor["vendor"] = "spot".into();
    let mut desk = site("", &[10.0, 90.0], &[2.0, 0.0]);
    desk.tell(of_vendor);
    assert_near(&flows(&desk.decide()), &[-1.0, 0.0, 1.0]);
}

#[test]
fn a_paused_site_trades_nothing_new_while_its_meter_runs() {
    let mut desk = site("initial_stock = 1", &[10.0, 90.0], &[2.0, 0.0]);
    desk.tell(json!({"type": "pause", "at": hour(-1.0)}));
    let decisions = desk.roll();
    assert_eq!(decisions[0].status, Status::Paused);
    assert!(decisions[0].trades.is_empty());
    assert_near(&flows(&decisions[0]), &[0.0, 2.0, 0.0]);
    assert_near(&[desk.engine.state().realised_profit()], &[20.0]);
}

#[test]
fn no_message_can_name_the_stores_own_flow() {
    let fill = json!({
        "type": "fill", "id": "f", "vendor": "store", "side": "sell", "start": START,
        "quantity": 1, "price": 1,
    });
    let refusal = Desk::new(SITE).send(fill).unwrap_err().to_string();
    assert!(
        refusal.contains("use one of `sell.spot`, `buy.spot`"),
        "{refusal}"
    );
}

#[test]
fn what_a_meter_cannot_do_is_refused_by_name() {
    let cases = [
        (
            "vendors.spot.sell.lot_rate = 0.1",
            "a vendor's `lot_rate` cannot go with a `site`",
        ),
        (
            "vendors.spot.buy.fuel = 0.1",
            "a vendor's `fuel` cannot go with a `site`",
        ),
        (
            "buy_and_sell_at_once = true",
            "a `site` cannot go with `buy_and_sell_at_once`",
        ),
        (
            "vendors.store.sell = { max_rate = 1, price = 1 }",
            "the store's own flow; use another",
        ),
        ("site.load = 'PV'", "name the same profile"),
        (
            "site.store.sell.min_rate = 2",
            "site.store.sell: it could never trade",
        ),
        (
            "rules = [{ kind = 'min_run', trade = 'sell.spot', periods = 2 }]",
            "write `sell.store`",
        ),
    ];
    for (settings, expected) in cases {
        let message = configure(&format!("{SITE}{settings}")).unwrap_err();
        assert!(message.contains(expected), "{settings} gave {message}");
    }
}
