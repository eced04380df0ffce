//! Surviving `SIGBUS`, which a memory map raises for a page that its file has lost or that the disk
//! cannot read.
//!
//! The handler flags a [`Guard`]ed map as broken and puts zeros in its place, so the read runs to
//! its end and can then fail. Any other `SIGBUS` goes to the handler that was there before.
//! Everything here is lock-free, since it must work in a signal handler and after a fork.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, AtomicU64, AtomicUsize};
use std::{io, mem, ptr};

use rustix::mm::{MapFlags, ProtFlags, mmap_anonymous};

/// More than Linux allows a process by default.
const MAX_MAPS: usize = 1 << 16;
/// A guarded map's length is a multiple of this, which is also the largest size of a page.
pub(super) const LEN_UNIT: usize = 1 << 16;
const START_UNIT: usize = 1 << 12;
const LEN_BITS: u32 = 28;

struct Registration {
    /// The map's start and length in their units, or 0. In one word they are never seen half changed.
    addresses: AtomicU64,
    is_broken: AtomicPtr<AtomicBool>,
}

static MAPS: [Registration; MAX_MAPS] = [const {
    Registration {
        addresses: AtomicU64::new(0),
        is_broken: AtomicPtr::new(ptr::null_mut()),
    }
}; MAX_MAPS];
/// Where the search for a free place in [`MAPS`] starts.
static FIRST_FREE: AtomicUsize = AtomicUsize::new(0);

fn pack(addresses: &Range<usize>) -> u64 {
    ((addresses.start / START_UNIT) as u64) << LEN_BITS | (addresses.len() / LEN_UNIT) as u64
}

fn unpack(word: u64) -> Range<usize> {
    let start = (word >> LEN_BITS) as usize * START_UNIT;
    start..start + (word % (1 << LEN_BITS)) as usize * LEN_UNIT
}

/// Makes the faults of one map harmless until it is dropped.
pub(super) struct Guard {
    number: usize,
    pub(super) is_broken: Arc<AtomicBool>,
}

impl Guard {
    /// # Safety
    ///
    /// `addresses` must be a map that outlives the guard, and that may turn into read-only zeros at
    /// any time.
    pub(super) unsafe fn new(
        addresses: Range<usize>,
        is_broken: Arc<AtomicBool>,
    ) -> io::Result<Self> {
        let (word, first) = (pack(&addresses), FIRST_FREE.load(Relaxed));
        let claim = |&number: &usize| {
            let place = &MAPS[number].addresses;
            place.compare_exchange(0, word, SeqCst, Relaxed).is_ok()
        };
        let can_guard = unpack(word) == addresses && install_handler().is_some();
        let number = can_guard.then(|| (first..MAX_MAPS).chain(0..first).find(claim));
        let number = number.flatten().ok_or(io::ErrorKind::Unsupported)?;
        FIRST_FREE.store(number, Relaxed);
        (MAPS[number].is_broken).store(Arc::as_ptr(&is_broken).cast_mut(), SeqCst);
        Ok(Self { number, is_broken })
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        MAPS[self.number].addresses.store(0, SeqCst);
        FIRST_FREE.fetch_min(self.number, Relaxed);
    }
}

/// If `address` lies in a guarded map, flags the map and replaces it with zeros.
fn blank_map_at(address: usize) -> bool {
    MAPS.iter().any(|map| {
        let addresses = unpack(map.addresses.load(SeqCst));
        let start = ptr::without_provenance_mut(addresses.start);
        let flags = MapFlags::PRIVATE | MapFlags::FIXED;
        // SAFETY: this thread was reading the map, so its guard and the guard's flag are alive.
        // `Guard::new` has its caller's leave to replace the map.
        addresses.contains(&address)
            && unsafe {
                (*map.is_broken.load(SeqCst)).store(true, SeqCst);
                mmap_anonymous(start, addresses.len(), ProtFlags::READ, flags).is_ok()
            }
    })
}

type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

/// A handler that has displaced ours may pass signals back to it, while we pass them on to that
/// handler. So each one that we displace gets a copy of ours, and no signal goes in a circle.
static HANDLERS: [Handler; 8] = [
    handle::<0>,
    handle::<1>,
    handle::<2>,
    handle::<3>,
    handle::<4>,
    handle::<5>,
    handle::<6>,
    handle::<7>,
];
const UNUSED: libc::sighandler_t = libc::SIG_ERR;
/// For each of [`HANDLERS`], the address and the flags of the handler that it displaced.
static DISPLACED: [(AtomicUsize, AtomicI32); 8] =
    [const { (AtomicUsize::new(UNUSED), AtomicI32::new(0)) }; 8];

extern "C" fn handle<const COPY: usize>(
    signal: c_int,
    info: *mut libc::siginfo_t,
    context: *mut c_void,
) {
    let (displaced, flags) = &DISPLACED[COPY];
    let (displaced, flags) = (displaced.load(SeqCst), flags.load(SeqCst));
    // SAFETY: `info` is the system's, and has an address if a fault raised the signal. `displaced`
    // is called as its flags say. The other calls are allowed in a handler.
    unsafe {
        let is_fault = !info.is_null() && (*info).si_code > 0;
        if is_fault && blank_map_at((*info).si_addr().addr()) {
            return;
        }
        if flags & libc::SA_RESETHAND != 0 {
            libc::signal(signal, libc::SIG_DFL);
        }
        match displaced {
            libc::SIG_IGN if !is_fault => {}
            libc::SIG_IGN | libc::SIG_DFL => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
            _ if flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<usize, Handler>(displaced)(signal, info, context)
            }
            _ => mem::transmute::<usize, extern "C" fn(c_int)>(displaced)(signal),
        }
    }
}

/// Puts our handler in front, unless it is there. `None` if that cannot be done.
fn install_handler() -> Option<()> {
    // SAFETY: all zeros are a valid `sigaction`, and the call only fills it in.
    let mut action = unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        (libc::sigaction(libc::SIGBUS, ptr::null(), &mut action) == 0).then_some(action)?
    };
    let current = action.sa_sigaction;
    if HANDLERS.iter().any(|&ours| ours as usize == current) {
        return Some(());
    }
    let copy = DISPLACED.iter().position(|(displaced, _)| {
        let before = displaced.compare_exchange(UNUSED, current, SeqCst, SeqCst);
        before.is_ok() || before == Err(current)
    })?;
    DISPLACED[copy].1.store(action.sa_flags, SeqCst);
    action.sa_sigaction = HANDLERS[copy] as usize;
    // The displaced handler may jump out of ours, and rely on the signal not being blocked then.
    action.sa_flags &= libc::SA_NODEFER;
    action.sa_flags |= libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
    // SAFETY: the handler takes what `SA_SIGINFO` gives, and does only what a handler may.
    (unsafe { libc::sigaction(libc::SIGBUS, &action, ptr::null_mut()) } == 0).then_some(())
}

/// Does nothing in a process that has never mapped a store.
pub(crate) fn reinstall_handler() {
    if DISPLACED[0].0.load(Relaxed) != UNUSED {
        install_handler();
    }
}
