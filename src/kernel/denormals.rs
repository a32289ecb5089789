//! Flushes denormal numbers to zero, so that a dying tail costs no more than a fresh strike.
#![allow(unsafe_code, reason = "stable Rust reaches the floating-point control register only through assembly")]

/// Sets the mode for this thread, and restores it when dropped.
pub(crate) struct FlushToZero(register::Bits);

impl FlushToZero {
    pub fn new() -> Self {
        let before = register::read();
        register::write(before | register::FLUSH);
        Self(before)
    }
}

impl Drop for FlushToZero {
    fn drop(&mut self) {
        register::write(self.0);
    }
}

#[cfg(target_arch = "x86_64")]
mod register {
    pub type Bits = u32;
    /// MXCSR's flush-to-zero and denormals-are-zero.
    pub const FLUSH: Bits = 0x8040;

    pub fn read() -> Bits {
        let mut bits: Bits = 0;
        // SAFETY: stores four bytes into a local of that size.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut bits, options(nostack, preserves_flags)) };
        bits
    }

    pub fn write(bits: Bits) {
        // SAFETY: the bits were read from the register, and differ only in how numbers under 1e-38 round.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const bits, options(nostack, readonly)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    pub type Bits = u64;
    /// FPCR's flush-to-zero.
    pub const FLUSH: Bits = 1 << 24;

    pub fn read() -> Bits {
        let bits: Bits;
        // SAFETY: reads a register that user code may always read.
        unsafe { std::arch::asm!("mrs {}, fpcr", out(reg) bits, options(nomem, nostack, preserves_flags)) };
        bits
    }

    pub fn write(bits: Bits) {
        // SAFETY: the bits were read from the register, and differ only in how numbers under 1e-38 round.
        unsafe { std::arch::asm!("msr fpcr, {}", in(reg) bits, options(nostack, preserves_flags)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type Bits = u8;
    pub const FLUSH: Bits = 0;

    pub fn read() -> Bits {
        0
    }

    pub fn write(_: Bits) {}
}
