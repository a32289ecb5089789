//! One socket to a PulseAudio server, or to PipeWire's stand-in for one.

use std::io::{self, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::thread::JoinHandle;
use std::time::Duration;

use pulseaudio::protocol::{
    self, AuthParams, AuthReply, Command, CommandReply, CommandTag, DESCRIPTOR_SIZE, Descriptor, DescriptorFlags, Prop,
    Props, ProtocolError, SetClientNameReply, TagStructReader,
};

use crate::error::{Error, Result};
use crate::live::system;

const ANSWER_TIME: Duration = Duration::from_secs(3);
/// Packets on this channel are commands, and on any other they are sound.
const COMMAND_CHANNEL: u32 = u32::MAX;
/// Room for any packet that a running stream gets, so that reading one allocates nothing.
const PACKET_BYTES: usize = 1 << 20;

pub(super) struct Connection {
    socket: BufReader<UnixStream>,
    version: u16,
    last_question: u32,
    packet: Vec<u8>,
}

/// What the server says to a running stream.
pub(super) enum Packet<'a> {
    Sound(&'a [u8]),
    WantsBytes(usize),
    Started,
    RanDry,
    Killed,
    Other,
}

impl Connection {
    pub fn open() -> Result<Self> {
        let absent = || Error::device("no PulseAudio or PipeWire server is running").hint("use --backend auto");
        let path = pulseaudio::socket_path_from_env().ok_or_else(absent)?;
        let socket = UnixStream::connect(path).map_err(|_| absent())?;
        socket.set_read_timeout(Some(ANSWER_TIME)).map_err(refused)?;
        let (socket, packet) = (BufReader::new(socket), Vec::with_capacity(PACKET_BYTES));
        let mut connection = Self { socket, version: protocol::MAX_VERSION, last_question: 0, packet };

        let cookie = pulseaudio::cookie_path_from_env().and_then(|path| std::fs::read(path).ok());
        // A server that trusts this user takes any cookie of the right length.
        let cookie = cookie.unwrap_or_else(|| vec![0; 256]);
        let greeting = AuthParams { version: connection.version, supports_shm: false, supports_memfd: false, cookie };
        let server: AuthReply = connection.ask(Command::Auth(greeting))?;
        connection.version = server.version.min(connection.version);
        connection.ask::<SetClientNameReply>(Command::SetClientName(identity()))?;
        Ok(connection)
    }

    /// Waits for the answer, passing over whatever else comes.
    pub fn ask<Reply: CommandReply>(&mut self, command: Command) -> Result<Reply> {
        self.last_question += 1;
        protocol::write_command_message(self.socket.get_mut(), self.last_question, &command, self.version)
            .map_err(refused)?;
        loop {
            if self.read_packet().map_err(refused)? == COMMAND_CHANNEL && self.word(1) == Some(self.last_question) {
                return self.read_answer().map_err(refused);
            }
        }
    }

    fn read_answer<Reply: CommandReply>(&self) -> std::result::Result<Reply, ProtocolError> {
        let mut bytes = &self.packet[..];
        let mut reader = TagStructReader::new(&mut bytes, self.version);
        match (reader.read_enum()?, reader.read_u32()?) {
            (CommandTag::Reply, _) => reader.read(),
            _ => Err(ProtocolError::ServerError(reader.read_enum()?)),
        }
    }

    /// A command as bytes, for a thread that may not allocate. Nobody waits for its answer.
    pub fn prepare(&mut self, command: &Command) -> Result<Vec<u8>> {
        self.last_question += 1;
        let mut bytes = Vec::new();
        protocol::write_command_message(&mut bytes, self.last_question, command, self.version).map_err(refused)?;
        Ok(bytes)
    }

    pub fn send_prepared(&mut self, command: &[u8]) -> io::Result<()> {
        self.socket.get_mut().write_all(command)
    }

    /// Hands the socket to a thread, which is stopped by dropping the result.
    pub fn run(mut self, name: &str, work: impl FnOnce(&mut Self) + Send + 'static) -> Result<StreamThread> {
        let socket = self.socket.get_ref().try_clone().map_err(refused)?;
        socket.set_read_timeout(None).map_err(refused)?;
        Ok(StreamThread { socket, thread: Some(system::spawn(name, move || work(&mut self))?) })
    }

    /// Unlike the crate's own reader, this allocates nothing, whatever the command.
    pub fn next_packet(&mut self) -> io::Result<Packet<'_>> {
        if self.read_packet()? != COMMAND_CHANNEL {
            return Ok(Packet::Sound(&self.packet));
        }
        let is = |tag: CommandTag| self.word(0) == Some(tag as u32);
        Ok(if is(CommandTag::Request) {
            Packet::WantsBytes(self.word(3).unwrap_or(0) as usize)
        } else if is(CommandTag::Started) {
            Packet::Started
        } else if is(CommandTag::Underflow) {
            Packet::RanDry
        } else if is(CommandTag::PlaybackStreamKilled) || is(CommandTag::RecordStreamKilled) {
            Packet::Killed
        } else {
            Packet::Other
        })
    }

    pub fn send_sound(&mut self, channel: u32, samples: &[f32]) -> io::Result<()> {
        let (length, mut header) = (size_of_val(samples) as u32, [0; DESCRIPTOR_SIZE]);
        let descriptor = Descriptor { length, channel, offset: 0, flags: DescriptorFlags::empty() };
        protocol::encode_descriptor(&mut header, &descriptor);
        self.packet.clear();
        self.packet.extend(header);
        self.packet.extend(samples.iter().flat_map(|sample| sample.to_le_bytes()));
        self.socket.get_mut().write_all(&self.packet)
    }

    /// Gives the packet's channel.
    fn read_packet(&mut self) -> io::Result<u32> {
        let mut header = [[0; 4]; DESCRIPTOR_SIZE / 4];
        self.socket.read_exact(header.as_flattened_mut())?;
        let [length, channel, ..] = header.map(u32::from_be_bytes);
        if length as usize > protocol::MAX_MEMBLOCKQ_LENGTH {
            return Err(io::ErrorKind::InvalidData.into());
        }
        self.packet.resize(length as usize, 0);
        self.socket.read_exact(&mut self.packet).map(|()| channel)
    }

    /// A command starts with numbers, each a type byte and four more: its tag, its question, and then its own.
    fn word(&self, index: usize) -> Option<u32> {
        let [_, bytes @ ..] = *self.packet.as_chunks::<5>().0.get(index)?;
        Some(u32::from_be_bytes(bytes))
    }
}

pub(super) struct StreamThread {
    socket: UnixStream,
    thread: Option<JoinHandle<()>>,
}

impl Drop for StreamThread {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// What the desktop's mixer shows.
pub(super) fn identity() -> Props {
    let mut props = Props::new();
    props.set(Prop::ApplicationName, c"tierce");
    props.set(Prop::ApplicationProcessBinary, c"tierce");
    props
}

fn refused(cause: impl std::fmt::Display) -> Error {
    Error::device(format!("the sound server did not answer as it should: {cause}"))
        .hint("restart it, or try --backend alsa")
}
