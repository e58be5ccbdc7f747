# The QAOA campaign of Rall et al., at full size.
seed: 0
delta: 0.01
device: auto
experiments:
  - name: vary-gamma
    problem: e3lin2
    qubits: 32
    equations: 40
    gamma: {start: 0, stop: pi, points: 26}
    methods: [heisenberg, nest]
    samples: 2^30
    optimize: false
  - name: vary-equations
    problem: e3lin2
    qubits: 32
    equations: [40, 50, 60, 70, 80]
    gamma: pi/4
    methods: [heisenberg, nest]
    samples: 2^30
    optimize: false
