# The default campaign in small, to see that everything works.
experiments:
  - name: vary-gamma
    problem: e3lin2
    qubits: 32
    equations: 40
    gamma: {start: 0, stop: pi, points: 9}
    methods: [heisenberg, nest]
    samples: 2^20
    optimize: false
  - name: vary-equations
    problem: e3lin2
    qubits: 32
    equations: [40, 60, 80]
    gamma: pi/4
    methods: [heisenberg, nest]
    samples: 2^20
    optimize: false
paper: {states: 5000, channels: 500, grid: 41, samples: 2^10}
