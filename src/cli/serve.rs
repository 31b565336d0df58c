//! `cubic-tcp serve`: the services, on an existing or a new device.

use std::process::ExitCode;

use anyhow::Result;

use super::args::{DeviceArgs, PathArgs, ServiceArgs, StackArgs};
use super::console;
use super::crew::{Crew, Job};
use super::node::Node;
use crate::services::Services;

const EXAMPLES: &str = "\
Ports: 7 echo, 9 discard, 19 an endless source, 80 HTTP, 5001 iperf 2, 5201 iperf3.

Examples:
  On a new device, which goes away on exit:
    sudo cubic-tcp serve --tun tun0 --addr 192.0.2.2 --host-addr 192.0.2.1/24

  Without root, on a device that was made for you:
    sudo ip tuntap add tun0 mode tun user $USER
    sudo ip addr add 192.0.2.1/24 dev tun0
    sudo ip link set tun0 up
    cubic-tcp serve --tun tun0 --addr 192.0.2.2 --root .";

/// Serve HTTP, iperf and echo on a TUN device, until interrupted
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Serve {
    #[command(flatten)]
    device: DeviceArgs,
    #[command(flatten)]
    path: PathArgs,
    #[command(flatten)]
    services: ServiceArgs,
    #[command(flatten)]
    stack: StackArgs,
}

impl Serve {
    pub fn execute(self) -> Result<ExitCode> {
        let (mut node, mut crew) = Crew::open(
            &self.device,
            &self.path,
            &self.stack,
            &Services::PINNED_PORTS,
        )?;
        let options = self.services.options();
        let hire = move |node: &mut Node| Ok(Services::new(&mut node.stack, options.clone())?);
        let mut services = hire(&mut node)?;
        crew.start(hire)?;
        let addresses: Vec<_> = self.device.addr.iter().map(|ip| ip.to_string()).collect();
        console::note(format_args!(
            "serving at {} on {}; Ctrl-C stops\n",
            addresses.join(" and "),
            node.device_name()
        ));
        let served = serve(&mut node, &mut services);
        let (summary, finished) = crew.finish(node, services.refusals());
        let printed = console::print(summary);
        served.and(finished).and(printed)?;
        Ok(ExitCode::SUCCESS)
    }
}

fn serve(node: &mut Node, services: &mut Services) -> Result<()> {
    loop {
        node.turn(services)?;
        if node.wait_for_stop(None)?.is_some() {
            return Ok(());
        }
    }
}
