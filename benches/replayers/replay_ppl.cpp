// Replays a trace with the Parma Polyhedra Library: replay_ppl TRACE [REPEATS [double]].
// Arithmetic is exact, unless "double" selects floating-point octagons.
#include <gmpxx.h>
#include <ppl.hh>

#include "replay.hpp"

namespace ppl = Parma_Polyhedra_Library;

template <class Shape>
class Domain {
 public:
  struct Operand {
    ppl::Linear_Expression expression;  // scaled by the denominator
    mpz_class denominator;
    ppl::Constraint constraint;
    ppl::Variables_Set variables;

    explicit Operand(const Step& step) : denominator(step.denominator()) {
      const auto scaled = [&](const mpq_class& q) { return mpz_class(q * denominator); };
      for (const auto& [a, x] : step.terms) add_mul_assign(expression, scaled(a), ppl::Variable(x));
      const mpz_class constant = scaled(step.constant);
      if (step.op == Op::Assume)
        constraint = step.equality ? expression == constant : expression <= constant;
      expression += constant;
      for (unsigned x : step.variables) variables.insert(x);
    }
  };

  explicit Domain(unsigned variables) : value(variables) {}

  void assume(const Operand& operand) { value.add_constraint(operand.constraint); }
  void assign(unsigned x, const Operand& operand) {
    value.affine_image(ppl::Variable(x), operand.expression, operand.denominator);
  }
  void forget(const Operand& operand) { value.unconstrain(operand.variables); }
  void join(const Domain& other) { value.upper_bound_assign(other.value); }
  void meet(const Domain& other) { value.intersection_assign(other.value); }
  void set_widening(const Domain& older, const Domain& newer) {
    value = newer.value;
    value.widening_assign(older.value);
  }
  bool leq(const Domain& other) const { return other.value.contains(value); }
  bool empty() const { return value.is_empty(); }
  std::string bounds(const Operand& operand) const {
    if (value.is_empty()) return "empty";
    mpz_class p, q;
    bool attained;
    const auto text = [&] { return mpq_class(mpq_class(p) / q).get_str(); };
    const std::string lower = value.minimize(operand.expression, p, q, attained) ? text() : "-inf";
    const std::string upper = value.maximize(operand.expression, p, q, attained) ? text() : "+inf";
    return lower + " " + upper;
  }

 private:
  Shape value;
};

int main(int argc, char** argv) {
  return run_driver(argc, argv, [](const Trace& trace, int repeats, const std::string& variant) {
    if (trace.domain == "interval")
      replay<Domain<ppl::Rational_Box>>(trace, repeats);
    else if (trace.domain == "polyhedra")
      replay<Domain<ppl::C_Polyhedron>>(trace, repeats);
    else if (variant == "double")
      replay<Domain<ppl::Octagonal_Shape<double>>>(trace, repeats);
    else
      replay<Domain<ppl::Octagonal_Shape<mpq_class>>>(trace, repeats);
  });
}
