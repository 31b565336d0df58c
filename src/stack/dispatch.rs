//! Where an arriving packet goes: to a connection, a listener, ICMP, or back to the caller.

use std::net::IpAddr;

use etherparse::IpNumber;

use super::engine::Stack;
use super::table::Owner;
use crate::error::Error;
use crate::event::refuse;
use crate::units::Instant;
use crate::wire::{Damage, Flags, Icmp, IpHeader, Offload, Segment};

/// Less than this is no full segment on any path.
const SHORT: usize = 512;

/// What became of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Received {
    /// The stack used it, or dropped and counted it.
    Consumed,
    /// It is not for the stack: UDP, say, or another host's. It is the caller's to handle.
    Foreign,
}

impl Stack {
    /// Takes one IP packet. With no offloading device, pass [`Offload::NONE`].
    pub fn receive(&mut self, packet: &[u8], offload: Offload, now: Instant) -> Received {
        self.advance(now);
        self.short_message = false;
        let outcome =
            IpHeader::parse(packet).and_then(|(ip, payload)| self.on_packet(&ip, payload, offload));
        outcome.unwrap_or_else(|damage| {
            match damage {
                Damage::Malformed => self.cx.counters.malformed += 1,
                Damage::Checksum => self.cx.counters.bad_checksum += 1,
            }
            Received::Consumed
        })
    }

    #[inline]
    fn on_packet(
        &mut self,
        ip: &IpHeader,
        payload: &[u8],
        offload: Offload,
    ) -> Result<Received, Damage> {
        let (tcp, own) = (ip.protocol == IpNumber::TCP, self.is_own(ip.destination));
        if !(tcp || ip.protocol == Icmp::protocol(ip)) || !is_unicast(ip.destination) {
            return Ok(Received::Foreign);
        }
        let ours = own || (tcp && self.listeners.may_take(ip.destination));
        if !is_unicast(ip.source) || self.is_own(ip.source) {
            if !ours {
                return Ok(Received::Foreign);
            }
            self.cx.counters.bad_source += 1;
            return Ok(Received::Consumed);
        }
        match ip.fragment {
            None if tcp => match Segment::parse(ip, payload, offload) {
                Ok(segment) => Ok(self.on_segment(&segment, own)),
                Err(_) if !ours => Ok(Received::Foreign),
                Err(damage) => Err(damage),
            },
            None => self.on_icmp(ip, payload, own),
            Some(fragment) if ours => {
                let (limit, now) = (self.cx.config.limits.fragmented_datagrams, self.cx.now());
                if let Some((ip, whole)) =
                    self.fragments
                        .add((ip, fragment, payload), limit, &mut self.cx.counters, now)
                {
                    self.on_reassembled(&ip, &whole)?;
                }
                Ok(Received::Consumed)
            }
            Some(_) => Ok(Received::Foreign),
        }
    }

    #[cold]
    fn on_reassembled(&mut self, ip: &IpHeader, payload: &[u8]) -> Result<Received, Damage> {
        self.on_packet(ip, payload, Offload::NONE)
    }

    pub(super) fn is_own(&self, address: IpAddr) -> bool {
        self.cx.config.addresses.contains(&address)
    }

    #[inline]
    fn on_segment(&mut self, segment: &Segment, own: bool) -> Received {
        self.short_message = segment.has(Flags::PSH) && segment.payload.len() < SHORT;
        let flow = &segment.flow;
        let known = self
            .table
            .find(flow)
            .and_then(|id| Some((id, self.table.get(id)?)));
        let listener = || self.listeners.find(flow.local_ip, flow.local_port, own);
        let Some((id, entry)) = known else {
            match listener() {
                Some(listener) => self.on_segment_for_listener(listener, segment),
                None if own => self.reset_stray(segment),
                None => return Received::Foreign,
            }
            return Received::Consumed;
        };
        if segment.opens()
            && entry.connection.yields_to(segment)
            && let Some(listener) = listener()
        {
            self.with(id, |connection, cx| connection.reset(Error::Aborted, cx));
            self.on_segment_for_listener(listener, segment);
        } else if let Owner::Opening(listener) = entry.owner
            && !segment.has(Flags::RST)
            && self.is_backlogged(listener)
        {
            // The peer sends again, by which time the application may have caught up.
        } else {
            self.with(id, |connection, cx| connection.on_segment(segment, cx));
        }
        Received::Consumed
    }

    /// Answers a segment that belongs to nothing (RFC 9293 §3.10.7.1).
    pub(super) fn reset_stray(&mut self, segment: &Segment) {
        self.cx.counters.no_connection += 1;
        self.send_reset(segment);
    }

    pub(super) fn send_reset(&mut self, segment: &Segment) {
        if !segment.has(Flags::RST) && self.may_reply() {
            self.cx.replies.push_back((segment.flow, segment.reset()));
        }
    }

    fn may_reply(&mut self) -> bool {
        let allowed = self
            .reply_limit
            .allows(self.cx.config.limits.replies_per_second, self.cx.now());
        if !allowed {
            refuse(&mut self.cx.counters.reply_limit, "RST and ICMP replies");
        }
        allowed
    }

    fn on_icmp(&mut self, ip: &IpHeader, message: &[u8], own: bool) -> Result<Received, Damage> {
        match Icmp::parse(ip, message) {
            Ok(Icmp::EchoRequest) if own => {
                if self.may_reply() {
                    let (ip, reply) = Icmp::echo_reply(ip, message);
                    self.icmp.extend(ip.packets(
                        &reply,
                        self.cx.config.mtu.into(),
                        self.secrets.random(),
                    ));
                }
            }
            Ok(Icmp::Error { problem, flow, seq }) => match self.table.find(&flow) {
                Some(id) => drop(self.with(id, |connection, cx| {
                    connection.on_icmp_error(problem, seq, cx)
                })),
                None if own => self.cx.counters.bad_icmp += 1,
                None => return Ok(Received::Foreign),
            },
            Err(damage) if own => return Err(damage),
            _ => return Ok(Received::Foreign),
        }
        Ok(Received::Consumed)
    }
}

/// Whether `address` can be one end of a connection (RFC 9293 §3.9.2.3).
pub(super) fn is_unicast(address: IpAddr) -> bool {
    let broadcast = matches!(address, IpAddr::V4(address) if address.is_broadcast());
    !(broadcast || address.is_multicast() || address.is_unspecified())
}
