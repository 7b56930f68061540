//! The outcome for a person at a terminal.

use std::fmt::{self, Write};

use anstyle::{AnsiColor, Style};

use super::versions::DIRECTIONS;
use crate::logic::Rational;
use crate::problem::{Answer, Evidence, Outcome, Verdict};
use crate::story::changes::Changes;
use crate::story::{Backwards, Scene, Story};
use crate::text::printable;

const DIM: Style = Style::new().dimmed();
const BOLD: Style = Style::new().bold();
const WRAP: usize = 100;
/// A state with at most so many values is shown whole.
const SHORT_STATE: usize = 16;

fn style(verdict: Verdict) -> Style {
    let colour = match verdict {
        Verdict::Holds | Verdict::Empty => AnsiColor::Green,
        Verdict::Unknown | Verdict::Unsupported => AnsiColor::Yellow,
        _ => AnsiColor::Red,
    };
    colour.on_default().bold()
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}", anstream::adapter::strip_str(&self.styled()))
    }
}

impl Outcome {
    /// The verdict and its explanation in ANSI colours. `Display` gives the same without colours.
    /// For bad input there is nothing to explain and the text is empty: see [`Outcome::error`].
    pub fn styled(&self) -> String {
        let mut out = String::new();
        self.write(&mut out).expect("writing to a string cannot fail");
        out
    }

    /// Only the run behind the verdict, with its explanation, if there is one. It has no colours.
    pub fn run(&self) -> Option<String> {
        let (answer, mut out) = (self.decisive(), String::new());
        answer.story()?;
        details(&mut out, answer).expect("writing to a string cannot fail");
        Some(anstream::adapter::strip_str(&out).to_string())
    }

    fn write(&self, out: &mut String) -> fmt::Result {
        if self.answers[0].formula.is_some() {
            return self.write_queries(out);
        }
        if let Some(changes) = &self.changes {
            return self.write_versions(out, changes);
        }
        let answer = self.decisive();
        if matches!(answer.evidence, Evidence::Error(_, None)) {
            return Ok(());
        }
        writeln!(
            out,
            "{0}{1}{0:#}: {2}",
            style(answer.verdict),
            printable(&answer.heading()),
            printable(&answer.summary())
        )?;
        self.write_visibility(out)?;
        details(out, answer)?;
        answer.effort().map_or(Ok(()), |effort| writeln!(out, "\n{DIM}{effort}{DIM:#}"))
    }

    fn write_visibility(&self, out: &mut String) -> fmt::Result {
        let rows = self.visibility_rows();
        if !rows.is_empty() {
            writeln!(out)?;
        }
        rows.iter().try_for_each(|(heading, names)| wrapped(out, &format!("{:10}", format!("{heading}:")), names))
    }

    fn write_versions(&self, out: &mut String, changes: &Changes) -> fmt::Result {
        let verdict = self.verdict();
        writeln!(out, "{0}{verdict}{0:#}: {1}\n", style(verdict), printable(&self.comparison(changes)))?;
        let directions = || DIRECTIONS.iter().map(|(heading, _)| heading).zip(&self.answers);
        for (heading, answer) in directions() {
            writeln!(out, "{BOLD}{:7}{BOLD:#}{}", format!("{heading}:"), printable(&answer.difference()))?;
            for (lead, change) in answer.causes().map(|(lead, number)| (lead, &changes.list[number])) {
                writeln!(out, "       {lead} {} ({})", printable(&change.text), printable(&changes.place(change)))?;
            }
        }
        if let Some(remark) = self.induction() {
            writeln!(out, "\n{remark}")?;
        }
        for (heading, answer) in directions().filter(|(_, answer)| answer.verdict != Verdict::Holds) {
            let about =
                if answer.story().is_some() { format!(", a run of {}", answer.sides()[0]) } else { String::new() };
            write!(out, "\n{BOLD}{heading}{BOLD:#}{}:\n", printable(&about))?;
            details(out, answer)?;
        }
        match changes.list.len() {
            0 => writeln!(out, "\n{}", changes.absence())?,
            count => writeln!(out, "\n{BOLD}{count} edit{}{BOLD:#}:\n", if count == 1 { "" } else { "s" })?,
        }
        for change in &changes.list {
            writeln!(out, "{DIM}{}:{DIM:#} {}", printable(&changes.place(change)), printable(&change.text))?;
        }
        self.write_visibility(out)?;
        writeln!(out)?;
        let mut efforts = directions().filter_map(|(heading, answer)| Some((heading, answer.effort()?)));
        efforts.try_for_each(|(heading, effort)| writeln!(out, "{DIM}{heading}: {effort}{DIM:#}"))
    }

