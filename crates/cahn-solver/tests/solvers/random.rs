//! Seeded random problems in whole numbers, small enough to try every plan.

use cahn_solver::problem::{
    Cap, Condition, Constraint, Curve, Form, Offer, Period, Problem, Ratchet, Relation, Side,
    Stock, Term,
};

use crate::support::all_offers;

pub struct Random(fastrand::Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn whole(&mut self, low: i32, high: i32) -> f64 {
        f64::from(self.0.i32(low..=high))
    }

    /// A whole number, one time in `odds`, and otherwise 0.
    fn sometimes(&mut self, odds: u8, low: i32, high: i32) -> f64 {
        if self.0.u8(..odds) == 0 {
            self.whole(low, high)
        } else {
            0.0
        }
    }

    /// A problem with all that both solvers take.
    pub fn problem(&mut self) -> Problem {
        let periods = (0..self.0.usize(1..=6)).map(|_| self.period()).collect();
        let mut problem = Problem::new(self.whole(0, 5), periods);
        problem.constraints = (0..self.0.usize(..=6))
            .map(|_| self.constraint(&problem))
            .collect();
        problem
    }

    /// A longer problem, in which the same offers and rules repeat at changing prices, as on a
    /// desk.
    pub fn desk(&mut self) -> Problem {
        let mut stock = Stock::between(0.0, self.whole(6, 14));
        stock.holding_cost = self.sometimes(4, -1, 1);
        stock.inflow = self.sometimes(8, 1, 1);
        stock.demand = self.sometimes(8, 1, 1);
        let names = [
            (Side::Buy, "b"),
            (Side::Buy, "a"),
            (Side::Sell, "a"),
            (Side::Sell, "b"),
        ];
        let first = self.0.usize(..2);
        let offers = names[first..self.0.usize(3..=4)]
            .iter()
            .map(|&(side, vendor)| {
                let mut offer = self.offer(side, vendor);
                offer.max += 1.0;
                offer.lot = 0.0;
                offer
            });
        let mut problem = Problem::new(3.0, vec![Period::new(stock, offers.collect()); 30]);
        for period in &mut problem.periods {
            let price = self.whole(-2, 12) * 5.0;
            for offer in &mut period.offers {
                offer.price = price + self.sometimes(2, -3, 3);
            }
        }
        let mut rules = vec![vec![
            (0, 1 - first, Relation::Equals(0.0)),
            (0, 2 - first, Relation::Equals(0.0)),
        ]];
        rules.extend((0..self.0.usize(..5)).map(|_| self.rule(&problem.periods[0].offers)));
        for (start, rule) in (0..28).flat_map(|start| rules.iter().map(move |rule| (start, rule))) {
            let any_of = rule
                .iter()
                .map(|&(ahead, offer, relation)| Condition::new(start + ahead, offer, relation));
            problem.constraints.push(Constraint::any_of(any_of));
        }
        problem
    }

    /// Conditions as `(periods ahead, offer, relation)`. Not trading meets the first.
    fn rule(&mut self, offers: &[Offer]) -> Vec<(usize, usize, Relation)> {
        let conditions = (0..self.0.usize(2..=3)).map(|index| {
            let offer = self.0.usize(..offers.len());
            let relations = [
                Relation::Equals(0.0),
                Relation::Equals(offers[offer].max),
                Relation::AtLeast(1.0),
            ];
            (
                self.0.usize(..3) * self.0.usize(..2),
                offer,
                relations[if index == 0 || self.0.bool() {
                    0
                } else {
                    self.0.usize(1..3)
                }],
            )
        });
        conditions.collect()
    }

    fn period(&mut self) -> Period {
        let mut stock = Stock::between(self.sometimes(6, 1, 3), self.whole(3, 7));
        stock.holding_cost = self.sometimes(3, -5, 5);
        stock.inflow = self.sometimes(5, 1, 3);
        stock.demand = self.sometimes(5, 1, 2);
        stock.max_spill = self.sometimes(5, 1, 3);
        stock.value = (self.0.u8(..5) == 0).then(|| self.curve(-30, 30));
        let mut offers = vec![self.offer(Side::Buy, "a"), self.offer(Side::Sell, "a")];
        let second = if self.0.bool() { Side::Buy } else { Side::Sell };
        offers.extend(self.0.bool().then(|| self.offer(second, "b")));
        offers.sort_by_key(|offer| offer.side == Side::Sell);
        let mut period = Period::new(stock, offers);
        if self.0.u8(..4) == 0 {
            let variable = self.0.usize(..=period.offers.len());
            period.terms.push(Term::MaxOf(
                (0..3)
                    .map(|_| self.form(&period, |at| at == variable, 15))
                    .collect(),
            ));
        }
        period
    }

    fn offer(&mut self, side: Side, vendor: &str) -> Offer {
        let mut offer = Offer::new(
            side,
            vendor,
            self.whole(0, 4),
            self.whole(-1000, 6000) / 100.0,
        );
        offer.min = self.sometimes(3, 0, offer.max as i32);
        offer.fixed_cost = self.sometimes(3, 1, 25);
        offer.lot = self.sometimes(10, 1, 2);
        offer
    }

    fn curve(&mut self, low: i32, high: i32) -> Curve {
        Curve::new([0, 2, 4].map(|from| (self.whole(from, from + 1), self.whole(low, high))))
    }

    /// A form of the variables that `uses` picks by position: the offers, then the stock.
    fn form(&mut self, period: &Period, uses: impl Fn(usize) -> bool, size: i32) -> Form {
        let stock = if uses(period.offers.len()) {
            self.whole(-size, size)
        } else {
            0.0
        };
        let constant = self.whole(-size, size);
        let offers = (0..period.offers.len()).filter(|&offer| uses(offer));
        Form::new(
            constant,
            stock,
            offers.map(|offer| (offer, self.whole(-size, size))),
        )
    }

    fn constraint(&mut self, problem: &Problem) -> Constraint {
        let mut constraint = Constraint::any_of((0..self.0.usize(1..=4)).map(|_| {
            let period = self.0.usize(..problem.periods.len());
            let relation =
                [Relation::Equals, Relation::AtMost, Relation::AtLeast][self.0.usize(..3)];
            let offer = self.0.usize(..problem.periods[period].offers.len());
            Condition::new(period, offer, relation(self.sometimes(2, 1, 3)))
        }));
        constraint.penalty = (self.0.u8(..3) == 0).then(|| self.whole(0, 40));
        constraint
    }

    pub fn add_joint_terms(&mut self, problem: &mut Problem) {
        for period in &mut problem.periods {
            let largest = Term::MaxOf((0..2).map(|_| self.form(period, |_| true, 10)).collect());
            period
                .terms
                .extend([largest, Term::Square(self.form(period, |_| true, 2))]);
        }
    }

    /// Caps that do not overlap on a side. They are arcs of a flow network, so a whole plan is
    /// still best.
    pub fn add_caps(&mut self, problem: &mut Problem) {
        let end = problem.periods.len();
        for side in [Side::Buy, Side::Sell] {
            let middle = self.0.usize(..end);
            let runs = [0..middle, middle..end]
                .into_iter()
                .filter(|run| !run.is_empty());
            problem
                .caps
                .extend(runs.map(|run| Cap::new(run, Some(side), self.whole(0, 6))));
        }
    }

    /// Ratchets under which a whole plan need not be best, for tests that do not solve.
    pub fn add_ratchets(&mut self, problem: &mut Problem) {
        for Period { stock, .. } in &mut problem.periods {
            stock.max_rise = Some(Ratchet::Steps(self.curve(0, 4)));
            stock.max_fall = Some(Ratchet::Linear(self.curve(0, 4)));
        }
    }

    pub fn add_losses(&mut self, problem: &mut Problem) {
        for period in &mut problem.periods {
            period.stock.loss = self.sometimes(2, 1, 30) / 100.0;
        }
    }

    pub fn add_efficiencies(&mut self, problem: &mut Problem) {
        for offer in all_offers(problem) {
            offer.efficiency = [1.0, 0.94, 0.9, 0.75, 0.3][self.0.usize(..5)];
        }
    }
}

