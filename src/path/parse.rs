//! The grammar of a path: netem's options, and our additions.

use std::str::FromStr;
use std::time::Duration;

use super::error::SpecError;
use super::spec::{
    Chance, CodelSpec, Distribution, LossModel, Outage, PathSpec, Percent, Rate, Stall,
};
use super::words::{CELL, COUNT, OVERHEAD, PERCENT, POSITIVE, RATE, TIME, Word, Words};

/// An abbreviation means the first of these that it fits. netem's come first, in tc's order.
const OPTIONS: &str = "limit latency delay loss drop ecn reorder corrupt gap duplicate \
    distribution rate slot seed queue mark codel late stall outage";

impl FromStr for PathSpec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<PathSpec, SpecError> {
        let mut spec = PathSpec::default();
        let mut words = Words::new(text);
        let mut given = Vec::new();
        words.accept("netem");
        while let Some(word) = words.take() {
            let option = identify(word)?;
            read_option(&mut spec, option, &mut words)?;
            given.push((option, word));
        }
        for (option, word) in given {
            if let Some((mistake, cure)) = unmet_need(&spec, option) {
                return Err(word.error(mistake, cure));
            }
        }
        Ok(spec)
    }
}

fn identify(word: Word) -> Result<&'static str, SpecError> {
    if word.is_unit() {
        let cure = "join it to its number, as in 20ms";
        return Err(word.error("is a unit on its own", cure));
    }
    if word.is_number() {
        let cure = "remove it, or put its option before it, as in `delay 20ms`";
        return Err(word.error("is a value that no option takes", cure));
    }
    let options = || OPTIONS.split(' ');
    let exact = options().find(|option| word.is(option));
    let option = exact.or_else(|| options().find(|option| word.abbreviates(option)));
    option.ok_or_else(|| {
        let cure = if word.is("jitter") {
            "give the jitter after the delay, as in `delay 20ms 5ms`"
        } else {
            "use delay, distribution, rate, limit, loss, ecn, reorder, gap, duplicate, corrupt, \
             seed, queue, mark, codel, late, stall or outage"
        };
        word.error("is not an option", cure)
    })
}

/// As with tc, an option that is given again replaces the earlier one.
fn read_option(spec: &mut PathSpec, option: &str, words: &mut Words) -> Result<(), SpecError> {
    match option {
        "limit" => spec.limit = Some(words.value(&COUNT)?),
        "delay" | "latency" => {
            spec.delay = words.value(&TIME)?;
            spec.jitter = words.value_or(&TIME, Duration::ZERO)?;
            spec.jitter_correlation = words.value_or(&PERCENT, Percent(0.0))?;
        }
        "distribution" => spec.distribution = distribution(words)?,
        "loss" | "drop" => read_loss(spec, words)?,
        "ecn" => spec.ecn = true,
        "reorder" => spec.reorder = chance(words)?,
        "gap" => spec.gap = words.value(&COUNT)?,
        "corrupt" => spec.corrupt = chance(words)?,
        "duplicate" => spec.duplicate = chance(words)?,
        "rate" => spec.rate = rate(words)?,
        "seed" => spec.seed = Some(words.value(&COUNT)?),
        "queue" => spec.queue = Some(words.value(&COUNT)?),
        "mark" => {
            words.expect("above", "mark above 40")?;
            spec.mark_above = Some(words.value(&COUNT)?);
        }
        "codel" => spec.codel = Some(codel(words)?),
        "late" => spec.late = Some((words.value(&PERCENT)?, words.value(&TIME)?)),
        "stall" => spec.stall = Some(stall(words)?),
        "outage" => spec.outages.push(Outage {
            start: words.value(&TIME)?,
            length: words.value(&TIME)?,
        }),
        _ => {
            let cure = "`stall LENGTH every PERIOD` also delivers packets in bursts";
            return Err(words.last.error("is not modelled", cure));
        }
    }
    Ok(())
}

