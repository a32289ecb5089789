//! What an instance's threads have in common.

use std::ffi::CString;
use std::io::{self, Write};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};

use clack_extensions::log::{HostLog, LogSeverity};
use clack_plugin::prelude::*;

use crate::control::Control;
use crate::panel::Panel;
use crate::parameters::{self, Role};

pub struct Shared<'a> {
    pub host: HostSharedHandle<'a>,
    log: Option<HostLog>,
    pub role: Role,
    pub panel: Panel,
    /// The positions of a new instance.
    pub defaults: Vec<f64>,
    control: Mutex<Control>,
    /// The host is rendering, and no sound device waits for it.
    pub is_offline: AtomicBool,
    /// An edit is on its way.
    pub is_busy: AtomicBool,
    /// How often the audio thread has asked the worker to catch up, and the last request that it has answered.
    pub asked: AtomicU64,
    pub answered: AtomicU64,
    pub is_stopping: AtomicBool,
}

impl<'a> PluginShared<'a> for Shared<'a> {}

impl<'a> Shared<'a> {
    pub fn new(host: HostSharedHandle<'a>, role: Role) -> tierce::Result<Self> {
        let panel = Panel::new(parameters::parameters(role)?);
        Ok(Self {
            host,
            log: host.get_extension(),
            role,
            control: Mutex::new(Control::new(role, &panel)?),
            defaults: panel.positions(),
            panel,
            is_offline: AtomicBool::new(false),
            is_busy: AtomicBool::new(false),
            asked: AtomicU64::new(0),
            answered: AtomicU64::new(0),
            is_stopping: AtomicBool::new(false),
        })
    }

    /// Never for the audio thread. `work` must not call the host, which might call back.
    pub fn control<T>(&self, work: impl FnOnce(&mut Control, &Panel) -> T) -> T {
        let mut control = self.control.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = work(&mut control, &self.panel);
        self.is_busy.store(control.is_busy(), SeqCst);
        let errors = std::mem::take(&mut control.news.errors);
        drop(control);
        errors.iter().for_each(|error| self.log(error));
        outcome
    }

    /// To the host's log, or else to standard error.
    fn log(&self, error: &str) {
        let message = format!("tierce: {error}").replace('\0', " ");
        match (self.log, CString::new(message.as_str())) {
            (Some(log), Ok(message)) => log.log(&self.host, LogSeverity::Error, &message),
            _ => drop(writeln!(io::stderr(), "{message}")),
        }
    }
}
