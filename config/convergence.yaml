# The paper's claim, tested: the actual error against the samples, and how often each bound covers.
experiments:
  - name: convergence
    problem: e3lin2
    qubits: 32
    equations: 40
    gamma: pi/8
    methods: [heisenberg, nest]
    samples: [2^8, 2^12, 2^16, 2^20]
    repeats: 100
    optimize: false