/// The mistake and its cure, if `option` lacks another that it depends on.
fn unmet_need(spec: &PathSpec, option: &str) -> Option<(&'static str, &'static str)> {
    let reorders = !spec.reorder.probability.is_zero();
    match option {
        "reorder" if reorders && spec.delay.is_zero() => Some((
            "needs a delay for packets to skip",
            "add one, such as `delay 10ms`",
        )),
        "gap" if spec.gap > 0 && !reorders => Some((
            "needs a chance of reordering",
            "add one, such as `reorder 25%`",
        )),
        "distribution" if spec.delay.is_zero() || spec.jitter.is_zero() => Some((
            "needs a delay with jitter",
            "add one, such as `delay 20ms 5ms`",
        )),
        "ecn" if spec.loss.is_none() && spec.loss_every.is_none() => Some((
            "needs a loss model whose losses it turns into marks",
            "add one, such as `loss 1%`, or use `mark above N`",
        )),
        "queue" | "mark" | "codel" if spec.rate.is_none() => Some((
            "needs a rate for packets to wait for",
            "add one, such as `rate 50mbit`",
        )),
        _ => None,
    }
}

fn chance(words: &mut Words) -> Result<Chance, SpecError> {
    Ok(Chance {
        probability: words.value(&PERCENT)?,
        correlation: words.value_or(&PERCENT, Percent(0.0))?,
    })
}

fn distribution(words: &mut Words) -> Result<Distribution, SpecError> {
    let cure = "use uniform, normal, pareto or paretonormal";
    let Some(word) = words.take() else {
        return Err(words.last.error("needs a name after it", cure));
    };
    let known = (Distribution::ALL.into_iter()).find(|shape| word.is(shape.name()));
    known.ok_or_else(|| word.error("is not a distribution that is modelled", cure))
}

fn read_loss(spec: &mut PathSpec, words: &mut Words) -> Result<(), SpecError> {
    let option = words.last;
    let repeated = if words.accept("every") {
        spec.loss_every.replace(words.value(&POSITIVE)?).is_some()
    } else {
        spec.loss.replace(loss_model(words)?).is_some()
    };
    if repeated {
        return Err(option.error("is given twice", "keep one of the two"));
    }
    Ok(())
}

fn loss_model(words: &mut Words) -> Result<LossModel, SpecError> {
    if words.accept("state") {
        let cure = "use `loss gemodel` for bursts of loss";
        return Err(words.last.error("is not modelled", cure));
    }
    if words.accept("gemodel") {
        let to_bad = words.value(&PERCENT)?;
        return Ok(LossModel::GilbertElliott {
            to_bad,
            to_good: words.value_or(&PERCENT, Percent(100.0 - to_bad.0))?,
            loss_when_bad: words.value_or(&PERCENT, Percent(100.0))?,
            loss_when_good: words.value_or(&PERCENT, Percent(0.0))?,
        });
    }
    words.accept("random");
    chance(words).map(LossModel::Random)
}

/// To netem, a rate of zero is no limit.
fn rate(words: &mut Words) -> Result<Option<Rate>, SpecError> {
    let rate = Rate {
        bits_per_second: words.value(&RATE)?,
        packet_overhead: words.value_or(&OVERHEAD, 0)?,
        cell_size: words.value_or(&CELL, 0)?,
        cell_overhead: words.value_or(&OVERHEAD, 0)?,
    };
    Ok((rate.bits_per_second > 0).then_some(rate))
}

fn codel(words: &mut Words) -> Result<CodelSpec, SpecError> {
    // RFC 8289 §4.2 and §4.3.
    let mut codel = CodelSpec {
        target: Duration::from_millis(5),
        interval: Duration::from_millis(100),
        ecn: false,
    };
    loop {
        if words.accept("target") {
            codel.target = words.value(&TIME)?;
        } else if words.accept("interval") {
            codel.interval = words.value(&TIME)?;
            if codel.interval.is_zero() {
                let cure = "give about the longest round trip, such as 100ms";
                return Err(words.last.error("is no interval", cure));
            }
        } else if words.accept("ecn") {
            codel.ecn = true;
        } else {
            return Ok(codel);
        }
    }
}

fn stall(words: &mut Words) -> Result<Stall, SpecError> {
    let length = words.value(&TIME)?;
    words.expect("every", "stall 500ms every 3s")?;
    let period = words.value(&TIME)?;
    if period <= length {
        let cure = "the period includes the stall, as in `stall 500ms every 3s`";
        return Err(words.last.error("is no longer than the stall", cure));
    }
    Ok(Stall { length, period })
}
