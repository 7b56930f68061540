//! Decides which channels are observed, and what becomes of those without a partner.

use super::UppaalOptions;
use super::model::{Channel, Network, stem};
use super::side::{Treatment, Usage};
use crate::ids::{OrderedSet, Set};
use crate::importers::{Partnerless, Visibility};
use crate::text::{Diagnostic, Result};

/// Whether `given` is the channel's name, or that of an array or record around it.
fn names(given: &str, channel: &Channel) -> bool {
    channel
        .name
        .strip_prefix(&given.replace(' ', ""))
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
}

fn is_listed(list: &[String], channel: &Channel) -> bool {
    list.iter().any(|given| names(given, channel))
}

/// For `--open` and `--closed`, which also take this word.
const ALL: &str = "all";

fn is_listed_or_all(list: &[String], channel: &Channel) -> bool {
    list.iter().any(|given| given == ALL) || is_listed(list, channel)
}

pub(super) fn decide(
    model: &Network,
    specification: Option<&Network>,
    options: &UppaalOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Visibility> {
    let declared = &specification.unwrap_or(model).channels;
    let all = || declared.iter().chain(&model.channels);
    let lists = [
        ("--observe", &options.observe),
        ("--hide", &options.hide),
        ("--open", &options.open),
        ("--closed", &options.closed),
    ];
    for (option, list) in lists {
        let takes_all = matches!(option, "--open" | "--closed");
        for given in list.iter().filter(|given| !(takes_all && *given == ALL)) {
            if !all().any(|channel| names(given, channel)) {
                let error = Diagnostic::new(format!("{option} {given}: there is no such channel"));
                return Err(error.suggest(given, all().map(|channel| stem(&channel.name))));
            }
        }
    }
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
        partnerless: Vec::new(),
    })
}

/// How one file treats each of its channels. `other` is the file that it is compared with.
pub(super) fn treat(
    network: &Network,
    other: Option<&Network>,
    visibility: &mut Visibility,
    options: &UppaalOptions,
    warnings: &mut Vec<Diagnostic>,
) -> Vec<Treatment> {
    let observed: Set<&str> = visibility.observed.iter().map(String::as_str).collect();
    let (usages, is_single) = (network.usages(), network.processes.len() == 1);
    let with_usages = || network.channels.iter().zip(usages.iter().copied());
    let working_arrays: Set<&str> = with_usages()
        .filter(|(_, usage)| matches!(usage, Usage::Paired | Usage::Unheard))
        .map(|(channel, _)| stem(&channel.name))
        .collect();
    let paired_by_other: Set<&str> = other
        .into_iter()
        .flat_map(|other| other.channels.iter().zip(other.usages()))
        .filter(|(_, usage)| *usage == Usage::Paired)
        .map(|(channel, _)| channel.name.as_str())
        .collect();

    let (mut treatments, mut partnerless, mut warned) = (Vec::new(), Partnerless::default(), Set::default());
    for (channel, usage) in with_usages() {
        let is_observed = observed.contains(&*channel.name);
        let may_open = match is_observed {
            true => !is_listed_or_all(&options.closed, channel),
            false => is_listed_or_all(&options.open, channel),
        };
        let is_open = usage == Usage::Partnerless && (is_single || may_open);
        treatments.push(Treatment { is_observed, is_open });
        if usage != Usage::Partnerless {
            continue;
        }
        let (name, array) = (&channel.name, stem(&channel.name));
        let warning = if is_open {
            partnerless.open.push(name.clone());
            (!is_single && paired_by_other.contains(&**name)).then(|| {
                Diagnostic::at(channel.span, format!("`{name}` has no partner here, so its edges fire alone"))
                    .note(format!("the other file pairs it; `--closed {array}` gives it UPPAAL's rules"))
            })
        } else {
            partnerless.blocked.push(name.clone());
            let remedy = if is_observed {
                "without --closed they fire alone".into()
            } else {
                format!("`--open {array}` lets them fire alone")
            };
            (!working_arrays.contains(array)).then(|| {
                Diagnostic::at(channel.span, format!("`{array}` has no partner, so its edges are blocked")).note(remedy)
            })
        };
        if let Some(warning) = warning.filter(|_| !warned.contains(array)) {
            warned.insert(array);
            warnings.push(warning.warning().in_source(&network.source));
        }
    }
    visibility.partnerless.push(partnerless);
    treatments
}
