# A device's noise, scaled up and extrapolated to none, on a ring of Ising spins.
experiments:
  - name: spins
    problem: trotter
    graph: {ring: 50}
    hamiltonian: Zi Zj + Xi
    dt: 0.15
    depth: 4
    observables: [{mean: Zi}, {mean: Zi Zj}]
    noise: {file: rotations.csv, scale: [0, 1, 2, 3]}
    methods: auto
