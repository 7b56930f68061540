//! Decides which channels are observed.

use super::UppaalOptions;
use super::model::{Channel, Network};
use crate::ids::{OrderedSet, Set};
use crate::problem::Visibility;
use crate::text::{Diagnostic, Result};

/// The name of the array that a channel belongs to, or its own.
fn stem(name: &str) -> &str {
    name.split('[').next().unwrap_or(name)
}

/// Whether `given` is the channel's name, or that of an array or record around it.
fn names(given: &str, channel: &Channel) -> bool {
    channel
        .name
        .strip_prefix(&given.replace(' ', ""))
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
}

pub(super) fn decide(
    model: &Network,
    specification: Option<&Network>,
    options: &UppaalOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Visibility> {
    let declared = &specification.unwrap_or(model).channels;
    let all = || declared.iter().chain(&model.channels);
    for (option, given) in
        options.observe.iter().map(|name| ("--observe", name)).chain(options.hide.iter().map(|name| ("--hide", name)))
    {
        if !all().any(|channel| names(given, channel)) {
            let error = Diagnostic::new(format!("{option} {given}: there is no such channel"));
            return Err(error.suggest(given, all().map(|channel| stem(&channel.name))));
        }
    }
    let is_listed = |list: &[String], channel: &Channel| list.iter().any(|given| names(given, channel));
    let wanted = declared.iter().chain(model.channels.iter().filter(|channel| is_listed(&options.observe, channel)));
    let observed: OrderedSet<&str> =
        wanted.filter(|channel| !is_listed(&options.hide, channel)).map(|channel| &*channel.name).collect();
    let (seen, hidden): (Vec<&Channel>, Vec<&Channel>) =
        model.channels.iter().partition(|channel| observed.contains(&*channel.name));

    if let Some(specification) = specification {
        if seen.is_empty() {
            let error =
                Diagnostic::new("the model has none of the observed channels, so the specification would see nothing");
            return Err(error
                .note("declare the channels to observe in the specification, under the model's names")
                .in_source(&model.source));
        }
        let (known, mut warned): (Set<&str>, Set<&str>) =
            (seen.iter().map(|channel| &*channel.name).collect(), Set::default());
        for channel in
            declared.iter().filter(|channel| observed.contains(&*channel.name) && !known.contains(&*channel.name))
        {
            if warned.insert(stem(&channel.name)) {
                let message = format!("`{}` is observed, but the model does not declare it", channel.name);
                let warning = Diagnostic::at(channel.span, message)
                    .suggest(&channel.name, hidden.iter().map(|other| &other.name));
                warnings.push(
                    warning
                        .note("if it is internal to the specification, pass it to --hide")
                        .warning()
                        .in_source(&specification.source),
                );
            }
        }
        let stems: Set<&str> = observed.iter().map(|name| stem(name)).collect();
        for channel in
            hidden.iter().filter(|channel| stems.contains(stem(&channel.name)) && !is_listed(&options.hide, channel))
        {
            if !options.observe.iter().any(|given| stem(given) == stem(&channel.name))
                && warned.insert(stem(&channel.name))
            {
                let message =
                    format!("`{}` is hidden, because the specification declares a smaller array", channel.name);
                warnings.push(Diagnostic::at(channel.span, message).warning().in_source(&model.source));
            }
        }
    }
    Ok(Visibility {
        observed: observed.into_iter().map(String::from).collect(),
        hidden: hidden.iter().map(|channel| channel.name.clone()).collect(),
    })
}
