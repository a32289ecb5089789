//! Listens for Open Sound Control on a UDP port.

mod bundle;
mod decode;
mod pattern;

use std::net::{SocketAddr, ToSocketAddrs, UdpSocket};
use std::str::FromStr;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::message::ControlMessage;
use super::report::{Reporter, Throttle};
use super::system;
use crate::config::{LOOPBACK, OscConfig};
use crate::error::{Error, Result};

/// Reads `[HOST:]PORT`.
impl FromStr for OscConfig {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
        let port: u16 = port.parse().map_err(|_| "write a port from 0 to 65535, or HOST:PORT".to_owned())?;
        let host = if host.is_empty() { LOOPBACK } else { host.trim_matches(['[', ']']) };
        Ok(Self { port: port.into(), host: host.to_owned() })
    }
}

pub(super) fn listen(osc: &OscConfig, messages: Sender<ControlMessage>, reporter: Reporter) -> Result<()> {
    let refused = |cause: std::io::Error| {
        Error::device(format!("cannot listen for OSC on {}:{}: {cause}", osc.host, osc.port))
            .hint("choose a free port, and an address that this computer has")
    };
    // "localhost" may also mean ::1, but most clients send to 127.0.0.1.
    let mut addresses: Vec<_> = (osc.host.as_str(), osc.port as u16).to_socket_addrs().map_err(refused)?.collect();
    addresses.sort_by_key(SocketAddr::is_ipv6);
    let socket = UdpSocket::bind(&addresses[..]).map_err(refused)?;
    reporter.news(format_args!("listening for OSC on {}", socket.local_addr().map_err(refused)?));
    system::spawn("osc", move || receive(&socket, &messages, &reporter)).map(drop)
}

fn receive(socket: &UdpSocket, messages: &Sender<ControlMessage>, reporter: &Reporter) {
    let (mut packet, mut throttle) = (vec![0; 1 << 16], Throttle::default());
    loop {
        let Ok(length) = socket.recv(&mut packet) else {
            std::thread::sleep(Duration::from_millis(10));
            continue;
        };
        for decoded in decode::packet(&packet[..length], Instant::now()) {
            match decoded {
                Ok((timing, request)) => drop(messages.send(ControlMessage::Request(timing, request))),
                Err(error) => throttle.report(error, reporter),
            }
        }
    }
}

/// Text from the network ends up in messages, where it must not drive the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
