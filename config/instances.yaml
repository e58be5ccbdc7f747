# The QAOA cost as a mean over ten random instances of each size.
experiments:
  - name: instances
    problem: e3lin2
    qubits: 32
    equations: [40, 80]
    instances: 10
    gamma: {start: 0, stop: pi/2, points: 9}
    samples: 2^22
    optimize: false
