//! The route for a user who is not root, and the cure that each refusal names.
//!
//! What these tests mount is theirs alone: the machine's /dev/net/tun is never changed.

use crate::harness::{BINARY, isolated, sh, try_sh};

/// Copies the binary to where anyone can run it, and gives the words that run it without privilege.
pub fn unprivileged() -> &'static str {
    sh(&format!("chmod 755 .; install -m 755 '{BINARY}' ."));
    let nobody = "setpriv --reuid 65534 --regid 65534 --clear-groups";
    if try_sh(&format!("{nobody} true")).code != 0 {
        // We are already in a user namespace, which has no other user to become.
        return "unshare --map-user 1000 --map-group 1000 ./cubic-tcp";
    }
    sh("mount -t tmpfs tmpfs /dev/net; mknod -m 666 /dev/net/tun c 10 200");
    "setpriv --reuid 65534 --regid 65534 --clear-groups ./cubic-tcp"
}

#[track_caller]
fn assert_fails_with(script: &str, message: &str) {
    let outcome = try_sh(script);
    assert_eq!(outcome.code, 1, "{outcome:?}");
    assert!(outcome.stderr.contains(message), "{outcome:?}");
}

#[test]
fn run_works_through_a_user_namespace() {
    isolated(&["curl", "setpriv"], || {
        let script = "ip link show tun0; curl -qsSg http://[2001:db8::2]/bytes/1000000 | wc -c";
        let outcome = try_sh(&format!("{} run -- sh -c '{script}'", unprivileged()));
        assert!(outcome.stdout.ends_with("1000000"), "{outcome:?}");
        assert!(outcome.stdout.contains("qlen 16384"), "{outcome:?}");
        assert!(!outcome.stderr.contains("warning"), "{outcome:?}");
    });
}

#[test]
fn serve_needs_privilege_for_a_new_device_but_not_for_one_made_for_it() {
    isolated(&["curl", "setpriv"], || {
        let serve = format!("{} serve --tun tun0 --addr 192.0.2.2", unprivileged());
        let cure = "sudo ip tuntap add tun0 mode tun user $USER";
        assert_fails_with(&serve, cure);
        assert_fails_with(&format!("{serve} --no-offload"), cure);

        sh("ip tuntap add tun0 mode tun; ip addr add 192.0.2.1/24 dev tun0; ip link set tun0 up");
        let readdress = format!("{serve} --host-addr 192.0.2.9/24");
        assert_fails_with(&readdress, "run with sudo");
        let length = sh(&format!(
            "{serve} > summary 2> log &
             until grep -q serving log; do sleep 0.01; done
             curl -sS http://192.0.2.2/bytes/1000000 | wc -c; kill $!; wait $!"
        ));
        assert_eq!(length, "1000000");
    });
}

#[test]
fn a_missing_or_forbidden_driver_names_its_cure() {
    isolated(&["setpriv"], || {
        let serve = format!("{} serve --tun tun0 --addr 192.0.2.2", unprivileged());
        sh("mount -t tmpfs tmpfs /dev/net");
        assert_fails_with("cubic-tcp run -- true", "sudo modprobe tun");
        sh("install -m 000 /dev/null /dev/net/tun");
        assert_fails_with(&serve, "sudo chmod 666 /dev/net/tun");
    });
}

#[test]
fn forbidden_user_namespaces_name_the_switch() {
    // The limit belongs to the user namespace that this makes, and ends with it.
    let forbidding = |setup: &str| {
        format!(
            "unshare --map-root-user --mount sh -ec '
                 echo 0 > /proc/sys/user/max_user_namespaces; {setup}
                 setpriv --bounding-set -all --inh-caps -all cubic-tcp run -- true'"
        )
    };
    isolated(&["setpriv"], || {
        let plain = "mount -t tmpfs tmpfs /proc/sys/kernel";
        assert_fails_with(&forbidding(plain), "sudo sysctl user.max_user_namespaces=");
        let switch = "apparmor_restrict_unprivileged_userns";
        let ubuntu = format!("{plain}; echo 1 > /proc/sys/kernel/{switch}");
        assert_fails_with(&forbidding(&ubuntu), &format!("sysctl kernel.{switch}=0"));
    });
}
