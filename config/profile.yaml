# A domain wall melts on an XX chain: ⟨Z⟩ at each site against time.
experiments:
  - name: melting
    problem: trotter
    graph: {chain: 32}
    hamiltonian: Xi Xj + Yi Yj
    start: domain-wall
    order: 2
    dt: 0.15
    depth: {start: 0, stop: 20, points: 21}
    observables: {each: Zi}
    methods: auto
