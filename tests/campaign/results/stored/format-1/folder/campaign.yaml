experiments:
  - {name: qaoa, problem: e3lin2, qubits: 32, equations: 40, gamma: 0.3, methods: [heisenberg, nest], samples: 5000, optimize: false}
  - {name: file, problem: circuit, files: bell.qasm, observables: Z1, noise: {amplitude_damping: 0.1}, methods: [heisenberg, schrodinger, stabilizer], samples: 5000, optimize: false}
