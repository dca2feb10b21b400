//! The cost of each operation in each numeric domain. An operation that changes a value is timed
//! together with the clone that it works on, as in a solver.

use std::hint::black_box;
use std::time::Duration;

use criterion::Criterion;
use ldrf_core::{Constraint, Numeric, Thresholds, Var, VarSet};
use ldrf_domains::{Intervals, Octagon, Polyhedron};

/// Groups of related integers, `0 <= x0 <= x1 <= … <= limit`, and then some constants.
struct Shape {
    name: &'static str,
    groups: u32,
    group_size: u32,
    constants: u32,
    limit: i64,
}

const SHAPES: [Shape; 4] = [
    // What a solver mostly sees: a few `int` variables, of which many are constant.
    Shape { name: "small", groups: 1, group_size: 4, constants: 6, limit: i32::MAX as i64 },
    Shape { name: "long", groups: 1, group_size: 4, constants: 6, limit: i64::MAX },
    Shape { name: "dense-16", groups: 1, group_size: 16, constants: 0, limit: 1000 },
    Shape { name: "blocks-256", groups: 64, group_size: 4, constants: 0, limit: 1000 },
];

impl Shape {
    fn vars(&self) -> Vec<Var> {
        (0..self.groups * self.group_size + self.constants).map(Var::integer).collect()
    }

    fn constraints(&self) -> Vec<Constraint> {
        let vars = self.vars();
        let (related, constants) = vars.split_at((self.groups * self.group_size) as usize);
        let mut constraints: Vec<_> = constants.iter().map(|&var| var.eq(7)).collect();
        for group in related.chunks(self.group_size as usize) {
            constraints.extend(group.iter().flat_map(|&var| [var.ge(0), var.le(self.limit)]));
            constraints.extend(group.windows(2).map(|pair| pair[0].le(pair[1])));
        }
        constraints
    }
}

type Operation<'a, D> = &'a dyn Fn(&mut D);

fn operations<D: Numeric>(criterion: &mut Criterion, domain: &str, shape: &Shape) {
    let vars = shape.vars();
    let (x, y, z) = (vars[1], vars[2], vars[3]);
    let value = D::from_constraints(&shape.constraints());
    let (guard, shift, sum, difference) = ((x + 5).le(z), y + 1, y + z, x - z);
    let (mut smaller, mut shifted) = (value.clone(), value.clone());
    smaller.assume(&guard);
    shifted.assign(y, &shift);
    let (one, few) = (VarSet::from([y]), VarSet::from([x, z]));
    let halves = vars.split_at(vars.len() / 2);
    let regions = [halves.0, halves.1].map(|half| half.iter().copied().collect::<VarSet>());

    let mut group = criterion.benchmark_group(format!("{domain}/{}", shape.name));
    let changes: [(&str, Operation<D>); 8] = [
        ("clone", &|_| {}),
        ("assume", &|value| value.assume(&guard)),
        ("assign", &|value| value.assign(y, &shift)),
        ("assign-sum", &|value| value.assign(x, &sum)),
        ("forget", &|value| value.forget(&one)),
        ("join", &|value| _ = value.join(&shifted)),
        ("meet", &|value| value.meet(&shifted)),
        ("widen", &|value| value.widen(&shifted, &Thresholds::NONE)),
    ];
    for (name, change) in changes {
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                let mut result = black_box(&value).clone();
                change(&mut result);
                // This makes a lazy domain do the work.
                black_box(result.is_bottom());
                result
            });
        });
    }
    group.bench_function("leq", |bencher| bencher.iter(|| black_box(&smaller).leq(&value)));
    group
        .bench_function("bounds", |bencher| bencher.iter(|| black_box(&value).bounds(&difference)));
    group.bench_function("project", |bencher| bencher.iter(|| black_box(&value).project(&few)));
    group.bench_function("mix", |bencher| bencher.iter(|| D::mix(&[&value, &shifted], &regions)));
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(30))
        .measurement_time(Duration::from_millis(150))
        .sample_size(10)
        .nresamples(2000)
        .configure_from_args();
    for shape in &SHAPES {
        operations::<Intervals>(&mut criterion, "interval", shape);
        operations::<Octagon>(&mut criterion, "octagon", shape);
        operations::<Polyhedron>(&mut criterion, "polyhedra", shape);
    }
    criterion.final_summary();
}
