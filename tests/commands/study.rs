//! `cahn study`.

use super::*;

const STUDY: &str = "study --config c.toml --prices p.csv";

fn folder(config: &str) -> Folder {
    let prices: Vec<f64> = (0..96).map(|hour| f64::from(hour * 37 % 61)).collect();
    Folder::with(&[("c.toml", config), ("p.csv", &hours(&prices))])
}

#[test]
fn each_variant_is_the_backtest_of_a_file_that_says_the_same() {
    let folder = folder(STORE);
    let grid = "--vary capacity=2,5 --vary power=0.5,2 --vary cycle_limit=1 --vary wear=3 \
                --vary horizon=4h,30h";
    let study = folder.run(&format!("{STUDY} {grid} --forecast yesterday --json"));
    let variants = study.json()["variants"].take();
    let variants = variants.as_array().expect("a list");
    assert_eq!(variants.len(), 8);

    for variant in variants {
        let Value::Object(settings) = &variant["settings"] else {
            panic!("no settings in {variant}");
        };
        let stock = format!(
            "capacity = {}\ndaily_limit.cycles = 1\ndegradation_cost = 3",
            settings["capacity"]
        );
        let config = STORE
            .replace("capacity = 1", &stock)
            .replace("max_rate = 1", &format!("max_rate = {}", settings["power"]))
            .replace("\"24h\"", &settings["horizon"].to_string());
        folder.write("alone.toml", &config);
        let alone =
            folder.run("backtest --config alone.toml --prices p.csv --forecast yesterday --json");
        assert_eq!(
            variant["summary"],
            alone.json()["assets"]["store"],
            "{config}"
        );
    }
}

#[test]
fn it_gives_a_table_a_file_and_a_chart_for_each_setting() {
    let folder = Folder::with(&[
        ("c.toml", STORE),
        ("p.csv", &hours(&[10.0, 10.0, 30.0, 30.0])),
    ]);
    let flags = "--vary capacity=1,4 --vary power=1,2 --csv s.csv --report s.html";
    let table = folder.run(&format!("{STUDY} {flags}")).text();
    let last = table.lines().last().expect("a row");
    assert!(
        last.contains("80.00") && last.ends_with("← most"),
        "{table}"
    );

    let file = folder.read("s.csv");
    let starts: Vec<Vec<&str>> = file
        .lines()
        .map(|row| row.split(',').take(4).collect())
        .collect();
    let expected = [
        ["asset", "capacity", "power", "profit"],
        ["store", "1", "1", "20"],
        ["store", "1", "2", "20"],
        ["store", "4", "1", "40"],
        ["store", "4", "2", "80"],
    ];
    assert_eq!(starts, expected);

    // On an axis from 0 to 80, the bold lines rise from 20 and from 40.
    let page = folder.read("s.html");
    assert_eq!(page.matches("<polyline").count(), 4);
    assert!(
        page.contains(r#"points="56.0,175.5 396.0,12.0 ""#),
        "{page}"
    );
    assert!(
        page.contains(r#"points="56.0,121.0 396.0,12.0 ""#),
        "{page}"
    );
}

#[test]
fn a_vendor_that_caps_the_power_draws_a_warning() {
    let config = format!("{STORE}max_buy_rate = 0.5\nmax_sell_rate = 0.5\n");
    let output = folder(&config).run(&format!("{STUDY} --vary power=1,2"));
    assert!(
        output
            .messages
            .contains("with power = 2, it can buy at only 1"),
        "{}",
        output.messages
    );
    assert!(!output.messages.contains("power = 1, it can"));
}

#[test]
fn a_faulty_variant_is_named_before_anything_runs() {
    let folder = folder(STORE);
    let cases = [
        ("capacity=1,-2", "with capacity = -2: "),
        ("capacty=1", "did you mean `capacity`?"),
        ("horizon=24", "with horizon = 24: "),
        ("power=lots", "expected a number"),
        ("capacity.x=1", "follows a plain value"),
        ("wear=1 --vary degradation_cost=2", "is varied twice"),
        ("wear=1 --csv p.csv", "would be overwritten"),
    ];
    for (flags, phrase) in cases {
        let output = folder.run(&format!("{STUDY} --vary {flags}"));
        output.is_bad_input(phrase);
    }
}
