//! Run-time choice of instructions.
#![allow(unsafe_code)]

use std::num::NonZeroUsize;

use once_cell::race::OnceNonZeroUsize;

/// Flags in the result of [`detect_features`].
const V3: usize = 2;
const QUICK_DEPOSIT: usize = 4;

/// Which instructions a kernel may use. Only detection makes a `Cpu` that allows more than the
/// build's baseline, so holding one is the proof that they exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cpu {
    /// AVX2, BMI1, BMI2, LZCNT, MOVBE and POPCNT: the integer part of x86-64-v3.
    v3: bool,
    /// Whether PDEP takes only a few cycles. It implies `v3`.
    quick_deposit: bool,
    /// Whether to use only the plain decoders, which have no `unsafe`. Tests compare the fast
    /// decoders with them.
    reference: bool,
}

/// The proof that the processor has AVX2, and the other features of [`Cpu::run`].
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Cpu {
    /// The build's baseline, against which the faster kernels are tested.
    #[cfg(any(test, fuzzing))]
    pub(crate) const PORTABLE: Self = Self {
        v3: false,
        quick_deposit: false,
        reference: false,
    };
    /// The baseline without the unchecked loops, which are tested against it.
    #[cfg(any(test, fuzzing))]
    pub(crate) const REFERENCE: Self = Self {
        v3: false,
        quick_deposit: false,
        reference: true,
    };

    /// The best that this processor offers.
    #[inline]
    pub(crate) fn detect() -> Self {
        // Set without a lock, so that a fork cannot catch it half done.
        static DETECTED: OnceNonZeroUsize = OnceNonZeroUsize::new();
        let features = DETECTED.get_or_init(detect_features).get();
        Self {
            v3: features & V3 != 0,
            quick_deposit: features & QUICK_DEPOSIT != 0,
            reference: false,
        }
    }

    #[inline(always)]
    pub(crate) fn is_reference(self) -> bool {
        cfg!(any(test, fuzzing)) && self.reference
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(super) fn avx2(self) -> Option<Avx2> {
        self.v3.then_some(Avx2(()))
    }

    /// Runs `kernel`, compiled for this processor. Only code that is inlined into it gets the extra
    /// instructions, so the closure and what it calls in its loops must be `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.v3 {
            // SAFETY: `v3` is set only after every feature that `run_v3` enables was detected.
            return unsafe { run_v3(kernel) };
        }
        run_portable(kernel)
    }

    /// Moves the low bits of `bits` to the places of the ones in `mask` (PDEP). Gives `None` if the
    /// processor has no such instruction, or a slow one.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub(crate) fn deposit(self, bits: u64, mask: u64) -> Option<u64> {
        #[cfg(target_arch = "x86_64")]
        if self.quick_deposit {
            // SAFETY: `quick_deposit` is set only after BMI2 was detected.
            return Some(unsafe { std::arch::x86_64::_pdep_u64(bits, mask) });
        }
        None
    }
}

/// Prefetches `items` into the processor's cache.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T]) {
    #[cfg(target_arch = "x86_64")]
    for line in items.chunks(64usize.div_ceil(size_of::<T>())) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch has no effect that a program sees.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = items;
}

/// Prefetches `LEN` bytes from `start` on, or as many as there are. A fixed length needs no loop.
#[inline(always)]
pub(crate) fn prefetch_from<const LEN: usize>(bytes: &[u8], start: usize) {
    let rest = bytes.get(start..).unwrap_or_default();
    match rest.first_chunk::<LEN>() {
        Some(chunk) => prefetch(chunk),
        None => prefetch(rest),
    }
}

#[cfg(target_arch = "x86_64")]
fn has_v3() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("movbe")
        && is_x86_feature_detected!("popcnt")
}

/// AMD's processors before Zen 3, and Hygon's, run PDEP in microcode, for up to 300 cycles.
#[cfg(target_arch = "x86_64")]
fn has_slow_deposit() -> bool {
    use std::arch::x86_64::__cpuid;
    const ZEN_3: u32 = 0x19;
    let vendor_start = __cpuid(0).ebx.to_le_bytes();
    let signature = __cpuid(1).eax;
    let family = (signature >> 8 & 0xF) + (signature >> 20 & 0xFF);
    matches!(&vendor_start, b"Auth" | b"Hygo") && family < ZEN_3
}

fn detect_features() -> NonZeroUsize {
    #[cfg(target_arch = "x86_64")]
    if has_v3() {
        let deposit = if has_slow_deposit() { 0 } else { QUICK_DEPOSIT };
        return NonZeroUsize::MIN | V3 | deposit;
    }
    NonZeroUsize::MIN
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
fn run_v3<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[inline(never)]
fn run_portable<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}
