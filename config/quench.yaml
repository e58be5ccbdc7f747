# A 6 × 6 Ising model after a quench from all spins up, to a proved error of 0.001.
experiments:
  - name: quench
    problem: trotter
    hamiltonian: {file: hamiltonians/ising-square.txt}
    dt: 0.05
    depth: {start: 0, stop: 10, points: 11}
    observables: [Z14, Z14 Z15]
    methods: auto
    epsilon: 1e-3
    exact: false
