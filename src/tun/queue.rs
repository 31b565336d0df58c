//! An independent stack for each queue of a multi-queue device.

use std::sync::Arc;

use super::clock::Clock;
use super::device::Device;
use super::error::DeviceError;
use super::event_loop::EventLoop;
use super::inbox::Inbox;
use super::steering::Steering;
use super::sys;
use crate::config::Config;
use crate::stack::{Share, Stack};

/// What one thread needs to serve one queue of a device.
///
/// A keyed hash of its addresses and ports gives each connection to one stack, so every stack
/// should listen on the same ports, and every loop must keep turning. A stack connects only from
/// ports that make the connection its own: given another's, [`Stack::connect_from`] fails with
/// [`AddressInUse`](crate::Error::AddressInUse).
///
/// ```no_run
/// use cubic_tcp::tun::{Device, DeviceError, DeviceOptions, Queue};
/// use cubic_tcp::{Application, Config};
///
/// fn serve(mut queue: Queue, mut application: impl Application) -> Result<(), DeviceError> {
///     let Queue { stack, event_loop, steering, .. } = &mut queue;
///     loop {
///         event_loop.turn(stack, &mut application, &mut steering.around(&mut ()))?;
///         event_loop.wait(None)?;
///     }
/// }
///
/// # struct Server;
/// # impl Application for Server {
/// #     fn poll(&mut self, _: &mut cubic_tcp::Stack, _: cubic_tcp::Instant) {}
/// # }
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let devices = Device::open_queues("tun0", &DeviceOptions::default(), 4)?;
/// let queues = Queue::for_each(devices, &Config::new(["192.0.2.2".parse()?]), &[])?;
/// std::thread::scope(|scope| {
///     for queue in queues {
///         scope.spawn(|| serve(queue, Server));
///     }
/// });
/// # Ok(())
/// # }
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Queue {
    /// Its stack. Limits apply to each stack alone, and connection numbers are unique among all.
    pub stack: Stack,
    /// Its loop. All the loops have one clock.
    pub event_loop: EventLoop,
    /// Its link to the other queues, which every turn must go [through](Steering::around).
    pub steering: Steering,
}

impl Queue {
    /// Makes one for each of `devices`, which are all the queues of one device.
    ///
    /// Every connection at one of the local `pinned_ports` belongs to the first queue. That suits a
    /// protocol whose connections share state, such as iperf3's.
    pub fn for_each(
        devices: Vec<Device>,
        config: &Config,
        pinned_ports: &[u16],
    ) -> Result<Vec<Queue>, DeviceError> {
        let seed = sys::random_seed().map_err(DeviceError::during("draw a random seed"))?;
        let (clock, count) = (Clock::start(), devices.len());
        let loops = (devices.into_iter())
            .map(|device| EventLoop::with_clock(device, clock))
            .collect::<Result<Vec<_>, _>>()?;
        let inboxes: Arc<[Inbox]> = loops.iter().map(|it| Inbox::new(it.handle())).collect();
        let queue = |(index, event_loop): (usize, EventLoop)| {
            let share = Share::new(index, count, seed, pinned_ports);
            let mut stack = event_loop.device().new_stack(config.clone())?;
            stack.share = Some(Box::new(share.clone()));
            let fragment_limit = config.limits.fragmented_datagrams;
            Ok(Queue {
                stack,
                event_loop,
                steering: Steering::new(share, Arc::clone(&inboxes), fragment_limit),
            })
        };
        loops.into_iter().enumerate().map(queue).collect()
    }
}
