//! The numbers and UUIDs of other crates.

#[cfg(feature = "uuid")]
crate::rust::typed::converted_leaves::converted! {
    uuid::Uuid => Uuid,
        |id| Some(crate::bytes::leaf::Uuid(id.as_u128())),
        |id| Some(uuid::Uuid::from_u128(id.0));
}

#[cfg(feature = "num-bigint")]
crate::rust::typed::converted_leaves::converted! {
    num_bigint::BigInt => BigInteger,
        |n| Some(crate::java::BigInteger::from_big(n.clone())),
        |n| Some(n.to_big().into_owned());
}

#[cfg(feature = "bigdecimal")]
mod bigdecimal_types {
    use bigdecimal::num_bigint::BigInt;

    use crate::java::{BigDecimal, BigInteger};

    crate::rust::typed::converted_leaves::converted! {
        bigdecimal::BigDecimal => BigDecimal,
            |n| {
                let (unscaled, scale) = n.as_bigint_and_scale();
                let unscaled = BigInteger::from_be_bytes(&unscaled.to_signed_bytes_be());
                Some(BigDecimal::new(unscaled, scale.try_into().ok()?))
            },
            |n| {
                let unscaled = n.unscaled.with_be_bytes(BigInt::from_signed_bytes_be);
                Some(bigdecimal::BigDecimal::new(unscaled, n.scale.into()))
            };
    }
}

#[cfg(feature = "rust_decimal")]
crate::rust::typed::converted_leaves::converted! {
    rust_decimal::Decimal => BigDecimal,
        |n| Some(crate::java::BigDecimal::new(n.mantissa(), n.scale() as i32)),
        // The scale is kept if it fits. If not, as few trailing zeros as possible are dropped.
        |n| (0..=n.scale.clamp(0, rust_decimal::Decimal::MAX_SCALE as i32)).rev().find_map(|scale| {
            let unscaled = n.unscaled_at(scale)?;
            rust_decimal::Decimal::try_from_i128_with_scale(unscaled, scale as u32).ok()
        });
}

#[cfg(feature = "ordered-float")]
mod ordered_float_types {
    use ordered_float::{NotNan, OrderedFloat};

    crate::rust::typed::converted_leaves::wrapped_numbers! {
        OrderedFloat<f32> => f32, |n| n.0, |n| Some(OrderedFloat(n));
        OrderedFloat<f64> => f64, |n| n.0, |n| Some(OrderedFloat(n));
        NotNan<f32> => f32, |n| n.into_inner(), |n| NotNan::new(n).ok();
        NotNan<f64> => f64, |n| n.into_inner(), |n| NotNan::new(n).ok();
    }
}
