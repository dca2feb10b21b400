//! The serialised form. The texts here are frozen: what one release wrote, later ones read.

use ldrf_core::Lattice;
use ldrf_domains::{Congruences, Disjunction, Intervals, Octagon, Polyhedron, Product};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Domain, P, X, Y, fraction, joined, of};

const AT_MOST: &str = r#"{"version":1,"constraints":[{"expr":{"terms":[[{"index":3,"sort":"rational"},"1"]],"constant":"-1/2"},"relation":"le"}]}"#;
const ODD: &str = r#"{"version":1,"reachable":true,"values":[[{"index":0,"sort":"integer"},{"residue":"1","modulus":"2"}]]}"#;

fn assert_frozen<D: Domain + Serialize + DeserializeOwned>(value: D, text: &str) {
    assert_eq!(serde_json::to_string(&value).unwrap(), text);
    assert_eq!(serde_json::from_str::<D>(text).unwrap(), value);
    let error = serde_json::from_str::<D>(&text.replacen(":1,", ":2,", 1)).unwrap_err();
    assert!(error.to_string().contains("format version 2 is not supported"), "{error}");
}

fn round_trips<D: Domain + Serialize + DeserializeOwned>() {
    let huge = ldrf_core::Number::power_of_two(70);
    let related = of(&[X.le(Y + huge), (X + 2 * P).gt(fraction(1, 3)), X.ge(0), Y.ne(4)]);
    for value in [D::top(), D::bottom(), related] {
        assert_eq!(
            serde_json::from_str::<D>(&serde_json::to_string(&value).unwrap()).unwrap(),
            value
        );
    }
}

#[test]
fn frozen_texts() {
    let at_most: Intervals = of(&[P.le(fraction(1, 2))]);
    let odd: Congruences = joined([1, 3].map(|x| of(&[X.eq(x)])));
    assert_frozen(at_most.clone(), AT_MOST);
    assert_frozen(odd.clone(), ODD);
    let cases = format!(r#"{{"version":1,"cases":[{AT_MOST}]}}"#);
    assert_frozen(Disjunction::<_, 4>::from(at_most.clone()), &cases);
    let parts = format!(r#"{{"version":1,"first":{AT_MOST},"second":{ODD}}}"#);
    assert_frozen(Product::<_, _>::new(at_most, odd), &parts);
}

#[test]
fn convex_domains_share_one_form() {
    assert_eq!(serde_json::from_str::<Octagon>(AT_MOST).unwrap(), of(&[(2 * P).le(1)]));
    assert_eq!(serde_json::from_str::<Polyhedron>(AT_MOST).unwrap(), of(&[(2 * P).le(1)]));
}

#[test]
fn values_round_trip() {
    round_trips::<Intervals>();
    round_trips::<Octagon>();
    round_trips::<Polyhedron>();
    round_trips::<Congruences>();
    round_trips::<Disjunction<Intervals, 4>>();
}

#[test]
fn bad_texts_are_refused() {
    let error = serde_json::from_str::<Intervals>(&AT_MOST.replace("-1/2", "1/0")).unwrap_err();
    assert!(error.to_string().contains("`1/0` is not an integer or a fraction"), "{error}");
    let error =
        serde_json::from_str::<Congruences>(&ODD.replace(r#""2""#, r#""1/2""#)).unwrap_err();
    assert!(error.to_string().contains("not a class of integers"), "{error}");
    assert!(serde_json::from_str::<Intervals>(r#"{"constraints":[]}"#).is_err());
    assert!(
        serde_json::from_str::<Congruences>(&ODD.replace("true", "false")).unwrap().is_bottom()
    );
}
