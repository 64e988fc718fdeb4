//! What `init` writes and the manual shows must work.

use super::*;

fn toml_blocks(page: &str) -> impl Iterator<Item = &str> {
    page.split("```toml\n")
        .skip(1)
        .filter_map(|block| block.split("```").next())
}

#[test]
fn each_starting_configuration_passes_its_check_and_is_not_overwritten() {
    let folder = Folder::with(&[]);
    for kind in ["battery", "gas", "hydro", "solar", "trading"] {
        folder
            .run(&format!("init {kind} --output {kind}.toml"))
            .text();
        assert_eq!(
            folder.read(&format!("{kind}.toml")),
            folder.run(&format!("init {kind}")).text()
        );
        let report = folder.run(&format!("check --config {kind}.toml")).text();
        assert!(
            report.contains("is optimal, by envelope") && report.contains("pending states"),
            "{report}"
        );
    }
    folder
        .run("init gas --output battery.toml")
        .is_bad_input("name a new file");
}

#[test]
fn the_configurations_in_the_manual_are_valid() {
    let store = STORE
        .replace("capacity = 1", "capacity = 200")
        .replace("max_rate = 1", "max_rate = 100");
    let fragments = toml_blocks(include_str!("../../docs/configuration.md"))
        .map(|block| format!("{store}{block}"));
    let whole = toml_blocks(include_str!("../../docs/recipes.md")).map(String::from);
    let sites = toml_blocks(include_str!("../../docs/site.md")).map(String::from);
    let trading = toml_blocks(include_str!("../../docs/trading.md")).map(String::from);
    for config in fragments.chain(whole).chain(sites).chain(trading) {
        let report = Folder::with(&[("c.toml", &config)])
            .run("check --config c.toml")
            .text();
        assert!(!report.contains("warning"), "{report}");
    }
}

#[test]
fn the_reserve_templates_and_the_manual_s_auction_pass_their_check() {
    let folder = Folder::with(&[]);
    let manual: String = toml_blocks(include_str!("../../docs/reserves.md")).collect();
    let templates = ["fcr-afrr", "ercot"].map(|kind| folder.run(&format!("init {kind}")).text());
    for config in templates.into_iter().chain([manual]) {
        folder.write("c.toml", &config);
        let report = folder.run("check --config c.toml").text();
        assert!(!report.contains("warning"), "{report}");
    }
}

#[test]
fn a_mistyped_key_gets_its_line_and_the_nearest_name() {
    let config = format!(
        "{STORE}\n[[assets.store.rules]]\nkind = 'min_run'\ntrade = 'sell.spot'\nperiod = 2\n"
    );
    let output = Folder::with(&[("c.toml", &config)]).run("check --config c.toml");
    output.is_bad_input("line 12");
    output.is_bad_input("did you mean `periods`?");
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            Folder::with(&[])
                .run(&format!("completions {shell}"))
                .text()
                .contains("backtest")
        );
    }
}
