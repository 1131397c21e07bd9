//! The handshake: HELLO, the version, a log-in, the server's stations, and then the requests.

use std::time::Duration;

use super::client::Client;
use super::options::{Options, Protocol};
use super::request::Request;
use super::stations::{self, Stations};
use crate::connection::{Connection, excerpt};
use crate::observer::{Failure, Observer};

const GREETING: &[u8] = b"SeedLink";
/// The commands that are sent before their replies are read.
const PIPELINED: usize = 200;
/// A server that has not begun its list of stations by then will give none.
const LIST_TIMEOUT: Duration = Duration::from_secs(5);

/// A connection that has been greeted, and has not yet asked for data.
#[derive(Debug)]
pub struct Handshake<'a> {
    server: &'a str,
    options: &'a Options,
    observer: &'a dyn Observer,
    connection: Connection<'a>,
    greeting: String,
    protocol: Protocol,
    stations: Option<Stations>,
    /// The latest command that was refused, and the server's words.
    refusal: String,
}

impl<'a> Handshake<'a> {
    /// Connects, agrees on a version, logs in, and asks for the server's stations.
    ///
    /// # Errors
    /// The server cannot be reached, does not speak that version of SeedLink, or refuses the log-in.
    pub fn begin(
        server: &'a str,
        options: &'a Options,
        observer: &'a dyn Observer,
    ) -> Result<Self, Failure> {
        let mut handshake = Self::greet(server, options, observer)?;
        handshake.connection.timeout = LIST_TIMEOUT.min(options.timeout);
        match handshake.list_stations() {
            Ok(stations) => {
                (handshake.stations, handshake.connection.timeout) =
                    (stations, options.reply_timeout())
            }
            Err(Failure::Stopped) => return Err(Failure::Stopped),
            Err(_) => handshake = Self::greet(server, options, observer)?,
        }
        Ok(handshake)
    }

    fn greet(
        server: &'a str,
        options: &'a Options,
        observer: &'a dyn Observer,
    ) -> Result<Self, Failure> {
        let mut connection = Connection::connect(server, options.reply_timeout(), observer)?;
        let (greeting, protocol) = (hello(&mut connection)?, Protocol::V3);
        let mut own = Self {
            server,
            options,
            observer,
            connection,
            greeting,
            protocol,
            stations: None,
            refusal: String::new(),
        };
        // A greeting must name the highest version. Where it names 3, an offer of 4 is not to be trusted.
        let is_odd = own.greeting.starts_with("SeedLink v3.") && own.offers("SLPROTO:3.");
        let tries_4 =
            options.protocol.map_or(own.offers("SLPROTO:4.") && !is_odd, |it| it == Protocol::V4);
        if tries_4 && own.ask("SLPROTO 4.0")? {
            own.protocol = Protocol::V4;
            own.reply_to(concat!("USERAGENT decim/", env!("CARGO_PKG_VERSION")))?;
        } else if options.protocol == Some(Protocol::V4) {
            return Err(Failure::Unusable(format!(
                "it does not speak version 4: {}",
                own.greeting
            )));
        } else if own.offers("EXTREPLY") {
            // Makes a version 3 server say why it refuses.
            own.ask("CAPABILITIES EXTREPLY")?;
        }
        if let Some(login) = &options.login {
            if own.protocol != Protocol::V4 {
                return Err(Failure::Denied(
                    "a log-in needs version 4 of SeedLink, and this link has 3".into(),
                ));
            }
            own.connection.send(&login.command())?;
            let reply = own.connection.line().map_err(|failure| match failure {
                Failure::Unusable(_) => Failure::Link("its reply to the log-in has no end".into()),
                other => other,
            })?;
            if !reply.starts_with("OK") {
                return Err(Failure::Denied(format!(
                    "it refuses the log-in: {}",
                    login.hide(&reply)
                )));
            }
        }
        Ok(own)
    }

    fn list_stations(&mut self) -> Result<Option<Stations>, Failure> {
        match stations::ask(&mut self.connection, self.protocol)? {
            None if !self.takes_wildcards() => stations::ask_by_cat(&mut self.connection),
            listed => Ok(listed),
        }
    }

    fn offers(&self, capability: &str) -> bool {
        self.greeting.split(' ').any(|word| word.starts_with(capability))
    }

    /// Whether the server has one sequence for all stations, and one read position for a connection.
    /// Any sequence number in a request then overrides every time.
    pub fn has_one_position(&self) -> bool {
        self.greeting.to_ascii_lowercase().contains("ringserver")
    }

    /// Whether it is known to take wildcards for a network or a station.
    pub fn takes_wildcards(&self) -> bool {
        self.protocol == Protocol::V4 || self.has_one_position() || self.offers("NSWILDCARD")
    }

    /// The stations that the server has now, if it says.
    pub fn stations(&self) -> Option<&Stations> {
        self.stations.as_ref()
    }

