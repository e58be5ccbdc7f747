# A Néel state melts on an XXZ chain: ⟨Z⟩ at each site against time, for two couplings.
experiments:
  - name: melting
    problem: trotter
    graph: {chain: 40}
    hamiltonian: Xi Xj + Yi Yj + delta Zi Zj
    parameters: {delta: [0, 2]}
    start: neel
    dt: 0.1
    depth: {start: 0, stop: 5, points: 6}
    observables: {each: Zi}
    methods: auto
