//! What a configuration may not say, and where periods begin. The engine's tests cover what it may.

use cahn_time::Time;
use chrono::TimeDelta;

use crate::engine::tests::configure;

#[test]
fn a_fault_names_its_key_and_both_settings() {
    let rule = |text: &str| format!("rules = [{{ kind = {text} }}]");
    let cases = [
        ("min_stock = 2".into(), "min_stock: `min_stock` 2 is above `capacity` 1"),
        ("horizon = '30m'".into(), "horizon: `horizon` 30m is shorter than `period` 1h"),
        ("period = '5h'".into(), "period: 5h is no period"),
        ("period = '15'".into(), "`15` is not a length of time"),
        ("solve_budget = '2m'".into(), "`solve_budget` 2m must lie between 0 and `gate` 1m"),
        ("timezone = 'Europe/Berlim'".into(), "such as `Europe/Berlin`"),
        ("buy_efficiency = 94".into(), "94.0 is out of range; use a share from 0.01 to 1"),
        ("capacity = nan".into(), "NaN is out of range"),
        ("end_value = 'none'".into(), "expected \"auto\", a value per unit, or a curve"),
        ("final_stock = 0".into(), "`final_stock` needs a `contract_end`"),
        ("contract_end = '2026-01-01T00:30:00Z'".into(), "falls within a `period`"),
        ("vendors.spot.sell.min_rate = 2".into(), "vendors.spot.sell.min_rate: `min_rate` 2 is above `max_rate` 1"),
        ("vendors.spot.buy = { floor = 9, cap = 5 }".into(), "`floor` 9 is above `cap` 5"),
        ("vendors.otc.buy.max_rate = 1".into(), "vendors.otc.buy: it has no price"),
        ("calendar = [{ by = '01-11-26', min_stock = 1 }]".into(), "`01-11-26` is no date"),
        (
            "calendar = [{ by = '11-01', min_stock = 2 }]".into(),
            "calendar[0].min_stock: `min_stock` 2 is above `capacity` 1",
        ),
        ("buy_and_sell_at_once = true\nratchets.table = []".into(), "`ratchets` cannot go with `buy_and_sell_at_once`"),
        ("terms = [{ square = { times_price = { stock = 1 } } }]".into(), "`market` and `times_price` go together"),
        (
            rule("'min_run', trade = 'sell.sopt', periods = 2"),
            "rules[0].trade: `sell.sopt` is not one of the asset's trades; did you mean `sell.spot`?",
        ),
        (
            rule("'min_run', trade = 'sell', periods = 3 }, { kind = 'rest', trade = 'any', every = 3"),
            "a `min_run` of 3 periods cannot go with a `rest` in every 3",
        ),
        (rule("'rest', trade = 'any', every = 40"), "more than 4096 constraints a period"),
        (rule("'power_settings', trade = 'sell.spot', rates = [0.5, 2]"), "`rates` 2 is above `max_rate` 1"),
        (rule("'tiers', trade = 'buy.spot', tiers = [{ up_to_rate = 0.5 }]"), "`up_to_rate` 0.5 is below `max_rate` 1"),
        (
            rule("'batches', trade = 'buy.spot', size = 1, max_count = 2") + "\nvendors.spot.buy.min_rate = 1",
            "`batches` cannot go with the `min_rate` of buy.spot",
        ),
        (rule("'power_ladder', vendor = 'spot', rates = [0.5, 1]"), "needs a rate below 0"),
        (rule("'power_ladder', vendor = 'spot', rates = [1, -1]"), "-1 is out of order"),
        (rule("'power_ladder', vendor = 'spot', rates = [-1, 1], max_change = 0.5"), "the gap from -1 to 0"),
        ("holding_cost = 'high'".into(), "expected a cost per unit, or a curve"),
        ("calendar = [{ by = '11-01', ratchets.table = [] }]".into(), "`by`, which is an instant, cannot go"),
        ("vendors.spot.sell = { min_rate = 0.55, max_rate = 0.95, lot_rate = 0.5 }".into(), "at least 1 a period, and `max_rate` allows 0.95"),
        ("vendors.spot.sell.min_rate = 1\ndaily_limit.sold = 0.5".into(), "and `daily_limit` allows 0.5"),
        ("vendors.spot.buy = { min_rate = 2, max_rate = 2 }".into(), "and `capacity` allows 1"),
        (rule("'batches', trade = 'buy.spot', size = 5, max_count = 2, full = true"), "by a full batch it takes at least 5"),
        (rule("'any_of', conditions = [{ trade = 'buy.spot', at_least = 50 }]"), "more than its trade's `max_rate`"),
        (
            "calendar = [{ from = '12-01', to = '02-01', min_stock = 0.8 }, { from = '2027-01-20', to = '2027-06-01', max_stock = 0.2 }]".into(),
            "on 20 January, a season's `min_stock` 0.8 cannot go with a season's `max_stock` 0.2",
        ),
        (
            "contract_end = '2027-01-01'\nfinal_stock = 0\ncalendar = [{ from = '12-01', to = '12-31', min_stock = 0.8 }]".into(),
            "a season's `min_stock` 0.8 cannot go with `final_stock` 0",
        ),
    ];
    for (settings, expected) in cases {
        let message = configure(&settings).unwrap_err();
        assert!(message.contains(expected), "{settings} gave {message}");
    }
}

#[test]
fn periods_tile_every_year_and_start_each_local_day() {
    for zone in [
        "Europe/Berlin",
        "America/Havana",
        "Australia/Lord_Howe",
        "Asia/Kathmandu",
    ] {
        for (period, day_start) in [
            ("15m", "00:00"),
            ("2h", "00:00"),
            ("4h", "23:00"),
            ("1d", "02:30"),
            ("1d", "06:00"),
        ] {
            let asset = configure(&format!(
                "period = '{period}'\ntimezone = '{zone}'\nday_start = '{day_start}'"
            ))
            .unwrap();
            let schedule = asset.schedule();
            let (start, end): (Time, Time) = (
                "2025-01-01T00:00:00Z".parse().unwrap(),
                "2026-01-01T00:00:00Z".parse().unwrap(),
            );
            let edges: Vec<_> = schedule
                .edges(schedule.edge_from(start))
                .take_while(|&edge| edge < end)
                .collect();
            for pair in edges.windows(2) {
                assert!(
                    (pair[1] - pair[0] - schedule.period()).abs() <= TimeDelta::hours(1),
                    "{zone} {period} {pair:?}"
                );
                assert_eq!(
                    (schedule.edge_after(pair[0]), schedule.edge_from(pair[1])),
                    (pair[1], pair[1])
                );
            }
            let days = schedule.day(edges[0]).iter_days().skip(1).take(360);
            assert!(
                days.map(|day| schedule.day_begins(day))
                    .all(|begins| edges.binary_search(&begins).is_ok()),
                "{zone} {period}"
            );
        }
    }
}