    /// Asks for `requests`, and begins the transfer.
    ///
    /// # Errors
    /// The link fails, or the server refuses every request.
    pub fn request(mut self, requests: &[Request]) -> Result<Client<'a>, Failure> {
        let is_listed = |request: &Request| {
            self.stations.as_ref().is_some_and(|it| it.contains(&request.station))
        };
        let can_pipeline = self.protocol == Protocol::V4 || self.has_one_position();
        // A batch gets no replies, so it is only for commands that are sure to be accepted.
        let is_plain = |request: &Request| {
            request.first_choices(self.protocol).all(|it| !it.starts_with("TIME"))
        };
        if can_pipeline && !requests.is_empty() {
            if !self.send_pipelined(requests)? {
                // What a server makes of the commands after one that it has refused is not laid down.
                self = Self::greet(self.server, self.options, self.observer)?;
                self.send_one_by_one(requests)?;
            }
        } else if requests.len() > 1
            && requests.iter().all(|it| is_listed(it) && is_plain(it))
            && self.reply_to("BATCH")?.starts_with("OK")
        {
            let commands: Vec<String> =
                requests.iter().flat_map(|it| it.first_choices(self.protocol)).collect();
            self.connection.send(&commands.join("\r\n"))?;
        } else {
            self.send_one_by_one(requests)?;
        }
        self.connection.send("END")?;
        self.observer.connected(&self.greeting, self.protocol as u8);
        Ok(Client::new(self.connection, self.protocol, self.options))
    }

    /// Says whether every command was accepted.
    fn send_pipelined(&mut self, requests: &[Request]) -> Result<bool, Failure> {
        let commands: Vec<String> =
            requests.iter().flat_map(|it| it.first_choices(self.protocol)).collect();
        for some in commands.chunks(PIPELINED) {
            self.connection.send(&some.join("\r\n"))?;
            for _ in some {
                if !self.connection.line()?.starts_with("OK") {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn send_one_by_one(&mut self, requests: &[Request]) -> Result<(), Failure> {
        let mut is_accepted = false;
        for request in requests {
            is_accepted |= self.send_request(request)?;
        }
        let is_wild = |request: &Request| request.station.concat().contains(['*', '?']);
        let hint = match requests.iter().any(is_wild) && !self.takes_wildcards() {
            true => "; it takes no wildcards for stations and does not list them, so name each one",
            false => "",
        };
        match (is_accepted, requests) {
            (true, _) => Ok(()),
            (false, []) => Err(Failure::Unusable("it has no station that is selected".into())),
            (false, _) if self.refusal.contains("AUTH") && hint.is_empty() => {
                Err(Failure::Denied(format!("it refuses every station: {}", self.refusal)))
            }
            (false, _) => {
                Err(Failure::Unusable(format!("it refuses every station: {}{hint}", self.refusal)))
            }
        }
    }

    fn send_request(&mut self, request: &Request) -> Result<bool, Failure> {
        if !self.ask(&request.station_command(self.protocol))? {
            return Ok(false);
        }
        let mut is_selected = false;
        for command in request.select_commands(self.protocol) {
            is_selected |= self.ask(&command)?;
        }
        for command in request.start_commands(self.protocol).filter(|_| is_selected) {
            if self.ask(&command)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn reply_to(&mut self, command: &str) -> Result<String, Failure> {
        self.connection.send(command)?;
        let reply = self.connection.line()?;
        if reply.starts_with("OK") || reply.starts_with("ERROR") {
            return Ok(reply);
        }
        Err(Failure::Unusable(format!("it answers {command} with {}", excerpt(reply.as_bytes()))))
    }

    /// Whether the server accepts `command`. The observer hears of a refusal.
    fn ask(&mut self, command: &str) -> Result<bool, Failure> {
        let reply = self.reply_to(command)?;
        if !reply.starts_with("OK") {
            self.observer.refused(command, &reply);
            self.refusal = format!("{command}: {reply}");
        }
        Ok(reply.starts_with("OK"))
    }
}

fn hello(connection: &mut Connection<'_>) -> Result<String, Failure> {
    connection.send("HELLO")?;
    let waited = connection.wait_for(GREETING.len());
    if connection.received().starts_with(b"ERROR ") {
        return Err(Failure::Link(format!("it answers HELLO with {}", connection.line()?)));
    }
    let start = &connection.received()[..connection.received().len().min(GREETING.len())];
    if !start.eq_ignore_ascii_case(&GREETING[..start.len()]) {
        let reply = excerpt(connection.received());
        return Err(Failure::Unusable(format!(
            "this is not a SeedLink server: it answers HELLO with {reply}"
        )));
    }
    waited.map_err(|failure| match failure {
        Failure::Link(cause) => Failure::Link(format!("no SeedLink greeting came: {cause}")),
        other => other,
    })?;
    let (software, _organisation) = (connection.line()?, connection.line()?);
    Ok(software)
}
