# The three samplers on one Clifford+T circuit, as its T gates get noisier.
experiments:
  - name: clifford-t
    problem: clifford-t
    qubits: 3
    t_gates: 10
    fidelity: {start: 0.5, stop: 1, points: 11}
    methods: [heisenberg, schrodinger, stabilizer]
    samples: 2^20
    optimize: false
