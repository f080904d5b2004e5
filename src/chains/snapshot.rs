//! The checkpoint format: a magic word, a version, a checksum and a postcard payload.

use crate::error::{Error, Result};
use serde::{Serialize, de::DeserializeOwned};

const MAGIC: &[u8; 8] = b"WLMCCKPT";

/// Postcard has no field names: any change to a serialised struct needs a new version here,
/// and a migration in `decode`.
pub const FORMAT_VERSION: u32 = 1;

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let payload = postcard::to_stdvec(value).expect("chains hold plain data");
    let version = FORMAT_VERSION.to_le_bytes();
    [MAGIC, &version[..], &checksum(&version, &payload), &payload].concat()
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let rest = bytes.strip_prefix(MAGIC).ok_or(Error::Damaged("it does not begin as one should"))?;
    let (version, rest) = rest.split_first_chunk().ok_or(Error::Damaged("it is cut short"))?;
    let (stored, payload) = rest.split_first_chunk().ok_or(Error::Damaged("it is cut short"))?;
    if *stored != checksum(version, payload) {
        return Err(Error::Damaged("the checksum does not match"));
    }
    match u32::from_le_bytes(*version) {
        FORMAT_VERSION => postcard::from_bytes(payload).map_err(|_| Error::Damaged("it cannot be decoded")),
        other => Err(Error::NewerFormat(other)),
    }
}

fn checksum(version: &[u8; 4], payload: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(version);
    hasher.update(payload);
    hasher.finalize().to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flipped_bit_and_every_cut_is_noticed() {
        let bytes = encode(&vec![1.5f64, -2.0]);
        assert_eq!(decode::<Vec<f64>>(&bytes).unwrap(), [1.5, -2.0]);
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(matches!(decode::<Vec<f64>>(&damaged), Err(Error::Damaged(_))));
            assert!(matches!(decode::<Vec<f64>>(&bytes[..bit / 8]), Err(Error::Damaged(_))));
        }
    }
}
