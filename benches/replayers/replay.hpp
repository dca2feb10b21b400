// Trace parser and timed replay loop shared by the drivers in this directory.
// The trace format is described in ../README.md.
#pragma once

#include <gmpxx.h>
#include <sys/resource.h>

#include <fstream>
#include <iostream>
#include <iterator>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

enum class Op { Top, Copy, Assume, Assign, Forget, Join, Meet, Widen, Leq, Empty, Bounds };

struct Step {
  Op op;
  std::vector<unsigned> registers;
  std::vector<unsigned> variables;                    // assigned or forgotten
  std::vector<std::pair<mpq_class, unsigned>> terms;  // coefficient, variable
  mpq_class constant;
  bool equality = false;

  // The least positive integer that clears every denominator of the step.
  mpz_class denominator() const {
    mpz_class result = constant.get_den();
    for (const auto& term : terms) result = lcm(result, term.first.get_den());
    return result;
  }
};

struct Trace {
  std::string domain;
  unsigned variables = 0;
  unsigned registers = 0;
  std::vector<Step> steps;
};

inline Step parse_step(const std::string& line) {
  static const std::map<std::string, Op> ops = {
      {"top", Op::Top},       {"copy", Op::Copy},   {"assume", Op::Assume}, {"assign", Op::Assign},
      {"forget", Op::Forget}, {"join", Op::Join},   {"meet", Op::Meet},     {"widen", Op::Widen},
      {"leq", Op::Leq},       {"empty", Op::Empty}, {"bounds", Op::Bounds}};
  const auto index = [](const std::string& word) -> unsigned { return std::stoul(word.substr(1)); };
  std::istringstream stream(line);
  const std::vector<std::string> words(std::istream_iterator<std::string>(stream), {});
  Step step;
  step.op = ops.at(words.at(0));
  for (std::size_t i = 1; i < words.size(); ++i) {
    const std::string& word = words[i];
    if (word[0] == 'r') {
      step.registers.push_back(index(word));
    } else if (word[0] == 'x') {
      const unsigned last = index(word.substr(word.rfind('x')));
      for (unsigned x = index(word); x <= last; ++x) step.variables.push_back(x);
    } else if (word == "<=" || word == "=") {
      step.equality = word == "=";
    } else if (i + 1 < words.size()) {
      step.terms.emplace_back(mpq_class(word), index(words[++i]));
    } else {
      step.constant = mpq_class(word);
    }
  }
  return step;
}

inline Trace read_trace(const std::string& path) {
  std::ifstream file(path);
  Trace trace;
  std::string word;
  if (!(file >> word >> trace.domain >> word >> trace.variables >> word >> trace.registers))
    throw std::runtime_error("cannot read a trace header from " + path);
  for (std::string line; std::getline(file >> std::ws, line);)
    trace.steps.push_back(parse_step(line));
  return trace;
}

inline double user_seconds() {
  rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_utime.tv_sec + usage.ru_utime.tv_usec * 1e-6;
}

// Replays the trace `repeats` times and prints the answers of the first replay.
// Operands are converted to the library's own types before the clock starts.
template <class Domain>
void replay(const Trace& trace, int repeats) {
  std::vector<typename Domain::Operand> operands;
  operands.reserve(trace.steps.size());
  for (const Step& step : trace.steps) operands.emplace_back(step);
  for (int round = 0; round < repeats; ++round) {
    std::string answers;
    const double start = user_seconds();
    {
      std::vector<Domain> values(trace.registers, Domain(trace.variables));
      for (std::size_t i = 0; i < operands.size(); ++i) {
        const Step& step = trace.steps[i];
        const auto at = [&](int k) -> Domain& { return values[step.registers[k]]; };
        switch (step.op) {
          case Op::Top: at(0) = Domain(trace.variables); break;
          case Op::Copy: at(0) = at(1); break;
          case Op::Assume: at(0).assume(operands[i]); break;
          case Op::Assign: at(0).assign(step.variables[0], operands[i]); break;
          case Op::Forget: at(0).forget(operands[i]); break;
          case Op::Join: at(0).join(at(1)); break;
          case Op::Meet: at(0).meet(at(1)); break;
          case Op::Widen: at(0).set_widening(at(1), at(2)); break;
          case Op::Leq: answers += at(0).leq(at(1)) ? "1\n" : "0\n"; break;
          case Op::Empty: answers += at(0).empty() ? "1\n" : "0\n"; break;
          case Op::Bounds: answers += at(0).bounds(operands[i]) + "\n"; break;
        }
      }
    }
    std::cerr << "seconds: " << user_seconds() - start << '\n';
    if (round == 0) std::cout << answers << std::flush;
  }
}

// Handles the command line TRACE [REPEATS [VARIANT]] for `run(trace, repeats, variant)`.
template <class Run>
int run_driver(int argc, char** argv, Run run) {
  if (argc < 2 || argc > 4) {
    std::cerr << "usage: " << argv[0] << " TRACE [REPEATS [VARIANT]]\n";
    return 2;
  }
  try {
    run(read_trace(argv[1]), argc > 2 ? std::stoi(argv[2]) : 1, argc > 3 ? argv[3] : "");
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}
