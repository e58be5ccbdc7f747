# A device's noise, with more of it on two-qubit gates, over the kick's angle.
experiments:
  - name: hardware
    problem: circuit
    files: circuits/*.qasm
    observables: [Z2, Z2 Z3]
    parameters:
      kick: {start: 0, stop: pi/2, points: 9}
    noise:
      file: device.csv
      depolarizing_2q: {start: 0, stop: 0.11, points: 12}
    methods: auto
