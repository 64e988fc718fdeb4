use super::*;

const EXPLAIN: &str = "explain --config c.toml --decisions out.jsonl --problem p.json";

fn decided() -> Folder {
    let config = STORE
        .replace("capacity = 1", "capacity = 3\ninitial_stock = 3")
        .replace("sell = {", "sell = { min_rate = 1,")
        + "rules = [{ kind = 'min_run', trade = 'sell.spot', periods = 2 }]";
    let folder = Folder::with(&[
        ("c.toml", &config),
        ("a.csv", &hours(&[100.0, -10.0, -20.0, 30.0])),
    ]);
    folder
        .run("backtest --config c.toml --prices a.csv --decisions out.jsonl")
        .text();
    folder
}

#[test]
fn every_decision_is_reproduced_by_its_problem_file() {
    let folder = decided();
    for line in folder.read("out.jsonl").lines() {
        let decision: Value = serde_json::from_str(line).expect("JSON");
        folder
            .run(&format!(
                "{EXPLAIN} {}",
                decision["id"].as_str().expect("an id")
            ))
            .text();
        let answer = folder.run("solve p.json --json").json();
        let first = &answer["periods"][0];
        assert_eq!(
            [&answer["payoff"], &first["buy"], &first["sell"]],
            [
                &decision["horizon_payoff"],
                &decision["buy"],
                &decision["sell"]
            ]
        );
    }
}

#[test]
fn it_says_why_a_loss_was_taken() {
    insta::assert_snapshot!(
        decided()
            .run(&format!("{EXPLAIN} store/2025-01-01T01:00:00Z"))
            .text()
    );
}

#[test]
fn it_writes_no_problem_under_another_configuration() {
    let folder = decided();
    folder
        .run(&format!("{EXPLAIN} store/2030"))
        .is_bad_input("has no decision `store/2030`");
    folder.write(
        "c.toml",
        &folder
            .read("c.toml")
            .replace("end_value = 0", "end_value = 7"),
    );
    folder
        .run(EXPLAIN)
        .is_bad_input("use the configuration that it was taken under");
}
