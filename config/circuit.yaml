# An OpenQASM file, swept over observables, a parameter and noise.
experiments:
  - name: ising-chain
    problem: circuit
    files: circuits/ising-chain.qasm
    observables: [Z2, Z2 Z3]
    parameters:
      kick: {start: 0, stop: pi/2, points: 9}
    noise:
      depolarizing_2q: [0, 0.02]
    samples: 2^26
    optimize: false  # a circuit this small would otherwise be expanded exactly
