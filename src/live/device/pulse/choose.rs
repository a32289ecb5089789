//! Finds the server's outputs and inputs by name.

use std::ffi::CString;

use pulseaudio::protocol::{Command, ServerInfo, SinkInfoList, SourceInfoList};

use super::connection::Connection;
use crate::error::{Error, Result};
use crate::live::device::no_such_device;
use crate::live::names::is_named;

/// An output or an input.
pub(super) struct Endpoint {
    pub index: u32,
    pub name: String,
    pub description: String,
    pub rate: u32,
    /// The output whose sound this input repeats.
    pub monitor_of: Option<u32>,
}

pub(super) fn outputs(server: &mut Connection) -> Result<Vec<Endpoint>> {
    let sinks = server.ask::<SinkInfoList>(Command::GetSinkInfoList)?.into_iter().map(|sink| Endpoint {
        index: sink.index,
        name: text(Some(sink.name)),
        description: text(sink.description),
        rate: sink.sample_spec.sample_rate,
        monitor_of: None,
    });
    Ok(sinks.collect())
}

/// Real inputs come before monitors.
pub(super) fn inputs(server: &mut Connection) -> Result<Vec<Endpoint>> {
    let sources = server.ask::<SourceInfoList>(Command::GetSourceInfoList)?.into_iter().map(|source| Endpoint {
        index: source.index,
        name: text(Some(source.name)),
        description: text(source.description),
        rate: source.sample_spec.sample_rate,
        monitor_of: source.monitor_of_sink_index,
    });
    let mut inputs: Vec<_> = sources.collect();
    inputs.sort_by_key(|input| input.monitor_of.is_some());
    Ok(inputs)
}

pub(super) fn output(server: &mut Connection, name: Option<&str>) -> Result<Endpoint> {
    let default = text(server.ask::<ServerInfo>(Command::GetServerInfo)?.default_sink_name);
    find(outputs(server)?, name, &default)
}

/// Never the monitor of `own_output`, through which the bells would ring themselves louder and louder.
pub(super) fn input(server: &mut Connection, name: Option<&str>, own_output: u32) -> Result<Endpoint> {
    let default = text(server.ask::<ServerInfo>(Command::GetServerInfo)?.default_source_name);
    let (own, others) = inputs(server)?.into_iter().partition(|input| input.monitor_of == Some(own_output));
    find(others, name, &default).map_err(|missing| match find(own, name, &default) {
        Ok(own) => Error::device(format!("the input {} is tierce's own sound, which would feed back", own.name)),
        Err(_) => missing,
    })
}

/// An exact name wins over a part of one.
fn find(mut endpoints: Vec<Endpoint>, name: Option<&str>, default: &str) -> Result<Endpoint> {
    let exact = endpoints.iter().position(|endpoint| endpoint.name == name.unwrap_or(default));
    let found = match name {
        None => exact.ok_or_else(|| Error::device("the sound server has no sound device")),
        Some(name) => {
            let has_part = |it: &Endpoint| is_named(&it.name, name) || is_named(&it.description, name);
            exact.or_else(|| endpoints.iter().position(has_part)).ok_or_else(|| no_such_device(name))
        }
    };
    found.map(|index| endpoints.swap_remove(index))
}

pub(super) fn text(text: Option<CString>) -> String {
    text.unwrap_or_default().to_string_lossy().into_owned()
}
