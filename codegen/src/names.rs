//! The enums of the interface as text, spelled as the flags of `stablb gen` spell them.

use std::fmt;
use std::str::FromStr;

use stablb_input::text::choose;

use crate::error::{Error, Result};
use crate::method::kind::Method;
use crate::method::order::Order;
use crate::method::weights::rule::Weights;
use crate::options::{Language, Precision};

macro_rules! named {
    ($($choice:ty: $what:literal),*) => {$(
        impl FromStr for $choice {
            type Err = Error;
            fn from_str(name: &str) -> Result<Self> {
                Ok(choose($what, name, &Self::ALL)?)
            }
        }

        impl fmt::Display for $choice {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                let listed = Self::ALL.into_iter().find(|(_, choice)| choice == self);
                out.write_str(listed.map_or("", |(name, _)| name))
            }
        }
    )*};
}

named!(Language: "language", Method: "method", Order: "velocity order", Precision: "precision", Weights: "weights");
