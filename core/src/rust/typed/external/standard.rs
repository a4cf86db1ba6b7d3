//! The types of the standard library that the feature `std-types` makes native.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{Cursor, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use std::num::NonZero;
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::error::{Error, Result};
use crate::java::Instant;
use crate::rust::typed::OnceSerdeOnly;
use crate::rust::typed::conversions::{unreadable, written_as};
use crate::rust::typed::converted_leaves::{converted, wrapped_numbers};
use crate::rust::typed::strings::{AsText, text_type_info};

const NANOS_PER_SECOND: u32 = 1_000_000_000;

macro_rules! non_zero {
    ($($number:ty),*) => {
        wrapped_numbers! {$(
            NonZero<$number> => $number, |n| n.get(), NonZero::new;
        )*}

        $(impl OnceSerdeOnly for NonZero<$number> {})*
    };
}

non_zero!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);

written_as! {
    Duration => (u64, u32),
        |duration| (duration.as_secs(), duration.subsec_nanos()),
        |(seconds, nanos)| (nanos < NANOS_PER_SECOND).then(|| Duration::new(seconds, nanos));
}

/// Converts to Java's `Instant`, whose fraction of a second is never negative, even before 1970.
#[inline]
fn to_instant(time: &SystemTime) -> Option<Instant> {
    let before = match time.duration_since(UNIX_EPOCH) {
        Ok(after) => return Instant::new(after.as_secs().try_into().ok()?, after.subsec_nanos()),
        Err(before) => before.duration(),
    };
    let seconds = -i64::try_from(before.as_secs()).ok()?;
    match before.subsec_nanos() {
        0 => Instant::new(seconds, 0),
        nanos => Instant::new(seconds - 1, NANOS_PER_SECOND - nanos),
    }
}

#[inline]
fn from_instant(instant: &Instant) -> Option<SystemTime> {
    let seconds = Duration::from_secs(instant.seconds().unsigned_abs());
    let whole = if instant.seconds() < 0 {
        UNIX_EPOCH.checked_sub(seconds)
    } else {
        UNIX_EPOCH.checked_add(seconds)
    };
    let time = whole?.checked_add(Duration::new(0, instant.nano()))?;
    // The clock of Windows counts in steps of 100 ns.
    (!cfg!(windows) || to_instant(&time) == Some(*instant)).then_some(time)
}

converted! {
    SystemTime => Instant, to_instant, from_instant;
}

impl AsText for PathBuf {
    #[inline]
    fn held_text(&self) -> Option<&str> {
        self.to_str()
    }

    fn with_printed<R>(&self, _: impl FnOnce(&str) -> R) -> Result<R> {
        Err(Error::invalid_value(format_args!(
            "the path {self:?} is not Unicode, so no string can hold it; keep its bytes in a `Vec<u8>`"
        )))
    }

    #[inline]
    fn from_text(text: Cow<'_, str>) -> Result<Self> {
        Ok(text.into_owned().into())
    }
}

text_type_info!(PathBuf);

/// Calls `visit` with the text of an address, without allocating.
fn with_address<R>(address: impl Display, visit: impl FnOnce(&str) -> R) -> Result<R> {
    // The longest text is 58 bytes, for an IPv6 socket address with a scope.
    let mut buffer = Cursor::new([0; 64]);
    write!(buffer, "{address}")?;
    let text = &buffer.get_ref()[..buffer.position() as usize];
    Ok(visit(str::from_utf8(text).map_err(Error::invalid_value)?))
}

fn with_ip<R>(address: impl Into<IpAddr>, visit: impl FnOnce(&str) -> R) -> Result<R> {
    let octets = match address.into() {
        IpAddr::V4(address) => address.octets(),
        address => return with_address(address, visit),
    };
    // `Display` takes several times as long. A leading zero is overwritten by the next digit.
    let mut text = [0; 16];
    let mut len = 0;
    for octet in octets {
        for (digit, counts) in
            [(octet / 100, octet >= 100), (octet / 10 % 10, octet >= 10), (octet % 10, true)]
        {
            text[len] = b'0' + digit;
            len += usize::from(counts);
        }
        text[len] = b'.';
        len += 1;
    }
    Ok(visit(str::from_utf8(&text[..len - 1]).map_err(Error::invalid_value)?))
}

fn with_socket<R>(address: impl Into<SocketAddr>, visit: impl FnOnce(&str) -> R) -> Result<R> {
    match address.into() {
        SocketAddr::V6(address) if address.flowinfo() != 0 => Err(Error::invalid_value(
            format_args!("the text of {address} would lose its flow label; call `set_flowinfo(0)`"),
        )),
        address => with_address(address, visit),
    }
}

macro_rules! addresses {
    ($print:ident: $($ty:ty),*) => {$(
        impl AsText for $ty {
            fn with_printed<R>(&self, visit: impl FnOnce(&str) -> R) -> Result<R> {
                $print(*self, visit)
            }

            fn from_text(text: Cow<'_, str>) -> Result<Self> {
                text.parse().map_err(unreadable::<Self>)
            }
        }

        impl OnceSerdeOnly for $ty {}

        text_type_info!($ty);
    )*};
}

addresses!(with_ip: IpAddr, Ipv4Addr, Ipv6Addr);
addresses!(with_socket: SocketAddr, SocketAddrV4, SocketAddrV6);
