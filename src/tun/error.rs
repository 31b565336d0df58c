//! Why a device could not be opened or used, and what to do about it.

use std::io;

/// Why a [`Device`](super::Device) or its loop failed. Each message names the cure.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceError {
    /// `/dev/net/tun` does not exist, or has no driver behind it.
    #[error(
        "/dev/net/tun is missing; load its driver with `sudo modprobe tun`, \
         or start the container with `--device /dev/net/tun`"
    )]
    NoDriver,
    /// `/dev/net/tun` may not be opened.
    #[error(
        "cannot open /dev/net/tun: permission denied; run with sudo, or make it accessible \
         with `sudo chmod 666 /dev/net/tun` (a container needs `--device /dev/net/tun`)"
    )]
    DriverForbidden,
    /// The caller has no CAP_NET_ADMIN, and does not own a device of this name.
    #[error(
        "not permitted to create or use the device {0}; run with sudo, or have one made for you \
         with `sudo ip tuntap add {0} mode tun user $USER`"
    )]
    NotPermitted(String),
    /// Another descriptor is attached to the device.
    #[error("the device {0} is busy; stop the program that is using it, or choose another name")]
    Busy(String),
    /// The name belongs to another kind of interface.
    #[error(
        "{0} exists, but is not a single-queue TUN device; choose another name, \
         or if it is a multi-queue one, ask for two queues or more"
    )]
    WrongKind(String),
    /// Several queues were asked of an interface that cannot have them.
    #[error(
        "{0} exists, but is not a multi-queue TUN device; choose another name, \
         or make it with `sudo ip tuntap add {0} mode tun multi_queue user $USER`"
    )]
    NotMultiQueue(String),
    /// No interface can have this name.
    #[error("{0:?} cannot name a device; use 1 to 15 characters with no space, '/' or ':'")]
    BadName(String),
    /// The descriptor is not attached to a TUN device.
    #[error("the descriptor is not attached to a TUN device; attach it with TUNSETIFF first")]
    NotTun,
    /// The device was deleted while in use.
    #[error("the device {0} was deleted; create it again, and restart")]
    Deleted(String),
    /// The stack's configuration is invalid.
    #[error(transparent)]
    Config(#[from] crate::error::Error),
    /// Some other system call failed.
    #[error("cannot {action}: {error}")]
    #[non_exhaustive]
    System {
        /// What was being done.
        action: &'static str,
        /// What the system said.
        error: io::Error,
    },
}

impl DeviceError {
    /// For `map_err`: a failure of the system while doing `action`.
    pub(super) fn during(action: &'static str) -> impl Fn(io::Error) -> DeviceError {
        move |error| DeviceError::System { action, error }
    }
}

impl From<DeviceError> for io::Error {
    fn from(error: DeviceError) -> io::Error {
        use io::ErrorKind as Kind;
        let kind = match &error {
            DeviceError::NoDriver => Kind::NotFound,
            DeviceError::DriverForbidden | DeviceError::NotPermitted(_) => Kind::PermissionDenied,
            DeviceError::Busy(_) => Kind::ResourceBusy,
            DeviceError::WrongKind(_) | DeviceError::NotMultiQueue(_) => Kind::AlreadyExists,
            DeviceError::BadName(_) | DeviceError::NotTun | DeviceError::Config(_) => {
                Kind::InvalidInput
            }
            DeviceError::Deleted(_) => Kind::NetworkDown,
            DeviceError::System { error, .. } => error.kind(),
        };
        io::Error::new(kind, error)
    }
}