/// The same problem with quantities in another unit. Every plan earns what it did.
pub fn rescaled(problem: &Problem, unit: f64) -> Problem {
    let mut problem = problem.clone();
    problem.initial_stock *= unit;
    for Period {
        stock,
        offers,
        terms,
        ..
    } in &mut problem.periods
    {
        for size in [
            &mut stock.min,
            &mut stock.max,
            &mut stock.inflow,
            &mut stock.demand,
            &mut stock.max_spill,
        ] {
            *size *= unit;
        }
        stock.holding_cost /= unit;
        let stretch = |curve: &Curve| {
            Curve::new(
                curve
                    .points()
                    .iter()
                    .map(|&(stock, value)| (stock * unit, value)),
            )
        };
        stock.value = stock.value.as_ref().map(stretch);
        for offer in offers {
            offer.min *= unit;
            offer.max *= unit;
            offer.lot *= unit;
            offer.price /= unit;
        }
        for term in terms {
            let Term::MaxOf(forms) = term else {
                panic!("only `max_of` terms are rescaled")
            };
            for form in forms {
                form.stock /= unit;
                form.trades
                    .iter_mut()
                    .for_each(|(_, weight)| *weight /= unit);
            }
        }
    }
    for condition in problem
        .constraints
        .iter_mut()
        .flat_map(|constraint| &mut constraint.any_of)
    {
        if let Relation::Equals(bound) | Relation::AtMost(bound) | Relation::AtLeast(bound) =
            &mut condition.relation
        {
            *bound *= unit;
        }
    }
    problem.caps.iter_mut().for_each(|cap| cap.max *= unit);
    problem
}