    fn write_queries(&self, out: &mut String) -> fmt::Result {
        let rows = (1..).zip(&self.answers).map(|(number, answer)| {
            let effort = if answer.effort().is_some() {
                [answer.stats.domain.into(), answer.stats.nodes.to_string(), format!("{:.3}", answer.stats.seconds)]
            } else {
                Default::default()
            };
            let cells = [format!("{number}"), answer.verdict.to_string()].into_iter().chain(effort);
            (style(answer.verdict), cells.chain(answer.formula.clone()).collect())
        });
        table(out, &[">#", "verdict", "domain", ">nodes", ">seconds", "query"], rows.collect())?;
        if let Some(members) = self.answers.iter().filter_map(|answer| answer.stats.symmetry).max() {
            let note = format!("Symmetry reduction was used, for {members} processes. --no-symmetry turns it off.");
            writeln!(out, "\n{DIM}{note}{DIM:#}")?;
        }
        if self.answers.iter().any(|answer| answer.stats.partial_order) {
            writeln!(out, "\n{DIM}Partial-order reduction was used. --no-reduction turns it off.{DIM:#}")?;
        }
        if self.answers.iter().any(|answer| answer.stats.slice) {
            let note = "Slicing was used, which leaves out what cannot influence a query. --no-reduction turns it off.";
            writeln!(out, "\n{DIM}{note}{DIM:#}")?;
        }
        let has_more = |answer: &Answer| {
            answer.lacks_witness() || answer.scope.is_some() || !matches!(answer.evidence, Evidence::Proof(_))
        };
        for (number, answer) in (1..).zip(&self.answers).filter(|(_, answer)| has_more(answer)) {
            writeln!(
                out,
                "\n{BOLD}Query {number}{BOLD:#}, {}: {}",
                printable(&answer.heading()),
                printable(&answer.summary())
            )?;
            details(out, answer)?;
        }
        Ok(())
    }
}

fn details(out: &mut String, answer: &Answer) -> fmt::Result {
    if let Evidence::Stopped(stop) = &answer.evidence {
        let (causes, advice) = answer.outlook(stop);
        writeln!(out)?;
        causes.iter().try_for_each(|cause| writeln!(out, "{}", printable(cause)))?;
        writeln!(out, "What to try: {advice}.")?;
    }
    if let Evidence::Error(error, None) = &answer.evidence
        && let Some((file, (line, column))) = error.file().zip(error.position())
    {
        writeln!(out, "It is at {}:{line}:{column}.", printable(file))?;
    }
    let Some(story) = answer.story() else {
        return if answer.scope.is_some() { paragraph(out, &answer.conclusion()) } else { Ok(()) };
    };
    // A requirement's sentences are short, and say all that most readers need.
    let (leading, trailing) =
        if story.breach.is_some() { (answer.conclusion(), Vec::new()) } else { (Vec::new(), answer.conclusion()) };
    paragraph(out, &leading)?;
    writeln!(out)?;
    steps(out, story)?;
    let last_time = story.word.actions.last().and_then(|action| action.time.as_ref());
    if let Some(until) = story.word.until.as_ref().filter(|&until| until != last_time.unwrap_or(&Rational::ZERO)) {
        writeln!(out, "It is then watched until time {until}.")?;
    }
    if let Some(backwards) = story.backwards.filter(|_| !story.word.actions.is_empty()) {
        interleaving(out, story, backwards)?;
    }
    if let Some(last) = answer.final_state() {
        final_state(out, answer, story, last)?;
    }
    paragraph(out, &trailing)
}

fn paragraph(out: &mut String, lines: &[String]) -> fmt::Result {
    for (number, line) in lines.iter().enumerate() {
        writeln!(out, "{}{}", if number == 0 { "\n" } else { "" }, printable(line))?;
    }
    Ok(())
}

