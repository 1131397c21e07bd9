//! Several users and processes on one archive.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

use crate::support::{Desk, GROUP, VHZ, day_path, lhz, signal_and_wait, wait_until};

fn mode(desk: &Desk, name: &str) -> u32 {
    fs::metadata(desk.path(name)).unwrap().mode() & 0o7777
}

#[test]
fn a_replaced_file_keeps_its_mode_owner_and_group() {
    let (desk, name) = (Desk::with(&lhz(0..9000)), day_path("sds", VHZ, 60));
    desk.ok("run in --sds sds --end 2024-02-29T01:00");
    fs::set_permissions(desk.path(&name), fs::Permissions::from_mode(0o640)).unwrap();
    // Only root can give a file away. For others, the owner to keep is their own.
    let _ = chown(desk.path(&name), Some(1234), Some(GROUP));
    let access =
        || fs::metadata(desk.path(&name)).map(|it| (it.mode(), it.uid(), it.gid())).unwrap();
    let before = access();
    desk.ok("run in --sds sds");
    assert!(access() == before && desk.archive("sds") == desk.derive("in"));
}

#[test]
fn users_of_one_group_share_an_archive_and_its_state() {
    let desk = Desk::with(&lhz(0..6000));
    desk.put("more", lhz(6000..90_000).concat());
    for folder in ["sds", "state"] {
        fs::create_dir(desk.path(folder)).unwrap();
        let _ = chown(desk.path(folder), None, Some(GROUP));
        fs::set_permissions(desk.path(folder), fs::Permissions::from_mode(0o775)).unwrap();
    }
    // What a killed run of the first release leaves behind.
    desk.put("sds/.decim-archive.lock", "");
    desk.run_as(1001, "run in --sds sds --state state").is(0, &[]);
    assert_eq!(
        [mode(&desk, "sds/2024/XX") & 0o070, mode(&desk, &day_path("sds", VHZ, 60)) & 0o060],
        [0o070, 0o060]
    );
    desk.run_as(1002, "run more --sds sds --state state").is(0, &["resumed at"]);
    assert!(desk.archive("sds") == desk.derive("in more"));
}

#[test]
fn a_lock_file_is_open_to_all_who_may_enter_its_folder() {
    let desk = Desk::new();
    let child = desk.start("run - --sds sds");
    wait_until(|| {
        desk.path("sds/.decim-archive.lock").exists()
            && mode(&desk, "sds/.decim-archive.lock") == 0o666
    });
    signal_and_wait(child, "TERM").is(130, &["stopped"]);
}

#[test]
fn the_wait_for_a_foreign_lock_ends_on_a_signal() {
    let desk = Desk::with(&lhz(0..6000));
    desk.put("sds/.decim-archive.lock", "");
    let file = fs::File::options().write(true).open(desk.path("sds/.decim-archive.lock")).unwrap();
    let whole = libc::flock {
        l_type: libc::F_WRLCK as _,
        l_whence: libc::SEEK_SET as _,
        l_start: 0,
        l_len: 0,
        l_pid: 0,
    };
    fcntl(&file, FcntlArg::F_SETLK(&whole)).unwrap();
    let child = desk.start("run in --sds sds");
    // decim opens the file to all just before it first tries the lock.
    wait_until(|| mode(&desk, "sds/.decim-archive.lock") == 0o666);
    signal_and_wait(child, "TERM").is(130, &["stopped"]);
    assert!(desk.archive("sds").is_empty());
}

#[test]
fn two_backfills_at_once_give_the_bytes_of_one() {
    let desk = Desk::with(&lhz(0..600_000));
    let children = [(); 2].map(|()| desk.start("run in --sds sds"));
    assert!(children.map(|child| child.wait_with_output().unwrap().status.success()) == [true; 2]);
    desk.ok("run in --sds whole");
    assert!(desk.files("sds") == desk.files("whole"));
}
