//! Each operation against its definition, at the points of a coarse lattice.

use super::*;

/// Test functions break only at multiples of this, so every maximum is attained at one.
const CELL: f64 = 1e9;
const CELLS: i32 = 40;

fn ticks(cells: i32) -> f64 {
    f64::from(cells) * CELL
}

fn random_function(random: &mut fastrand::Rng) -> Vec<Piece> {
    let (mut function, mut cell, mut value) = (Vec::new(), 0, 0.0);
    while cell < CELLS {
        let (cells, slope) = (random.i32(1..5), f64::from(random.i32(-4..5)));
        if random.u8(..4) == 0 {
            value += f64::from(random.i32(-9..10));
        }
        let piece = Piece::starting_at(
            TickRange::new(ticks(cell), ticks(cell + cells)),
            value,
            slope / CELL,
        );
        if random.u8(..5) > 0 {
            let mut merged = Vec::new();
            upper(&function, &[piece], TickRange::ALL, &mut merged);
            function = merged;
        }
        (cell, value) = (cell + cells, piece.at(piece.end));
    }
    function
}

fn value(function: &[Piece], cell: i32) -> f64 {
    let near = touching(
        function,
        TickRange::new(ticks(cell), ticks(cell)).widened(4.0, 4.0),
    );
    near.iter()
        .map(|piece| piece.at(ticks(cell)))
        .fold(f64::NEG_INFINITY, f64::max)
}

fn check(seed: u64, function: &[Piece], expected: impl Fn(i32) -> f64) {
    assert!(
        function.iter().all(|piece| piece.start <= piece.end),
        "seed {seed}"
    );
    assert!(
        function.windows(2).all(|pair| pair[0].end < pair[1].start),
        "seed {seed}"
    );
    for cell in 0..=CELLS {
        let (found, expected) = (value(function, cell), expected(cell));
        assert!(
            found == expected || (found - expected).abs() < 1e-5,
            "seed {seed}, cell {cell}: {found} ≠ {expected}"
        );
    }
}

fn best(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

const SPAN: TickRange = TickRange {
    low: 0.0,
    high: CELLS as f64 * CELL,
};

#[test]
fn upper_is_the_pointwise_maximum() {
    for seed in 0..200 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (first, second, mut out) =
            (random_function(random), random_function(random), Vec::new());
        upper(&first, &second, SPAN, &mut out);
        check(seed, &out, |cell| {
            value(&first, cell).max(value(&second, cell))
        });
    }
}

#[test]
fn sliding_takes_the_best_trade_at_every_stock() {
    for seed in 0..400 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let after = random_function(random);
        let from = random.i32(-8..4);
        let (kink, steep) = (from + random.i32(0..5), f64::from(random.i32(-3..5)));
        let (to, gentle) = (kink + random.i32(0..5), steep - f64::from(random.i32(0..4)));
        let pay = |cells: i32| {
            7.0 + steep * (cells.min(kink) - from) as f64 + gentle * (cells - kink).max(0) as f64
        };
        let segment = |from: i32, to: i32, slope: f64| Segment {
            from: ticks(from),
            to: ticks(to),
            pay: pay(from),
            slope: slope / CELL,
        };
        let mut out = Vec::new();
        slide(
            &after,
            &[segment(from, kink, steep), segment(kink, to, gentle)],
            SPAN,
            &mut out,
            &mut Vec::new(),
        );
        check(seed, &out, |cell| {
            best((from..=to).map(|outflow| pay(outflow) + value(&after, cell - outflow)))
        });
    }
}

#[test]
fn a_trade_gains_only_where_it_is_said_to() {
    for seed in 0..400 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let after = random_function(random);
        let (least, width) = (random.i32(0..3), random.i32(1..6));
        let from = if random.bool() { least } else { -least - width };
        let (price, fixed_cost) = (f64::from(random.i32(-4..5)), f64::from(random.i32(0..12)));
        let pay = |outflow: i32| price * f64::from(outflow) - fixed_cost;
        let trade = Segment {
            from: ticks(from),
            to: ticks(from + width),
            pay: pay(from),
            slope: price / CELL,
        };
        let (mut traded, mut out) = (Vec::new(), Vec::new());
        slide(
            &after,
            &[trade],
            SPAN.within(where_gainful(&after, &trade)),
            &mut traded,
            &mut Vec::new(),
        );
        upper(&after, &traded, SPAN, &mut out);
        check(seed, &out, |cell| {
            let trades =
                (from..=from + width).map(|outflow| pay(outflow) + value(&after, cell - outflow));
            best(trades).max(value(&after, cell))
        });
    }
}

#[test]
fn inserting_slopes_into_a_concave_function_is_sliding() {
    for seed in 0..200 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (mut concave, mut expected) = (Concave::default(), vec![Piece::level(SPAN, 5.0)]);
        assert!(concave.read(&expected));
        for _ in 0..6 {
            let (price, spread) = (f64::from(random.i32(-4..5)), f64::from(random.i32(0..3)));
            let pay = [price + spread, price].map(|price| Slope {
                per_tick: price / CELL,
                ticks: ticks(random.i32(1..9)),
            });
            concave.undo_purchase(&pay[..1], |_, _| ());
            concave.undo_sale(&pay[1..], |_, _| ());
            concave.clip(SPAN);
            let [buy, sell] = pay;
            let trade = [
                Segment {
                    from: -buy.ticks,
                    to: 0.0,
                    pay: -buy.per_tick * buy.ticks,
                    slope: buy.per_tick,
                },
                Segment {
                    from: 0.0,
                    to: sell.ticks,
                    pay: 0.0,
                    slope: sell.per_tick,
                },
            ];
            slide(
                &expected.clone(),
                &trade,
                SPAN,
                &mut expected,
                &mut Vec::new(),
            );
        }
        let mut found = Vec::new();
        concave.write(&mut found);
        check(seed, &found, |cell| value(&expected, cell));
    }
}

#[test]
fn a_moving_window_takes_the_best_trade_within_its_limit() {
    for seed in 0..400 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let after = random_function(random);
        let (direction, least) = (if random.bool() { 1 } else { -1 }, random.i32(0..3));
        let (most, price) = (least + random.i32(0..30), f64::from(random.i32(-3..4)));
        let (base, gain) = [(0, 1), (40, -1), (0, 2), (80, -2), (5, 0)][random.usize(..5)];
        let (from, to) = if direction > 0 {
            (least, most)
        } else {
            (-most, -least)
        };
        let trade = Segment {
            from: ticks(from),
            to: ticks(to),
            pay: price * from as f64,
            slope: price / CELL,
        };
        let limit = Piece {
            slope: gain as f64,
            ..Piece::level(SPAN, ticks(base))
        };
        let mut found = Maximum::default();
        Window {
            direction: direction.into(),
            trade,
            limit,
        }
        .apply(&after, &mut found);
        check(seed, &found.take(), |cell| {
            let outflows = (least..=most.min(base + gain * cell)).map(|size| size * direction);
            best(outflows.map(|outflow| price * outflow as f64 + value(&after, cell - outflow)))
        });
    }
}

#[test]
fn thinning_never_lowers_a_function() {
    for seed in 0..200 {
        let function = random_function(&mut fastrand::Rng::with_seed(seed));
        let mut thinned = function.clone();
        thin(&mut thinned, 4);
        assert!(thinned.len() <= 4);
        assert!(
            (0..=CELLS).all(|cell| value(&thinned, cell) >= value(&function, cell) - 1e-6),
            "seed {seed}"
        );
    }
}