/// Of a long state, only what the query names and what has changed.
fn final_state(out: &mut String, answer: &Answer, story: &Story, last: &Scene) -> fmt::Result {
    let words = |text: &'_ str| -> Vec<String> {
        let words = text.split(|next: char| !next.is_alphanumeric() && next != '_');
        words.filter(|word| word.starts_with(|first: char| !first.is_numeric())).map(String::from).collect()
    };
    let named = words(answer.formula.as_deref().unwrap_or_default());
    let is_shown = |&(at, (name, value)): &(usize, &(String, String))| {
        let has_changed = || story.model.scenes[0].values.get(at).is_none_or(|(_, first)| first != value);
        last.values.len() <= SHORT_STATE || words(name).iter().all(|word| named.contains(word)) || has_changed()
    };
    let shown = last.values.iter().enumerate().filter(is_shown);
    let mut values: Vec<String> = shown.map(|(_, (name, value))| format!("{name}={value}")).collect();
    let hidden = last.values.len() - values.len();
    if story.differs_at_start && hidden > 0 {
        return Ok(());
    }
    values.extend((hidden > 0).then(|| format!("and {hidden} more as at the start")));
    let lead = match &story.model.last {
        _ if story.differs_at_start => "It starts in: ",
        Some(_) => "It ends in: ",
        None => "After the last step: ",
    };
    wrapped(out, lead, &values.join(", "))
}

fn steps(out: &mut String, story: &Story) -> fmt::Result {
    if story.word.actions.is_empty() {
        let threads = story.word.threads.map(|count| format!(", with {}", threads(count))).unwrap_or_default();
        return writeln!(out, "The run has no steps{threads}.");
    }
    let bracket = story.bracket().filter(|_| story.backwards.is_none());
    let rows = story.word.actions.iter().enumerate().map(|(number, action)| {
        let event = if action.is_hidden { format!("({})", action.describe()) } else { action.describe() };
        let time = action.time.as_ref().map(ToString::to_string).unwrap_or_default();
        let mark = bracket.as_ref().filter(|(actions, _)| actions.contains(&number)).map_or("", |(_, own)| own.mark);
        let values = action.values.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(", ");
        let cells = vec![mark.into(), (number + 1).to_string(), time, event, story.moves(number).join(", "), values];
        (if action.is_hidden { DIM } else { Style::new() }, cells)
    });
    let marked = bracket.as_ref().map_or("", |(_, own)| own.name);
    table(out, &[marked, ">step", ">time", "event", "moves", "values"], rows.collect())
}

fn threads(count: usize) -> String {
    format!("{count} thread{}", if count == 1 { "" } else { "s" })
}

/// A predicate automaton reads a trace backwards, so this shows it again as the program runs it.
fn interleaving(out: &mut String, story: &Story, backwards: Backwards) -> fmt::Result {
    writeln!(out, "\nIn execution order, with {}:\n", threads(story.processes.len()))?;
    let rows = story.word.actions.iter().enumerate().rev().filter_map(|(number, action)| {
        let step = backwards.execution_step(number, story.word.actions.len())?;
        let part = backwards.loop_marker.map_or("", |marker| if number > marker { "stem" } else { "loop" });
        let thread = action.data.first().map(|(_, thread)| format!("{thread:?}")).unwrap_or_default();
        Some((Style::new(), vec![step.to_string(), part.to_string(), thread, action.event.clone()]))
    });
    table(out, &[">step", "part", ">thread", "statement"], rows.collect())
}

/// A heading that starts with `>` aligns its column to the right. Empty columns are left out.
fn table(out: &mut String, headings: &[&str], mut rows: Vec<(Style, Vec<String>)>) -> fmt::Result {
    let columns: Vec<usize> =
        (0..headings.len()).filter(|&column| rows.iter().any(|(_, cells)| !cells[column].is_empty())).collect();
    rows.insert(0, (BOLD, headings.iter().map(|heading| heading.trim_start_matches('>').to_string()).collect()));
    let widest = |column: usize| rows.iter().map(|(_, cells)| cells[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = columns.iter().map(|&column| widest(column).min(WRAP)).collect();
    for (style, cells) in &rows {
        let padded = columns.iter().zip(&widths).map(|(&column, &width)| match printable(&cells[column]) {
            cell if headings[column].starts_with('>') => format!("{cell:>width$}"),
            cell => format!("{cell:width$}"),
        });
        writeln!(out, "{style}{}{style:#}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}

fn wrapped(out: &mut String, lead: &str, text: &str) -> fmt::Result {
    let mut line = lead.to_string();
    for item in printable(text).split_inclusive(", ") {
        if line.len() > lead.len() && line.len() + item.len() > WRAP {
            writeln!(out, "{}", std::mem::replace(&mut line, " ".repeat(lead.len())).trim_end())?;
        }
        line.push_str(item);
    }
    writeln!(out, "{line}")
}
