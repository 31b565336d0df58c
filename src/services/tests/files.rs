//! Files under the root, and nothing outside it.

use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::{self, Command};
use std::{env, fs};

use super::rig::{Rig, pattern};
use crate::Error;
use crate::services::ServiceOptions;

/// A directory with `secret` beside `root/`, which is served.
struct Site(PathBuf);

impl Site {
    fn new(name: &str) -> (Site, Rig) {
        let site = Site(env::temp_dir().join(format!("cubic-tcp-{name}-{}", process::id())));
        fs::create_dir_all(site.at("sub dir")).unwrap();
        fs::write(site.0.join("secret"), "outside").unwrap();
        fs::write(site.at("a.txt"), "inside").unwrap();
        let rig = Rig::with(ServiceOptions {
            root: Some(site.at("")),
            ..Default::default()
        });
        (site, rig)
    }

    fn at(&self, name: &str) -> PathBuf {
        self.0.join("root").join(name)
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.0).unwrap();
    }
}

fn get(rig: &mut Rig, target: &str) -> String {
    rig.http(format!("GET {target} HTTP/1.0\r\n\r\n"))
}

#[test]
fn files_indexes_and_links_within_the_root_are_served() {
    let (site, mut rig) = Site::new("within");
    symlink("../a.txt", site.at("sub dir/index.html")).unwrap();
    for (target, media_type) in [
        ("/a.txt?x", "text/plain"),
        ("/sub%20dir/../%61.txt", "text/plain"),
        ("/sub%20dir/", "text/html"),
    ] {
        let response = get(&mut rig, target);
        assert!(
            response.contains(media_type) && response.ends_with("\r\n\r\ninside"),
            "{response}"
        );
    }
    fs::create_dir(site.at("a\r\nB: c")).unwrap();
    let moved = get(&mut rig, "//a%0d%0aB:%20c");
    assert!(
        moved.contains("\r\nLocation: ./a%0D%0AB%3A%20c/\r\n"),
        "{moved}"
    );
}

#[test]
fn nothing_outside_the_root_is_served_or_shown_to_exist() {
    let (site, mut rig) = Site::new("outside");
    let secret = site.0.join("secret");
    symlink("../secret", site.at("relative")).unwrap();
    symlink(&secret, site.at("absolute")).unwrap();
    symlink("..", site.at("up")).unwrap();
    symlink("loop", site.at("loop")).unwrap();
    let missing = get(&mut rig, "/missing");
    assert!(missing.starts_with("HTTP/1.1 404 "));
    for target in [
        "/../secret",
        "/%2e%2e/secret",
        "/..%2fsecret",
        "/sub%20dir/../../secret",
        "/..",
        "/relative",
        "/absolute",
        "/up/secret",
        "/up/root/a.txt",
        "/loop",
        "/a.txt/",
        "http://h/../secret",
        &format!("/{}", secret.display()),
        &"/a".repeat(5000),
    ] {
        assert_eq!(get(&mut rig, target), missing, "{target}");
    }
}

#[test]
fn a_fifo_is_refused_without_waiting_for_a_writer() {
    let (site, mut rig) = Site::new("fifo");
    assert!(
        Command::new("mkfifo")
            .arg(site.at("fifo"))
            .status()
            .unwrap()
            .success()
    );
    assert!(get(&mut rig, "/fifo").starts_with("HTTP/1.1 403 "));
}

#[test]
fn a_file_that_grows_keeps_its_length_and_one_that_shrinks_resets() {
    let (site, mut rig) = Site::new("changing");
    let data = pattern(3_000_000);
    for (new_length, end) in [(4_000_000, Ok(())), (2_000_000, Err(Error::Reset))] {
        fs::write(site.at("big"), &data).unwrap();
        let id = rig.connect(80);
        rig.send(id, "GET /big HTTP/1.0\r\n\r\n");
        let file = fs::File::options()
            .write(true)
            .open(site.at("big"))
            .unwrap();
        file.set_len(new_length).unwrap();
        let (response, seen) = rig.read_up_to(id, usize::MAX);
        assert_eq!((response.ends_with(&data), seen), (end.is_ok(), end));
    }
    assert_eq!(rig.refusals(), [("http_file_errors", 1)]);
}
