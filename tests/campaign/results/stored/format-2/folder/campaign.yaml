experiments:
  - {name: energy, problem: circuit, files: square.qasm, observables: [{file: energy.txt}, Z4], noise: {depolarizing: 0.02}, methods: [auto, exact, population, truncated]}
  - {name: optimized, problem: circuit, files: square.qasm, observables: {file: energy.txt}, noise: {depolarizing: 0.02}, methods: [heisenberg, schrodinger], samples: 5000}
  - {name: plain, problem: circuit, files: square.qasm, observables: {file: energy.txt}, noise: {file: device.csv}, methods: heisenberg, samples: 5000, optimize: false}
  - {name: qaoa, problem: e3lin2, qubits: 32, equations: 40, gamma: 0.3, methods: [heisenberg, nest], samples: 5000, optimize: false}
  - {name: steep, problem: kicked-ising, theta: 9*pi/32, depth: 9, observables: Z62, methods: truncated, strings: 4096, exact: false}
