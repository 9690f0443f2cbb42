//! The binary files: checkpoints, and the state behind each frame.
//!
//! A file is an eight-byte tag, the format's version and a CRC-32 of the rest, both little-endian
//! u32, and then its value. That is MessagePack with the names of all fields, and a reader gives
//! one that is missing its default. So new physics needs no new format. The stored types stand
//! apart from the live ones, and a name never changes its meaning.

mod averages;
mod checkpoint;
mod curve;
mod format_1;
mod format_2;
mod frame;
mod records;

pub use checkpoint::Checkpoint;
pub use frame::Frame;

use serde::Serialize;
use serde::de::DeserializeOwned;

const VERSION: u32 = 3;
pub const CHECKPOINT: &[u8; 8] = b"GHOSTCHK";
pub const FRAME: &[u8; 8] = b"GHOSTFRM";
/// The newest checkpoint, and the one before in case that is torn.
pub const CHECKPOINTS: [&str; 2] = ["checkpoint.bin", "checkpoint-older.bin"];

#[derive(Debug, PartialEq)]
pub enum Unreadable {
    Damaged,
    /// Written in this later version of the format.
    Newer(u32),
}

impl std::fmt::Display for Unreadable {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Damaged => f.write_str("is damaged"),
            Self::Newer(version) => {
                write!(
                    f,
                    "has format {version}, and this ghostfem reads up to {VERSION}; install a newer one"
                )
            }
        }
    }
}

pub fn encode(tag: &[u8; 8], value: &impl Serialize) -> Vec<u8> {
    let body = rmp_serde::to_vec_named(value).unwrap_or_default();
    [
        tag,
        &VERSION.to_le_bytes()[..],
        &checksum(VERSION, &body).to_le_bytes(),
        &body,
    ]
    .concat()
}

fn checksum(version: u32, body: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(version);
    hasher.update(body);
    hasher.finalize()
}

pub fn decode_checkpoint(bytes: &[u8]) -> Result<Checkpoint, Unreadable> {
    decode::<_, format_2::Checkpoint, format_1::Checkpoint>(CHECKPOINT, bytes)
}

pub fn decode_frame(bytes: &[u8]) -> Result<Frame, Unreadable> {
    decode::<_, format_2::Snapshot, format_1::Snapshot>(FRAME, bytes)
}

/// `Second` and `First` are the value as formats 2 and 1 have it.
fn decode<T, Second, First>(tag: &[u8; 8], bytes: &[u8]) -> Result<T, Unreadable>
where
    T: DeserializeOwned,
    Second: DeserializeOwned + Into<T>,
    First: DeserializeOwned + Into<Second>,
{
    let (version, body) = unseal(tag, bytes).ok_or(Unreadable::Damaged)?;
    let value = match version {
        0 => None,
        1 => postcard::from_bytes::<First>(body)
            .ok()
            .map(|first| first.into().into()),
        2 => postcard::from_bytes::<Second>(body).ok().map(Into::into),
        VERSION => rmp_serde::from_slice(body).ok(),
        _ => return Err(Unreadable::Newer(version)),
    };
    value.ok_or(Unreadable::Damaged)
}

/// The version and the body of a file that is whole.
fn unseal<'a>(tag: &[u8; 8], bytes: &'a [u8]) -> Option<(u32, &'a [u8])> {
    let (version, rest) = bytes.strip_prefix(tag)?.split_first_chunk()?;
    let (sum, body) = rest.split_first_chunk()?;
    let version = u32::from_le_bytes(*version);
    (u32::from_le_bytes(*sum) == checksum(version, body)).then_some((version, body))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const SAMPLE: &[u8] = include_bytes!("../../../tests/frozen/format-1/checkpoint.bin");

    fn sealed(version: u32, body: &[u8]) -> Vec<u8> {
        [
            CHECKPOINT,
            &version.to_le_bytes()[..],
            &checksum(version, body).to_le_bytes(),
            body,
        ]
        .concat()
    }

    #[test]
    fn a_later_format_is_told_from_damage() {
        assert_eq!(
            decode_checkpoint(&sealed(4, b"anything")).err(),
            Some(Unreadable::Newer(4))
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]
        #[test]
        fn any_damage_is_noticed_and_no_content_panics(at in 0..SAMPLE.len(), mask in 1..=255_u8) {
            let mut bytes = SAMPLE.to_vec();
            bytes[at] ^= mask;
            prop_assert_eq!(decode_checkpoint( &bytes).err(), Some(Unreadable::Damaged));
            prop_assert!(decode_checkpoint( &SAMPLE[..at]).is_err());
            let _ = decode_checkpoint( &sealed(1, &bytes[16..]));
        }
    }
}
