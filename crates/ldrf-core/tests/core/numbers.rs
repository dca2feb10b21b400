use ldrf_core::{BinOp, IntType, Number};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use proptest::prelude::*;

fn edge_integer() -> impl Strategy<Value = i128> + Clone {
    let bits = prop::sample::select(vec![0, 2, 16, 31, 32, 53, 62, 63, 64, 95, 96, 100, 126]);
    (bits, -2..=2_i128, any::<bool>()).prop_map(|(bits, offset, is_negative)| {
        ((1 << bits) + offset) * if is_negative { -1 } else { 1 }
    })
}

fn edge_rational() -> impl Strategy<Value = BigRational> {
    let denominator = prop_oneof![Just(1), edge_integer().prop_filter("not 0", |d| *d != 0)];
    (edge_integer(), denominator).prop_map(|(n, d)| BigRational::new(n.into(), d.into()))
}

fn number(value: impl ToString) -> Number {
    value.to_string().parse().unwrap()
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn arithmetic_is_exact_around_machine_limits(a in edge_rational(), b in edge_rational()) {
        let (x, y) = (number(&a), number(&b));
        prop_assert_eq!(&x + &y, number(&a + &b));
        prop_assert_eq!(&x - &y, number(&a - &b));
        prop_assert_eq!(&x * &y, number(&a * &b));
        prop_assert_eq!(x.checked_div(&y), (!b.is_zero()).then(|| number(&a / &b)));
        prop_assert_eq!(x.cmp(&y), a.cmp(&b));
        let rounded = [a.floor(), a.ceil(), a.trunc(), a.abs(), -&a].map(number);
        prop_assert_eq!([x.floor(), x.ceil(), x.trunc(), x.abs(), -&x], rounded);
        prop_assert_eq!(x.to_string(), a.to_string());
        prop_assert_eq!(&x, &Number::from(a.clone()));
        prop_assert_eq!(x.to_big_rational(), a.clone());
        prop_assert_eq!(x.to_i128(), a.is_integer().then(|| a.numer().try_into().unwrap()));
        prop_assert_eq!(x.bits(), a.numer().bits().max(a.denom().bits()));
        prop_assert_eq!([x.numerator(), x.denominator()], [a.numer(), a.denom()].map(number));
    }

    #[test]
    fn integer_operators_agree_with_rust(a in edge_integer(), b in edge_integer(), shift in 0..70_u32) {
        let apply = |op: BinOp, right: i128| op.apply(&number(a), &number(right));
        prop_assert_eq!(apply(BinOp::Div, b), a.checked_div(b).map(number));
        prop_assert_eq!(apply(BinOp::Rem, b), a.checked_rem(b).map(number));
        prop_assert_eq!(apply(BinOp::And, b), Some(number(a & b)));
        prop_assert_eq!(apply(BinOp::Or, b), Some(number(a | b)));
        prop_assert_eq!(apply(BinOp::Xor, b), Some(number(a ^ b)));
        prop_assert_eq!(apply(BinOp::Shr, shift.into()), Some(number(a >> shift)));
        prop_assert_eq!(apply(BinOp::Shl, shift.into()), Some(number(BigInt::from(a) << shift)));
    }

    #[test]
    fn wrapping_agrees_with_rust(a in edge_integer()) {
        prop_assert_eq!(IntType::signed(8).wrap(&number(a)), number(a as i8));
        prop_assert_eq!(IntType::unsigned(32).wrap(&number(a)), number(a as u32));
        prop_assert_eq!(IntType::signed(64).wrap(&number(a)), number(a as i64));
        prop_assert_eq!(IntType::unsigned(64).wrap(&number(a)), number(a as u64));
    }
}

#[test]
fn text_that_is_no_number_is_an_error() {
    for text in ["", "1/0", "1/", "x", "1 2", "--1"] {
        assert!(text.parse::<Number>().is_err(), "{text:?}");
    }
}

#[test]
fn a_number_takes_two_words() {
    assert_eq!(size_of::<Option<Number>>(), 16);
}
