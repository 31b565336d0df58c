//! An iperf3 client: one test against a server, as an application of the stack.

use std::net::SocketAddr;

use super::dialogue::Dialogue;
use super::intervals::Interval;
use super::json::Parameters;
use super::outcome::{Failure, Measured};
use crate::services::alarms::Alarms;
use crate::services::context::Context;
use crate::services::options::ServiceOptions;
use crate::services::refusals::Refusals;
use crate::{Application, Error, Instant, Stack};

/// One test against a server.
#[derive(Debug)]
pub(crate) struct Client {
    dialogue: Dialogue,
    options: ServiceOptions,
    running: bool,
    outcome: Option<Result<Measured, Failure>>,
}

impl Client {
    /// Starts to connect. `random` makes the cookie.
    pub fn start(
        stack: &mut Stack,
        server: SocketAddr,
        parameters: Parameters,
        options: ServiceOptions,
        random: u128,
    ) -> Result<Client, Error> {
        let id = stack.connect(server)?;
        stack.set_nodelay(id, true)?;
        let dialogue = Dialogue::new(id, server, parameters, random);
        Ok(Client {
            dialogue,
            options,
            running: true,
            outcome: None,
        })
    }

    /// The intervals that have ended since this was last called.
    pub fn take_intervals(&mut self) -> Vec<Interval> {
        std::mem::take(&mut self.dialogue.intervals)
    }

    /// How the test went, once it is over.
    pub fn take_outcome(&mut self) -> Option<Result<Measured, Failure>> {
        self.outcome.take()
    }
}

impl Application for Client {
    fn poll(&mut self, stack: &mut Stack, now: Instant) {
        while stack.poll_ready().is_some() {}
        if !self.running {
            return;
        }
        // Only a set rate would ring an alarm, and only a server refuses.
        let cx = &mut Context {
            stack,
            now,
            options: &self.options,
            alarms: &mut Alarms::default(),
            refusals: &mut Refusals::default(),
        };
        self.outcome = match self.dialogue.poll(cx) {
            Err(Failure::Connection(Error::WouldBlock)) => return,
            outcome => Some(outcome),
        };
        self.running = false;
        self.dialogue.hang_up(cx);
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.dialogue.deadline().filter(|_| self.running)
    }
}
