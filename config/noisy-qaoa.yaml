# QAOA at depth 2 with growing noise, where no closed form is known.
experiments:
  - name: noisy-qaoa
    problem: e3lin2
    qubits: 32
    equations: 40
    depth: 2
    gamma: {start: 0.05, stop: 0.45, points: 5}
    beta: [[-0.3, -0.2]]
    noise:
      depolarizing: [0, 0.02, 0.05]
    samples: 2^26
