experiments:
  - {name: energy, problem: circuit, files: square.qasm, observables: {file: energy.txt}, noise: {depolarizing: 0.02}, methods: [auto, population, truncated]}
  - {name: plain, problem: circuit, files: square.qasm, observables: {file: energy.txt}, noise: {file: device.csv}, methods: heisenberg, samples: 5000, optimize: false}
  - {name: steep, problem: kicked-ising, theta: pi/4, depth: 6, observables: Z62, methods: [heisenberg, population, truncated], samples: 8, strings: 512, exact: false}
  - {name: weighted, problem: maxcut, graph: {file: bonds.csv}, gamma: 0.4, beta: 0.3, methods: exact, exact: false}
  - {name: counted, problem: maxcut, graph: {file: counted.txt}, gamma: 0.4, beta: 0.3, methods: exact, exact: false}
  - {name: trained, problem: maxcut, graph: {ring: 6}, gamma: 0.4, beta: 0.3, train: {goal: max, starts: 1, steps: 5}, methods: exact, exact: false}
