//! `cahn explain`: why a published decision was taken, and the problem file that reproduces it.

mod story;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use cahn_engine::{Decision, Planned, wire};
use cahn_text::quoted;
use serde::Deserialize;
use story::Story;

use super::config::{self, Config};
use super::io::OutputFile;
use super::{Failure, note};
use crate::daemon;

/// Longer than any decision.
const MAX_LINE_BYTES: u64 = 16 << 20;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The decision's id, as in battery/2025-10-03T10:00:00Z [default: the last in --decisions]
    #[arg(required_unless_present = "decisions")]
    id: Option<String>,
    /// The configuration that the decision was taken under
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Read it from this file of decisions, one a line, and not from Kafka; - for standard input
    #[arg(long, value_name = "FILE")]
    decisions: Option<PathBuf>,
    /// Write the problem file that `cahn solve` reproduces the decision from
    #[arg(long, value_name = "OUT.json")]
    problem: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> Result<(), Failure> {
    let config = config::load_for_replay(&args.config)?;
    let decision = wire::decode_decision(&find(args, &config)?)
        .map_err(|error| Failure::BadInput(format!("that is no decision: {error}")))?;
    let planned = reproduce(&decision, &config);
    write!(
        io::stdout().lock(),
        "{}",
        Story {
            decision: &decision,
            planned: planned.as_ref().ok()
        }
    )?;
    match (planned, &args.problem) {
        (Ok(planned), Some(path)) => {
            let mut file = OutputFile::create(
                path,
                args.decisions
                    .iter()
                    .chain([&args.config])
                    .map(PathBuf::as_path),
            )?;
            file.write(planned.problem().to_json()?.as_bytes())?;
            file.finish()?;
            note(format_args!(
                "wrote {0}; `cahn solve {0}` gives this decision as its period 0",
                path.display()
            ));
        }
        (Ok(_), None) => {
            note("solving it again gives the same; --problem OUT.json writes the problem file")
        }
        (Err(reason), Some(_)) => {
            return Err(Failure::BadInput(format!(
                "there is no problem file: {reason}"
            )));
        }
        (Err(reason), None) => note(format_args!("it is not solved again: {reason}")),
    }
    Ok(())
}

/// Solves the decision's problem again, and makes sure that it comes out the same.
fn reproduce(decision: &Decision, config: &Config) -> Result<Planned, String> {
    const REMEDY: &str = "use the configuration that it was taken under";
    let inputs = decision
        .inputs
        .as_ref()
        .ok_or("the decision has no `inputs`; its warnings say why")?;
    let asset = config
        .assets
        .iter()
        .find(|asset| asset.name() == decision.asset);
    let asset = asset.filter(|asset| inputs.fits(asset)).ok_or_else(|| {
        format!(
            "the configuration has no asset {} with the decision's vendors and terms; {REMEDY}",
            quoted(&decision.asset)
        )
    })?;
    let planned = Planned::new(asset, inputs).map_err(|error| error.to_string())?;
    let is_near = |ours: f64, theirs: f64| (ours - theirs).abs() <= 1e-6 * theirs.abs().max(1.0);
    let (payoff, published) = (planned.payoff_and_bound(inputs).0, decision.horizon_payoff);
    let trades = planned
        .quantities(0)
        .into_iter()
        .zip(decision.trades.quantities(asset));
    if trades
        .chain([(payoff, published)])
        .all(|(ours, theirs)| is_near(ours, theirs))
    {
        return Ok(planned);
    }
    Err(format!(
        "this configuration gives another plan, which earns {payoff:.2} against {published:.2}; {REMEDY}"
    ))
}

fn find(args: &Args, config: &Config) -> Result<Vec<u8>, Failure> {
    let (found, place) = match (&args.decisions, &args.id) {
        (Some(path), id) => (
            find_in_file(path, id.as_deref())?,
            path.display().to_string(),
        ),
        (None, id) => (
            daemon::find_decision(&config.kafka, id.as_deref().unwrap_or_default())?,
            "Kafka".into(),
        ),
    };
    let id = args
        .id
        .as_deref()
        .map(|id| format!(" {}", quoted(id)))
        .unwrap_or_default();
    found.ok_or_else(|| {
        Failure::BadInput(format!(
            "{place} has no decision{id}; an id is ASSET/START, with the start in UTC"
        ))
    })
}

/// The line with this id, or else the last. The file may be far larger than memory.
fn find_in_file(path: &Path, id: Option<&str>) -> Result<Option<Vec<u8>>, Failure> {
    #[derive(Deserialize)]
    struct Head {
        id: String,
    }
    let unreadable = |error| {
        Failure::BadInput(format!(
            "cannot read {}: {error}; check the path",
            path.display()
        ))
    };
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).map_err(unreadable)?)
    };
    let (mut lines, mut last) = (BufReader::new(source), None);
    for number in 1.. {
        let mut line = Vec::new();
        if lines
            .by_ref()
            .take(MAX_LINE_BYTES)
            .read_until(b'\n', &mut line)
            .map_err(unreadable)?
            == 0
        {
            break;
        }
        let json = line
            .strip_prefix(b"\xEF\xBB\xBF")
            .unwrap_or(&line)
            .trim_ascii();
        if json.is_empty() {
            continue;
        }
        let head: Head = serde_json::from_slice(json).map_err(|error| {
            Failure::BadInput(format!(
                "{}, line {number}: {error}; give one decision a line, in UTF-8",
                path.display()
            ))
        })?;
        match id {
            Some(id) if id == head.id => return Ok(Some(line)),
            Some(_) => {}
            None => last = Some(line),
        }
    }
    Ok(last)
}
